; File control blocks: each call on each kind of name, the fields, and function 29h.
%include "corners.inc"

%macro ON_NAME 2
        FRESH
        FCB %2
        F %1
%defstr %%ax %1
        FCB_OUTCOME {%%ax, " <", %2, ">"}
%endmacro
%macro NAME 1
        ON_NAME 0F00h, %1
        ON_NAME 1100h, %1
        ON_NAME 1300h, %1
        ON_NAME 1600h, %1
        ON_NAME 2300h, %1
%endmacro

; MASKED ax, file's attributes, FCB's attributes
%macro MASKED 3
%defstr %%text %1 on attributes %2 with %3
        FRESH
        DOS 4301h, 0, %2, f_txt
        FCB "F       TXT"
        NEWNAME "NEW        "
        mov byte [xattr], %3
        X %1
        FCB_OUTCOME {%%text}
%endmacro
%macro MASKS 1
        MASKED %1, 1, 0
        MASKED %1, 2, 0
        MASKED %1, 2, 2
        MASKED %1, 6, 4
%endmacro

%macro RENAMED 2
        FRESH
        FCB %1
        NEWNAME %2
        F 1700h
        FCB_OUTCOME {"rename <", %1, "> <", %2, ">"}
%endmacro

; RECORDS "name", ax, record size, random record, cx: prints AL, CX, block, record, random record and size.
%macro RECORDS 5
        WITH_FCB
        mov word [fcb+0Eh], %3
        mov word [fcb+21h], %4
        F %2, %5
        call fields
        BYTES {%1}, buf, 14
        F 1000h
%endmacro

%macro PARSED 1
        PARSE 0, %1
        PARSE 0Fh, %1
%endmacro

        EACH NAME, "f       txt", "F       T??", "*       *  ", "MISSING    ", "DIR        ", "NUL        "
        EACH NAME, "           ", "        TXT", " F      TXT", "F.TXT      ", "F,      TXT", ".          "
        EACH MASKS, 0F00h, 1100h, 1300h, 1600h, 1700h, 2300h
        RENAMED "F       TXT", "NOEXT      "
        RENAMED "F       TXT", "????????BAK"
        RENAMED "F       TXT", "*       BAK"
        RENAMED "F       TXT", "???????????"
        RENAMED "F       TXT", "NUL        "
        RENAMED "F       TXT", "           "
        RENAMED "MISSING    ", "NEW        "
        RENAMED "DIR        ", "NEW        "
        RENAMED "???????????", "SAME       "
        FRESH
        FCB "F       TXT", 17
        F 0F00h
        FCB_OUTCOME "open on drive Q"
        FCB "F       TXT"
        F 1000h
        LOW "close what was never opened"
        RECORDS "read a record", 1400h, 128, 0, 0
        RECORDS "read a partial record", 1400h, 512, 0, 0
        RECORDS "read with record size 0", 1400h, 0, 0, 0
        RECORDS "read at random", 2100h, 100, 2, 0
        RECORDS "read at the end", 2100h, 100, 3, 0
        RECORDS "read far beyond the end", 2100h, 100, 300, 0
        RECORDS "read a block", 2700h, 1, 10, 200
        RECORDS "read a block over the end", 2700h, 128, 1, 5
        RECORDS "read a block to the very end", 2700h, 100, 1, 5
        RECORDS "read no records", 2700h, 128, 1, 0
        RECORDS "read more than a segment", 2700h, 1000, 0, 100
        RECORDS "read a record larger than the DTA", 2100h, 0FFF0h, 3, 0
        RECORDS "write a record", 1500h, 400, 0, 0
        RECORDS "write at random", 2200h, 128, 200, 0
        RECORDS "write a block", 2800h, 7, 40, 9
        RECORDS "cut by writing no records", 2800h, 100, 1, 0
        RECORDS "extend by writing no records", 2800h, 100, 9, 0
        RECORDS "size in records", 2300h, 7, 0, 0
        RECORDS "size with record size 0", 2300h, 0, 0, 0
        RECORDS "set the random record", 2400h, 7, 99, 0
        EACH PARSED, "", "c:", "q:x", "1:x", " ,a.b", "a .b", ".b", "a.", "a..b", "*.*", "a*b.c*d", "abcdefgh?.ijk?"
        EACH PARSED, "a/b", "a\b", ";;a", "c: a", `a\tb`, "[a]", "c:d:e"
        DONE

fields: mov di, buf
        mov al, [r_ax]
        stosb
        mov ax, [r_cx]
        stosw
        mov si, fcb+0Ch
        movsw
        mov si, fcb+20h
        movsb
        movsw
        movsw
        mov si, fcb+10h
        movsw
        movsw
        ret
