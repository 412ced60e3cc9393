; Draws in mode 12h through the planes and the BIOS, in step with the retrace, and reads it back.
org 100h
        mov ax, 12h
        int 10h
        push 0A000h
        pop es
        mov cx, 4
        xor di, di
        xor si, si
.frame: mov dx, 3DAh
.shown: inc si
        in al, dx
        test al, 8
        jnz .shown
.blank: inc si
        in al, dx
        test al, 8
        jz .blank
        mov dx, 3C4h
        mov al, 2
        mov ah, cl
        out dx, ax
        push cx
        mov cx, 800
        mov al, 0A5h
        rep stosb
        pop cx
        loop .frame
        xor bx, bx
        mov dx, 25
        mov ah, 0Dh
        int 10h
        xor ah, ah
        push ax
        mov ax, 3
        int 10h
        pop ax
        call hex
        mov ax, si
        call hex
        ret
%include "print.inc"
