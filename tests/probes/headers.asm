; Programs that go to the device headers themselves.
%include "probe.inc"

%macro REQUEST 2-3 0                    ; list-of-lists offset, command, count
        mov byte [packet+2], %2
        mov word [packet+14], buf
        mov [packet+16], cs
        mov word [packet+18], %3
        les bx, [list]
        les si, [es:bx+%1]
        call request
%endmacro

        DOS 5200h
        mov [list], bx
        mov ax, [r_es]
        mov [list+2], ax

        DOS 2B00h, 0, 1991, 060Bh
        REQUEST 8, 4, 6
        VALUE "status", [packet+3]                                      ;= 0100
        VALUE "the clock's days", [buf]                                 ;= 1053
        REQUEST 0Ch, 5
        VALUE "CON has no key", [packet+3]                              ;= 0300
        REQUEST 0Ch, 99
        VALUE "unknown command", [packet+3]                             ;= 8103
        STR si, {"CON writes", 58, " yes", 13, 10}                      ;= yes
        mov di, buf
        call append
        REQUEST 0Ch, 8, 17

        les bx, [list]
        add bx, 22h
        xor bp, bp
.walk:  inc bp
        les bx, [es:bx]
        cmp bx, 0FFFFh
        jne .walk
        push cs
        pop es
        VALUE "the chain ends", bp                                      ;= 0012

        les bx, [list]                  ; take over CON's interrupt entry
        les bx, [es:bx+0Ch]
        mov byte [es:bx+28h], 0EAh
        mov word [es:bx+29h], patched
        mov [es:bx+2Bh], cs
        mov word [es:bx+8], 28h
        push cs
        pop es
        PATH 3D02h, "CON"
        DOS 4407h, [r_ax]
        CHECK "a patched header is obeyed", [r_ax], 0FFh                ;= ok 0000
        DONE

patched:
        mov word [es:bx+3], 0300h
        retf

request:
        mov [entry+2], es
        push word [es:si+8]
        push word [es:si+6]
        push cs
        pop es
        mov bx, packet
        pop word [entry]
        call far [entry]
        pop word [entry]
        call far [entry]
        ret

list:   dd 0
entry:  dd 0
packet: db 22
        times 25 db 0
