; Code page 932. 95h 5Ch, 83h 61h and 83h 7Ch are characters that end like `\`, `a` and `|`.
%include "probe.inc"

%macro NAMED 2+
        STR dx, %2
        DOS %1, 0, 0, dx
%endmacro

        mov di, buf
        push ds
        mov ax, 6300h
        int 21h
        mov cx, 6
        rep movsb
        pop ds
        BYTES "lead bytes", buf, 6                                      ;= 819FE0FC0000
        DOS 3800h, 0, 0, buf
        VALUE "country", [r_bx]                                         ;= 0051
        DOS 6602h, 437
        CHECK "a page without lead bytes"                               ;= error 0002

        NAMED 3900h, 95h, 5Ch
        CHECK "mkdir"                                                   ;= ok
        NAMED 3B00h, 95h, 5Ch
        CHECK "chdir"                                                   ;= ok
        NAMED 3C00h, 83h, 61h, 83h, 7Ch, "a.", 95h, 5Ch
        CHECK "create"                                                  ;= ok
        STR si, "abcdefg", 83h, 61h, ".", 83h, 61h, 83h, 61h
        mov di, buf
        DOS 6000h
        BYTES "no half character is kept", buf, 17                      ;= 433A5C955C5C414243444546472E836100
        NAMED 3C00h, "a", 95h
        CHECK "half a character"                                        ;= error 0002
        NAMED 4E00h, 83h, 61h, "*.*"
        BYTES "found", 80h+30, 9                                        ;= 8361837C412E955C00
        NAMED 4E00h, 83h, 41h, "*.*"
        CHECK "another character"                                       ;= error 0012

        STR si, 83h, 7Ch, 95h, 5Ch, "a|b"
        mov di, buf
        DOS 2900h
        BYTES "parsed", buf+1, 6                                        ;= 837C955C4120
        STR dx, 83h, 61h, "a"
        mov [h1], dx
        DOS 6522h, 0, 0, dx
        mov si, [h1]
        mov ax, [si+1]
        VALUE "upper case", ax                                          ;= 4161
        DONE
