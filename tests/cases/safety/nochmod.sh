# --build writes its outputs to a file system that has no chmod, such as many FUSE ones. It needs strace.
# Right value: gcc does, and so does rundos without --build.
needs strace -o /dev/null true
for error in ENOSYS EOPNOTSUPP; do
    strace -f -o /dev/null -e inject=fchmod:error=$error "$RUNDOS" --timeout 20 --build -c "echo $error> out.obj" 2> /dev/null
    echo "status: $?"
    cat out.obj
done
