# Under --build, a file is not deleted if the copy that went to standard output was lost.
# Right value: our own promise that a failed write publishes nothing.
echo 'the only copy' > a.txt
printf '@type a.txt\r\n@del a.txt\r\n' > case.bat
dos --build case.bat > /dev/full 2> /dev/null
say 'the run fails' [ $? != 0 ]
cat a.txt
