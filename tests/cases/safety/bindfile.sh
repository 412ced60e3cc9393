# Under --build, a file that is a mount point, as in a container, can be replaced. It needs user namespaces.
# Right value: the same run without --build.
needs unshare -rm mount -t tmpfs none .
echo old > real.obj
touch out.obj
printf '@echo new> out.obj\r\n@echo too> other.obj\r\n@echo and> out.obj\r\n' > case.bat
# shellcheck disable=SC2016
unshare -rm bash -c 'mount --bind real.obj out.obj; "$RUNDOS" --timeout 20 --build case.bat; echo "status $?"'
cat real.obj other.obj
ls -A
