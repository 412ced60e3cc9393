; Installs the command EXTRA as APPEND does. It has the shell parse one string and /X:ON, prints
; each result, and leaves an ECHO for the shell to run.
org 100h
        mov ax, 352Fh
        int 21h
        mov [old], bx
        mov [old+2], es
        mov dx, hook
        mov ax, 252Fh
        int 21h
        mov dx, last
        int 27h

hook:   cmp ah, 0AEh
        jne .on
        cmp dword [si], 5 + ('EXT' << 8)
        jne .on
        test al, al
        jnz run
        dec al
        iret
.on:    jmp far [cs:old]

run:    mov [cs:parser], di
        mov [cs:parser+2], es
        mov byte [si], 4
        mov dword [si+1], 'ECHO'
        mov dword [bx+2], 'echo'
        mov byte [bx+6], ' '
        push cs
        pop es
        mov si, 81h
        xor cx, cx
.next:  mov di, syntax
        call far [cs:parser]
        test ax, ax
        js .done
        jnz .digit
        mov al, [cs:result+1]
        cmp byte [cs:result], 2
        je .digit
        push ds
        lds bx, [cs:result+4]
        mov al, [bx]
        pop ds
        jmp .put
.digit: add al, '0'
.put:   mov dl, al
        mov ah, 2
        int 21h
        jmp .next
.done:  iret

syntax: dw list
        db 0
list:   db 0, 1
        dw operand
        db 1
        dw switch
        db 0
operand: dw 2001h, 1, result, any
        db 0
switch: dw 2000h, 0, result, states
        db 1, "/X", 0
any:    db 0
states: db 3, 0, 0, 1, 7
        dw on
on:     db "ON", 0
result: dq 0
parser: dd 0
old:    dd 0
last:
