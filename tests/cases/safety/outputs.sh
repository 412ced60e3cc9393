# No option overwrites a file that the same run reads, or that another option writes.
# Right value: cp, which refuses to copy a file onto itself.
asm cat
dos --record run.rec cat < /dev/null
echo text > a.txt
ln run.rec link.rec
ln -s cat.com link
cp cat.com cat.old
cp run.rec run.old
refused() { dos "$@" 2> /dev/null; echo "status $?"; }
refused --replay run.rec --trace dos --trace-file link.rec
refused --replay run.rec --screen-text ./run.rec
refused --port-out LPT1=cat.com cat
refused --coverage link cat
refused --depfile a.txt cat A.TXT
refused --port-in COM1=a.txt --screenshot a.txt cat
refused --record both --screenshot ./both cat
say 'all are intact' cmp -s <(cat cat.com run.rec a.txt) <(cat cat.old run.old - <<< text)
dos --port-out LPT1=ports --port-out COM1=ports --screenshot /dev/null --screen-text /dev/null cat
echo "ports and devices may be shared: $?"
