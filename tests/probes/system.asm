; Small calls, and the other ways into DOS.
%include "probe.inc"

        DOS 3000h
        VALUE "version", [r_ax]                                         ;= 0005
        mov word [40h], 1E03h
        DOS 3000h
        VALUE "the PSP can lie about it", [r_ax]                        ;= 1E03
        DOS 3306h
        VALUE "the true version", [r_bx]                                ;= 0005
        DOS 3305h
        VALUE "boot drive", [r_dx], 0FFh                                ;= 0003
        DOS 3377h
        VALUE "unknown 33h", [r_ax], 0FFh                               ;= 00FF
        mov cl, 19h
        call 5
        VALUE "CP/M call", ax, 0FFh                                     ;= 0002
        mov ah, 19h
        push cs
        call 50h
        VALUE "far call to the PSP", ax, 0FFh                           ;= 0002
        DOS 2E01h
        DOS 5400h
        VALUE "verify", [r_ax], 0FFh                                    ;= 0001
        DOS 2D00h, 0, 183Bh, 0
        VALUE "hour 24", [r_ax], 0FFh                                   ;= 00FF
        DOS 2B00h, 0, 2000, 021Dh
        DOS 2A00h
        VALUE "29 February 2000 was a Tuesday", [r_ax], 0FFh            ;= 0002

        DOS 5D0Ah, 0, 0, error
        DOS 5900h, 0
        VALUE "an error set by the program", [r_ax]                     ;= 0053
        DOS 5D06h
        CHECK "swappable area", [r_si]                                  ;= ok 0320
        DOS 5200h
        mov es, [r_es]
        mov ax, cs
        sub ax, [es:330h]
        add ax, [es:4]
        push cs
        pop es
        VALUE "the layout version and PSP are where MS-DOS has them", ax ;= 0001
        DOS 5E00h, 0, 0, buf
        CHECK "no machine name", [r_cx], 0FF00h                         ;= ok 0000
        DOS 5E02h
        CHECK "no network printers"                                     ;= error 0001
        DOS 5F02h
        CHECK "no redirections"                                         ;= error 0001
        DOS 5F08h, 0, 0, 25
        PATH 3D00h, "Z:\COMMAND.COM"
        CHECK "a disabled drive"                                        ;= error 0003
        DOS 5F07h, 0, 0, 25
        PATH 3D00h, "Z:\COMMAND.COM"
        CHECK "enabled again"                                           ;= ok
        mov ax, 0DE00h
        int 67h
        VALUE "no VCPI", ax, 0FF00h                                     ;= 8400

        DOS 4800h, 10h
        KEEP h1
        mov si, [h1]
        add si, 10h
        DOS 5500h, 0, 0, [h1]
        mov es, [h1]
        mov word [es:0Ah], .back
        mov [es:0Ch], cs
        mov ax, 4C21h
        int 21h
.back:  call save
        DOS 4D00h
        VALUE "a hand-made child returns by its own address", [r_ax]    ;= 0021
        DONE

error:  dw 53h, 0D04h, 0100h, 0, 0, 0, 0, 0, 0, 0, 0
