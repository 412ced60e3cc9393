# A comment in a response file does not choose the letter case of the output. If it does, make succeeds and its target is missing.
# Right value: the same run without the comment.
asm linker
printf '# game.EXE is linked by this file\nname game\n' > game.lnk
dos --build linker.com @game.lnk
printf '%s\n' * | grep -i '^game\.exe$'
