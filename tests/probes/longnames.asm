; Functions 71xxh.
%include "probe.inc"

; MAKE "path" [, action]
%macro MAKE 1-2 12h
        STR si, %1
        DOS 716Ch, 2, 0, %2
%endmacro

%macro FILE 1
        MAKE %1
        DOS 3E00h, [r_ax]
%endmacro

; COUNT "name", "pattern" [, attributes]
%macro COUNT 2-3 0
        STR dx, %2
        mov cx, %3
        call count
        VALUE %1, bp
%endmacro

; TRUE "path", cx: into buf.
%macro TRUE 2
        STR si, %1
        mov di, buf
        DOS 7160h, 0, %2
%endmacro

%macro MOVE 2
        STR di, %2
        PATH 7156h, %1
%endmacro

%macro FIND 1
        mov si, 1
        mov di, found
        PATH 714Eh, %1, 10h
        KEEP h2
%endmacro

        mov di, buf
        PATH 71A0h, "C:\", 32
        CHECK "volume", [r_bx]                                          ;= ok 4006
        TEXT "file system", buf                                         ;= FAT
        PATH 71A0h, "Q:\", 32
        CHECK "no volume"                                               ;= error 000F
        PATH 7139h, "Source Files"
        CHECK "mkdir"                                                   ;= ok
        PATH 7139h, "source files"
        CHECK "mkdir again, in another case"                            ;= error 0005
        PATH 713Bh, "SOURCE FILES\"
        CHECK "chdir"                                                   ;= ok
        mov si, buf
        DOS 7147h, 0, 0, 0
        TEXT "long directory", buf                                      ;= Source Files
        mov si, buf
        DOS 4700h, 0, 0, 0
        TEXT "short directory", buf                                     ;= SOURCE~1

        MAKE "main_program.c"
        KEEP h1
        CHECK "create", [r_cx]                                          ;= ok 0002
        DOS 4000h, [h1], 5, buf
        DOS 5701h, [h1], 6D40h, 16CBh
        DOS 71A6h, [h1], 0, buf
        BYTES "size by handle", buf+24h, 4                              ;= 05000000
        BYTES "time by handle", buf+14h, 8                              ;= 00842113F2BBB501
        DOS 5706h, [h1]
        CHECK "time of creation", [r_dx]                                ;= ok 16CB
        DOS 3E00h, [h1]
        mov si, buf+14h
        DOS 71A7h, 0
        CHECK "to DOS time", [r_cx]                                     ;= ok 6D40
        mov di, buf
        DOS 71A7h, 9601h, 6D40h, 16CBh
        mov si, buf
        DOS 71A7h, 0
        CHECK "hundredths come back", [r_bx]                            ;= ok 9600
        DOS 71A7h, 1, 0, 0
        CHECK "no such date"                                            ;= error 000D
        MAKE "MAIN_PROGRAM.C", 10h
        CHECK "create new over it"                                      ;= error 0050
        MAKE "main_process.c", 1
        CHECK "nothing is cut"                                          ;= error 0002
        MAKE "no such directory\x"
        CHECK "missing directory"                                       ;= error 0003
        MAKE "a|b"
        CHECK "illegal character"                                       ;= error 0002
        MAKE "nul.txt"
        DOS 4400h, [r_ax]
        CHECK "device", [r_dx], 80h                                     ;= ok 0080
        FILE "ReadMe.txt"
        FILE "a+b;c.tar.gz"
        FILE "notes.docx"
        FILE "Makefile. "
        FILE ".profile"

        COUNT "all", "*", 2                                             ;= 0006
        COUNT "all by the old pattern", "*.*", 2                        ;= 0006
        COUNT "with directories", "*", 12h                              ;= 0008
        COUNT "only directories", "*", 1010h                            ;= 0002
        COUNT "a star in front", "*GRAM.c"                              ;= 0001
        COUNT "two dots", "*.t?r.*"                                     ;= 0001
        COUNT "by alias", "MAIN_P~?.C"                                  ;= 0001
        COUNT "through a long path", "..\source files\*e.txt"           ;= 0001
        FIND "missing*"
        CHECK "no match"                                                ;= error 0002
        FIND "MAIN_program.c"
        TEXT "long name", found+2Ch                                     ;= main_program.c
        TEXT "alias", found+130h                                        ;= MAIN_P~1.C
        BYTES "DOS time", found+14h, 4                                  ;= 406DCB16
        mov di, found
        DOS 714Fh, [h2]
        CHECK "no more"                                                 ;= error 0012
        DOS 71A1h, [h2]
        DOS 71A1h, [h2]
        CHECK "close twice"                                             ;= error 0006
        FIND "readme.txt"
        TEXT "the case is kept", found+2Ch                              ;= ReadMe.txt

        TRUE "main_program.c", 1
        TEXT "short path", buf+2                                        ;= \SOURCE~1\MAIN_P~1.C
        TRUE "MAIN_P~1.C", 2
        TEXT "long path", buf+2                                         ;= \Source Files\main_program.c
        TRUE "x/../Not There.yet", 0
        TEXT "full path", buf+2                                         ;= \Source Files\Not There.yet
        TRUE "Not There.yet", 1
        CHECK "short path of nothing"                                   ;= error 0002
        STR si, "My first+file.html"
        mov di, buf
        DOS 71A8h, 0, 0, 100h
        TEXT "made-up short name", buf                                  ;= MYFIRST_.HTM

        STR dx, "main_program.c"
        DOS 7143h, 1, 21h
        DOS 7143h, 0
        CHECK "attributes", [r_cx]                                      ;= ok 0021
        STR dx, "main_program.c"
        DOS 7143h, 1, 20h
        mov di, 1021h
        DOS 7143h, 3, 2000h
        xor di, di
        DOS 7143h, 4
        CHECK "date by path", [r_di]                                    ;= ok 1021
        DOS 7143h, 9
        CHECK "no such action"                                          ;= error 0001

        MOVE "main_program.c", "second name.c"
        CHECK "rename"                                                  ;= ok
        MOVE "second name.c", "Second Name.c"
        FIND "second name.c"
        TEXT "rename to another case", found+2Ch                        ;= Second Name.c
        MOVE "second name.c", "NOTES.docx"
        CHECK "rename onto another"                                     ;= error 0005
        PATH 7139h, "\inner directory"
        MOVE "\inner directory", "moved here"
        CHECK "move a directory"                                        ;= ok
        MOVE "moved here", "moved here\inside"
        CHECK "move it into itself"                                     ;= error 0005

        STR dx, "\Source Files"
        DOS 71AAh, 0005h
        COUNT "through SUBST", "E:\*.docx"                              ;= 0001
        DOS 71AAh, 0205h, 0, buf
        TEXT "what the letter stands for", buf+2                        ;= \Source Files
        PATH 713Bh, "E:\.."
        CHECK "above its root"                                          ;= error 0003
        DOS 71AAh, 0105h
        COUNT "after the end of SUBST", "E:\*"                          ;= 0000

        mov si, 1
        PATH 7141h, "*.doc"
        CHECK "delete what only an alias matches"                       ;= error 0002
        mov si, 1
        PATH 7141h, "*.gz"
        xor si, si
        PATH 7141h, "second name.c"
        PATH 713Ah, "moved here"
        COUNT "what is left", "*", 12h                                  ;= 0006
        DOS 71FFh
        VALUE "no such function", [r_ax]                                ;= 7100
        DONE

count:  xor bp, bp
        mov di, found
        DOS 714Eh
        jc .end
        mov bx, ax
.next:  inc bp
        DOS 714Fh
        jnc .next
        DOS 71A1h
.end:   ret
found:  times 13Eh db 0
