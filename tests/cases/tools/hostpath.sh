# PATH is given a host directory, without --build. The tool is found, or a message suggests --build or --drive.
# Right value: our own practice elsewhere, that a message says what would help.
mkdir project compiler
echo found > project/x.h
asm show compiler/cc.com -DNAME='"x.h"'
cd project || exit
printf '@cc\r\n' > build.bat
dos --env "PATH=$OLDPWD/compiler" build.bat > ../output 2> ../message
helped() { grep -q found ../output || grep -qE -e '--build|--drive' ../message; }
say 'found, or a hint' helped
