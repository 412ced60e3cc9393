; Waits in each way that lets the host sleep, and at last for a key that cannot come.
org 100h
        hlt
        mov ax, 1680h
        int 2Fh
        mov ah, 86h
        mov cx, 1
        xor dx, dx
        int 15h
        mov ah, 0
        int 1Ah
        lea si, [edx + 3]
.clock: mov ah, 0
        int 1Ah
        cmp dx, si
        jb .clock
        mov ax, dx
        call hex
.key:   int 28h
        mov ah, 0Bh
        int 21h
        jmp .key
%include "print.inc"
