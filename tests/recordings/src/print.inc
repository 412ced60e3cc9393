; Prints AX in hexadecimal, and a blank.
hex:    push cx
        push dx
        mov cx, 4
.digit: rol ax, 4
        push ax
        and al, 0Fh
        cmp al, 10
        sbb al, 69h
        das
        mov dl, al
        mov ah, 2
        int 21h
        pop ax
        loop .digit
        mov dl, ' '
        mov ah, 2
        int 21h
        pop dx
        pop cx
        ret
