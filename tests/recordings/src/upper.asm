; A filter: copies its input in capitals.
org 100h
again:  mov ah, 3Fh
        xor bx, bx
        mov cx, 1
        mov dx, letter
        int 21h
        dec ax
        jnz done
        cmp byte [letter], 'a'
        jb .write
        sub byte [letter], 20h
.write: mov ah, 40h
        inc bx
        int 21h
        jmp again
done:   ret
letter: db 0
