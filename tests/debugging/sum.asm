; Adds the number on the second line of IN.TXT to a key's code, passes the sum through a temporary
; file, and writes it to OUT.BIN after a word that it has put in capitals by a table.
        org 100h
%macro DOS 1-4 dx, cx, bx
        mov bx, %4
        mov cx, %3
        mov dx, %2
        mov ax, %1
        int 21h
%endmacro
        DOS 3D00h, input
        DOS 3F00h, text, 40, ax
        mov si, text + 6
        xor bx, bx
digit:  lodsb
        sub al, '0'
        jb done
        cbw
        imul bx, 10
        add bx, ax
        jmp digit
done:   mov ah, 0
        int 16h
        mov ah, 0
        add ax, bx
        push ax
        call dawdle
        pop word [sum]
        DOS 3C00h, temporary, 0
        DOS 4000h, sum, 2, ax
        DOS 4200h, 0, 0
        DOS 3F00h, record + 2, 2
        mov bl, [text]
        mov bh, 0
        mov al, [capitals + bx]
        mov ah, '!'
        mov [record], ax
        DOS 3C00h, draft, 0
        DOS 4000h, record, 4, ax
        DOS 3E00h
        mov di, output
        DOS 5600h, draft
        DOS 0900h, first
        DOS 0900h, second
        ret

; Far more instructions than one window of the slice holds.
dawdle: mov dx, 20
.round: xor cx, cx
        loop $
        dec dx
        jnz .round
        ret

input:  db 'IN.TXT', 0
temporary: db 'TEMP', 0
draft:  db 'DRAFT', 0
output: db 'OUT.BIN', 0
first:  db 'All d$'
second: db 'one.$'
capitals:
%assign code 0
%rep 128
        db code & ~20h
%assign code code + 1
%endrep
sum:    dw 0
record: dd 0
text:
