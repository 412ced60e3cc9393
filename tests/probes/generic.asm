; Every function of IOCTL 440Ch, and 4410h.
%include "probe.inc"

%macro BLOCK 1+
        jmp %%over
%%data: dw %1
%%over: mov si, %%data
        mov di, buf
        mov cx, %%over - %%data
        rep movsb
%endmacro
%macro CON 1
        DOS 440Ch, [h1], 0300h + %1, buf
%endmacro
%macro PRN 1
        DOS 440Ch, [h2], 0500h + %1, buf
%endmacro

        PATH 3D02h, "CON"
        KEEP h1
        PATH 3D02h, "LPT2"
        KEEP h2

        CON 6Ah
        BYTES "query", buf, 4                                           ;= 0200B501
        BLOCK 2, 866
        CON 4Ah
        CHECK "select"                                                  ;= ok
        CON 6Ah
        BYTES "query after selecting", buf, 4                           ;= 02006203
        CON 6Bh
        BYTES "list", buf, 16                                           ;= 14000100B50107005203540361036203
        BLOCK 0, 6, 2, 866, 0FFFFh
        CON 4Ch
        CHECK "start preparing"                                         ;= ok
        BLOCK 2, 866
        CON 4Dh
        CHECK "end preparing"                                           ;= ok
        CON 4Dh
        CHECK "end without a start"                                     ;= error 0005
        CON 6Bh
        BYTES "list after preparing", buf+8, 4                          ;= 62035403
        BLOCK 2, 850
        CON 4Ah
        CHECK "select a page that was replaced"                         ;= error 0005
        DOS 5900h, 0
        VALUE "it is not prepared", [r_ax]                              ;= 001A
        BLOCK 0, 4, 1, 932
        CON 4Ch
        CHECK "prepare a page with no font"                             ;= error 0005

        BLOCK 0, 14
        CON 7Fh
        BYTES "display", buf, 18                                        ;= 00000E00000001001000FFFFFFFF50001900
        BLOCK 0, 14, 1, 1, 16, -1, -1, 80, 43
        CON 5Fh
        CON 7Fh
        BYTES "43 rows and intensity", buf+4, 14                        ;= 010001001000FFFFFFFF50002B00
        BLOCK 0, 14, 0, 1, 16, -1, -1, 80, 50
        CON 5Fh
        mov ax, 1130h
        xor bx, bx
        int 10h
        push cs
        pop es
        VALUE "the BIOS has 50 rows", dx, 0FFh                          ;= 0031
        BLOCK 0, 14, 0, 2, 256, 320, 200, 40, 25
        CON 5Fh
        CON 7Fh
        BYTES "graphics", buf+6, 12                                     ;= 020000014001C80028001900
        BLOCK 0, 14, 0, 1, 16, -1, -1, 132, 25
        CON 5Fh
        CHECK "no such mode"                                            ;= error 0005
        BLOCK 0, 4
        CON 7Fh
        CHECK "short block"                                             ;= error 0005
        BLOCK 0, 14, 0, 1, 16, -1, -1, 80, 25
        CON 5Fh

        BLOCK 7
        PRN 45h
        BLOCK 0
        PRN 65h
        CHECK "retry count", [buf]                                      ;= ok 0007
        DOS 440Ch, 4, 0565h, buf
        CHECK "each printer has its own", [buf]                         ;= ok 0050
        BLOCK 0, 4, 1, 865
        PRN 4Ch
        PRN 4Dh
        BLOCK 2, 865
        PRN 4Ah
        BLOCK 0, 0
        PRN 6Ah
        BYTES "printer page", buf, 4                                    ;= 02006103
        PRN 6Bh
        BYTES "printer list", buf+8, 2                                  ;= 6103
        DOS 440Ch, [h2], 0365h, buf
        CHECK "wrong category"                                          ;= error 0005
        DOS 440Ch, [h2], 0065h, buf
        CHECK "unknown category", [buf]                                 ;= ok 0007
        DOS 440Ch, 1, 036Ah, buf
        CHECK "a pipe is a file"                                        ;= error 0001

        DOS 4410h, [h1], 037Fh
        CHECK "supported", [r_ax]                                       ;= ok 0000
        DOS 4410h, [h1], 0345h
        CHECK "not supported"                                           ;= error 0001
        DOS 4411h, 3, 0860h
        CHECK "drive parameters are supported"                          ;= ok
        DOS 4411h, 3, 0861h
        CHECK "tracks of a directory are not"                           ;= error 0001

        mov ax, 122Bh
        mov bp, 440Ch
        mov bx, [h1]
        mov cx, 036Ah
        mov dx, buf
        stc
        int 2Fh
        call save
        CHECK "through INT 2Fh", [buf+2]                                ;= ok 0362
        DONE
