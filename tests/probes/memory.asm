; The arena, upper memory, and the A20 line.
%include "probe.inc"

        mov ax, [2]
        mov bx, cs
        sub ax, bx
        cmp ax, 620 * 64
        sbb ax, ax
        VALUE "620 KiB are free", ax                                    ;= 0000
        mov ax, 0FFFFh
        mov es, ax
        mov ax, [es:0423h]
        push cs
        pop es
        VALUE "addresses wrap at 1 MiB", ax                             ;= 0280

        DOS 4800h, 123h
        KEEP h1
        VALUE "48h leaves BX alone", [r_bx]                             ;= 0123
        mov es, [h1]
        DOS 4A00h, 20h
        mov ax, [r_ax]
        sub ax, [h1]
        VALUE "4Ah returns the segment", ax                             ;= 0000
        DOS 4800h, 20h
        KEEP h2
        DOS 4800h, 20h
        mov es, [h1]
        DOS 4900h
        mov es, [h2]
        DOS 4900h
        DOS 4800h, 41h
        mov ax, [r_ax]
        sub ax, [h1]
        VALUE "free blocks merge", ax                                   ;= 0000

        DOS 5801h, 40h
        DOS 5803h, 1
        DOS 5802h
        CHECK "upper memory is linked", [r_ax], 0FFh                    ;= ok 0001
        DOS 4800h, 100h
        CHECK "allocate high", [r_ax]                                   ;= ok C984
        DOS 4800h, 2000h
        CHECK "high only"                                               ;= error 0008
        DOS 5801h, 80h
        DOS 4800h, 2000h
        CHECK "high first falls back", [r_ax], 8000h                    ;= ok 0000
        DOS 5803h, 0
        DOS 5803h, 2
        CHECK "bad link state"                                          ;= error 0001

        mov ax, [h1]
        dec ax
        mov es, ax
        mov byte [es:0], 'X'
        DOS 4800h, 10h
        CHECK "smashed header"                                          ;= error 0007
        DONE
