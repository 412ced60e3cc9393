# MOVE moves a file into a directory that is a mount point within the drive. It needs user namespaces.
# Right value: docs/drives.md, "mount points inside a drive are part of it"; with --build it is moved.
needs unshare -rm mount -t tmpfs none .
mkdir out
echo text > a.txt
# shellcheck disable=SC2016
unshare -rm bash -c 'mount -t tmpfs none out; "$RUNDOS" --timeout 20 -c "move a.txt out" > /dev/null 2>&1; ls a.txt out/* 2> /dev/null'
