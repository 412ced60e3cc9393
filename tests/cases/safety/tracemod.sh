# A trace is readable by others only if all that the run has read is.
# Right value: cp, which gives a copy the permissions of its source.
umask 022
echo text | tee open.txt key.txt > old.log
chmod 600 key.txt
dos --trace dos --trace-file open.log -c 'type open.txt' > /dev/null
dos --trace dos --trace-file old.log --record run.rec -c 'type key.txt' > /dev/null
dos --trace dos --trace-file input.log -c sort < key.txt > /dev/null
dos --trace dos --trace-file replay.log --replay run.rec > /dev/null
stat -c '%n %a' open.log old.log input.log replay.log
