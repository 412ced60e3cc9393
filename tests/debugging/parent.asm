; Looks for IO.INC in two places, copies the one it finds to OUT.TXT and to standard output, and
; runs SMASH.COM, whose exit code it passes on with 10 added.
        org 100h

        mov bx, 1000h
        mov ah, 4Ah
        int 21h
        mov dx, here
        mov ax, 3D00h
        int 21h
        jnc found
        mov dx, there
        mov ax, 3D40h
        int 21h
found:  xchg bx, ax
        mov dx, buffer
        mov cx, 100
        mov ah, 3Fh
        int 21h
        push ax
        mov dx, output
        xor cx, cx
        mov ah, 3Ch
        int 21h
        xchg bx, ax
        pop cx
        mov dx, buffer
        mov ah, 40h
        int 21h
        mov bx, 1
        mov ah, 40h
        int 21h

        mov [block + 4], ds
        mov dx, child
        mov bx, block
        mov ax, 4B00h
        int 21h
        mov ah, 4Dh
        int 21h
        add al, 10
        mov ah, 4Ch
        int 21h

here:   db "IO.INC", 0
there:  db "inc\io.inc", 0
output: db "OUT.TXT", 0
child:  db "SMASH.COM", 0
tail:   db 3, " /x", 13
block:  dw 0, tail, 0, 0, 0, 0, 0
buffer:
