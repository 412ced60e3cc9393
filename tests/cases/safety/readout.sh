# A read of redirected standard output is a read of that file. It takes nothing from standard input and echoes nothing.
# Right value: in DOS a redirected handle 1 is a disk file; DOSBox 0.74 agrees. DJGPP's fstat(1) reads so, and GNU grep calls it.
asm readout
printf 'one\r\ntwo\r\n' > input
dos readout.com < input > output
cat output
# shellcheck disable=SC2002
cat input | dos readout.com | cat
