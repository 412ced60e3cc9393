# Under --build, parallel runs that share standard output do not cut each other's lines.
# Right value: our own promises that make -j is safe and that an editor can jump to errors.
asm halves cc.com -DHANDLE=1
{ for _ in 1 2 3 4; do dos --build cc.com & done; wait; } | cat > log
echo "whole lines: $(grep -cx 'a.c(1): broken' log)"
