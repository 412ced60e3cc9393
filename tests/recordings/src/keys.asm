; Polls INT 16h, and prints each key with the count of its scan codes, until Esc.
org 100h
        mov ax, 3509h
        int 21h
        mov [old], bx
        mov [old + 2], es
        mov ax, 2509h
        mov dx, watch
        int 21h
.poll:  mov ah, 11h
        int 16h
        jz .poll
        mov ah, 10h
        int 16h
        push ax
        call hex
        mov ax, [codes]
        call hex
        pop ax
        cmp al, 27
        jne .poll
        lds dx, [old]
        mov ax, 2509h
        int 21h
        ret
watch:  inc word [cs:codes]
        jmp far [cs:old]
old:    dd 0
codes:  dw 0
%include "print.inc"
