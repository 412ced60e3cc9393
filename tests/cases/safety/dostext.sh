# Text in the code page passes --text unchanged, though some of its letters happen to form UTF-8, as three Russian ones often do.
# Right value: our own promise that DOS text can be given as it is; iconv.
asm cat
echo 'Привет, так работает программа' | iconv -f utf-8 -t cp866 > dos.txt
dos --text --codepage 866 cat < dos.txt
# shellcheck disable=SC2002
cat dos.txt | dos --text --codepage 866 cat
