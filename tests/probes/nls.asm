; Countries and code pages.
%include "probe.inc"

%macro INFO 3
        mov di, buf
        DOS %1, %2, 41, %3
%endmacro
%macro UPPER 3
        DOS 6602h, %2
        DOS 6520h, 0, 0, %3
        VALUE %1, [r_dx], 0FFh
%endmacro

        DOS 3831h, 0, 0, buf
        BYTES "Germany", buf, 18                                        ;= 0100444D0000002E002C002E003A00020201
        DOS 38FFh, 999, 0, buf
        CHECK "unknown country"                                         ;= error 0002
        DOS 382Ch, 0, 0, 0FFFFh
        INFO 6501h, -1, -1
        CHECK "size of the extended data", [r_cx]                       ;= ok 0029
        BYTES "after setting the country", buf, 10                      ;= 0126002C00B50101009C
        mov al, 81h
        call far [buf+25]
        VALUE "case map routine", ax, 0FFh                              ;= 009A
        INFO 6502h, 850, -1
        les bx, [buf+1]
        mov ax, [es:bx+2+2]
        push cs
        pop es
        VALUE "upper case table of another page", ax                    ;= B690
        INFO 6506h, -1, -1
        les bx, [buf+1]
        mov ax, [es:bx+2+84h]
        push cs
        pop es
        VALUE "accents collate with their letter", ax                   ;= 4141
        INFO 6503h, -1, -1
        CHECK "no lower case table"                                     ;= error 0001
        INFO 6507h, 932, -1
        CHECK "unknown page"                                            ;= error 0002
        mov di, buf
        DOS 6501h, -1, 4, -1
        CHECK "buffer too small"                                        ;= error 0001

        UPPER "850", 850, 82h                                           ;= 0090
        UPPER "852", 852, 0A5h                                          ;= 00A4
        UPPER "865", 865, 9Bh                                           ;= 009D
        UPPER "866", 866, 0E0h                                          ;= 0090
        DOS 6601h
        CHECK "active page", [r_bx]                                     ;= ok 0362
        VALUE "system page", [r_dx]                                     ;= 01B5
        DOS 6602h, 1252
        CHECK "select an unknown page"                                  ;= error 0002
        mov word [buf], 'ab'
        mov word [buf+2], 'c'
        DOS 6521h, 0, 1, buf
        TEXT "counted string", buf                                      ;= Abc
        DOS 65A2h, 0, 0, buf
        TEXT "file name string", buf                                    ;= ABC
        DOS 6523h, 0, 0, 'y'
        CHECK "yes", [r_ax]                                             ;= ok 0001
        DOS 6300h
        mov es, [r_ds]
        mov bx, [r_si]
        mov ax, [es:bx]
        push cs
        pop es
        VALUE "no lead bytes", ax                                       ;= 0000
        DONE
