# Under --build, looking for a name does not read and convert the large text files that lie beside it.
# Right value: the same run without --build, which takes milliseconds.
yes $'a line of a log, caf\xc3\xa9' | head -1600000 > run0.log
for n in $(seq 20); do ln run0.log "run$n.log"; done
(ulimit -t 1; dos --build -c 'if exist *.log echo found'; echo "status $?") 2> /dev/null
