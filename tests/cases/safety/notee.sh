# Piped input is read even where the host refuses tee(2). It needs strace.
# Right value: docs/hosts.md, by which rundos reads ahead where it cannot look into a pipe.
needs strace -o /dev/null true
asm cat
for error in ENOSYS EPERM; do
    echo $error | strace -f -o /dev/null -e inject=tee:error=$error "$RUNDOS" --timeout 20 cat.com 2> /dev/null
done
