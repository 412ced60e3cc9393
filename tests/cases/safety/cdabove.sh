# A batch file that changes to a directory above the drive does not go on to delete files in the wrong directory.
# Right value: on a PC that has the whole tree, the sources are untouched.
mkdir src gen
touch src/main.c gen/table.c
cd src || exit
printf '@cd ..\\gen\r\n@del *.c\r\n' > clean.bat
dos clean.bat > /dev/null 2>&1
say 'the source is still there' [ -e main.c ]
