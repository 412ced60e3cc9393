; Counts laps between the interrupts of a fast timer, then calibrates a delay loop on the BIOS's ticks.
org 100h
        mov ax, 251Ch
        mov dx, tick
        int 21h
        mov al, 36h
        out 43h, al
        xor al, al
        out 40h, al
        mov al, 10h
        out 40h, al
        mov cx, 6
.next:  mov bx, [ticks]
        xor ax, ax
.lap:   inc ax
        cmp bx, [ticks]
        je .lap
        call hex
        loop .next
        xor ax, ax
        mov es, ax
        mov bl, [es:46Ch]
.count: inc ax
        cmp bl, [es:46Ch]
        je .count
        call hex
        mov ah, 2Ch
        int 21h
        mov ax, dx
        call hex
        mov ax, 4C05h
        int 21h
tick:   inc word [cs:ticks]
        iret
ticks:  dw 0
%include "print.inc"
