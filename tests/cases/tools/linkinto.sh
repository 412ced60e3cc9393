# A makefile has C:\TC in it, so the user links tc to the compiler and mounts the target, as the message advises.
# Then the link is followed, or the message stops giving that advice.
# Right value: our own practice elsewhere, that a message says what would help.
mkdir project compiler
echo found > compiler/stdio.h
ln -s "$PWD/compiler" project/tc
cd project || exit
dos --drive T=../compiler,ro -c 'type c:\tc\stdio.h' > ../output 2> ../message
helped() { grep -q found ../output || ! grep -q 'mount its target' ../message; }
say 'followed, or other advice' helped
