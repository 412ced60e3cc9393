; XMS 3.0.
%include "probe.inc"

%macro XMS 1-3 bx, dx
        mov bx, %2
        mov dx, %3
        mov ah, %1
        call far [driver]
        call save
%endmacro

        mov ax, 4300h
        int 2Fh
        VALUE "installed", ax, 0FFh                                     ;= 0080
        mov ax, 4310h
        int 2Fh
        mov [driver], bx
        mov [driver+2], es
        XMS 0
        VALUE "version", [r_ax]                                         ;= 0300
        XMS 8
        VALUE "free KiB", [r_dx]                                        ;= 7C00
        XMS 1, 0, 0FFFFh
        VALUE "take the HMA", [r_ax]                                    ;= 0001
        XMS 1, 0, 0FFFFh
        VALUE "take it twice", [r_bx], 0FFh                             ;= 0091
        XMS 5
        XMS 5
        XMS 6
        XMS 7
        VALUE "A20 counts its users", [r_ax]                            ;= 0001
        mov ax, 0FFFFh
        mov es, ax
        mov word [es:0423h], 1
        XMS 6
        int 12h
        VALUE "the HMA is not low memory", ax                           ;= 0280

        XMS 9, 0, 64
        mov ax, [r_dx]
        mov [h1], ax
        mov [out+0Ah], ax
        mov [back+4], ax
        mov [out+8], cs
        mov [back+0Eh], cs
        mov si, out
        XMS 0Bh
        XMS 0Fh, 128, [h1]
        mov si, back
        XMS 0Bh
        TEXT "data across a page, after growing", buf                   ;= extended!
        XMS 0Eh, 0, [h1]
        VALUE "size", [r_dx]                                            ;= 0080
        mov byte [back], 9
        mov si, back
        XMS 0Bh
        VALUE "odd length", [r_bx], 0FFh                                ;= 00A7
        mov word [back+8], 3
        mov si, back
        XMS 0Bh
        VALUE "offset outside the block", [r_bx], 0FFh                  ;= 00A4
        XMS 0Ch, 0, [h1]
        XMS 0Ah, 0, [h1]
        VALUE "free a locked block", [r_bx], 0FFh                       ;= 00AB
        XMS 0Dh, 0, [h1]
        XMS 0Ah, 0, [h1]
        XMS 0Ah, 0, [h1]
        VALUE "free twice", [r_bx], 0FFh                                ;= 00A2
        XMS 9, 0, 0FF41h
        VALUE "too much", [r_bx], 0FFh                                  ;= 00A0

        XMS 10h, 0, 0FFFFh
        VALUE "largest UMB", [r_dx]                                     ;= 167C
        XMS 10h, 0, 100h
        VALUE "UMB", [r_bx]                                             ;= C984
        XMS 12h, 200h, 0C984h
        VALUE "grow it", [r_ax]                                         ;= 0001
        XMS 11h, 0, 0C984h
        XMS 11h, 0, 0C984h
        VALUE "release it twice", [r_bx], 0FFh                          ;= 00B2
        XMS 77h
        VALUE "unknown function", [r_bx], 0FFh                          ;= 0080
        DONE

driver: dd 0
data:   db "extended!", 0
out:    dw 10, 0, 0, data, 0, 0, 3FFCh, 0
back:   dw 10, 0, 0, 3FFCh, 0, 0, buf, 0
