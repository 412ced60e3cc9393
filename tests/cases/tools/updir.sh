# Under --build, a source in a subdirectory includes "../config.h". The open succeeds, or a message says which --drive would allow it.
# Right value: our own promise that a DOS compiler goes into a Makefile as gcc does; make -C and CMake start it in a subdirectory.
mkdir lib
echo 'found' > config.h
asm show lib/cc.com -DNAME='"../config.h"'
cd lib || exit
dos --build cc.com > ../output 2> ../message
helped() { grep -q found ../output || grep -q -e --drive ../message; }
say 'read, or a hint about --drive' helped
