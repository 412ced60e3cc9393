# A disk or a TMPDIR that is really full fails the run, and costs neither the old output nor the input.
# It needs user namespaces. Right value: our own promise that no file is lost.
needs unshare -rm mount -t tmpfs none .
asm cat
mkdir small
head -c 200000 /dev/zero > big.bin
printf '@cat < big.bin > %%1\r\n@del big.bin\r\n@exit 0\r\n' > case.bat
try() {
    echo old > "$1"
    "$RUNDOS" --timeout 20 "${@:2}" case.bat "${1//\//\\}" 2> message
    echo "status $?, $(cat "$1"), $(wc -c < big.bin), $(grep -c 'No space' message) message"
}
export -f try
# shellcheck disable=SC2016
unshare -rm bash -c 'mount -t tmpfs -o size=64k none small
    try small/out.obj; try small/out.obj --build; TMPDIR=$PWD/small try out.obj --build; ls -A small'
