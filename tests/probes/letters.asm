; SUBST and JOIN, which work by editing the CDS table. D: is a second drive.
%include "probe.inc"

CDS_SIZE equ 58h

; REDIRECT drive, "path", flags, length of the root
%macro REDIRECT 4
        mov ah, 52h
        int 21h
        les di, [es:bx+16h]
        add di, %1 * CDS_SIZE
        mov word [es:di+43h], %3
        mov word [es:di+4Fh], %4
        STR si, %2
        mov cx, 67
        rep movsb
        push cs
        pop es
%endmacro

%macro TRUENAME 2
        STR si, %2
        mov di, buf
        DOS 6000h
        TEXT %1, buf
%endmacro

        PATH 3900h, "TOP"
        PATH 3900h, "TOP\SUB"
        TOUCH "TOP\SUB\A.TXT"
        REDIRECT 4, "C:\TOP", 5000h, 6
        PATH 4300h, "E:\SUB\A.TXT"
        CHECK "a file under the new letter"             ;= ok
        PATH 4300h, "E:\..\LETTERS.COM"
        CHECK "above its root"                          ;= error 0003
        DOS 0E00h, 0, 0, 4
        PATH 3B00h, "SUB"
        mov si, buf
        DOS 4700h, 0, 0, 0
        TEXT "its current directory", buf               ;= SUB
        TRUENAME "the real name", "A.TXT"               ;= C:\TOP\SUB\A.TXT
        TRUENAME "C keeps its own directory", "C:X"     ;= C:\X
        mov si, fcb
        DOS 0F00h, 0, 0, si
        VALUE "an FCB opens there", [r_ax], 0FFh        ;= 0000
        VALUE "and gets the new letter", [fcb], 0FFh    ;= 0005
        DOS 3600h, 0, 0, 5
        VALUE "its sector size", [r_cx]                 ;= 0200
        DOS 4409h, 5
        CHECK "it is marked", [r_dx], 8000h             ;= ok 8000
        PATH 3A00h, "C:\TOP\SUB"
        CHECK "removing its current directory"          ;= error 0010

        DOS 0E00h, 0, 0, 2
        PATH 3900h, "JOINT"
        TOUCH "D:\B.TXT"
        REDIRECT 3, "C:\JOINT", 6000h, 2
        PATH 3B00h, "JOINT"
        PATH 4300h, "B.TXT"
        CHECK "a file of the joined drive"              ;= ok
        TRUENAME "its real name", "B.TXT"               ;= D:\B.TXT
        TRUENAME "out of the joint", "..\X"             ;= C:\X
        DOS 3600h, 0, 0, 4
        VALUE "the old letter is gone", [r_ax]          ;= FFFF
        PATH 4300h, "D:\B.TXT"
        CHECK "but true names work"                     ;= ok
        DONE

fcb:    db 0, "A       TXT"
        times 25 db 0
