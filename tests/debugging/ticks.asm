; Counts while a fast timer interrupts it, and prints the count at each key until Enter.
; What it prints depends on the very instruction at which each interrupt and key arrived.
        org 100h

        jmp start

        align 8
tick:   add [cs:mix], si        ; at 108h
        rol word [cs:mix], 1
        inc word [cs:ticks]
        iret

        align 16
mix:    dw 0                    ; at 120h
ticks:  dw 0

start:  mov dx, tick
        mov ax, 251Ch
        int 21h
        mov al, 34h             ; about 1 kHz
        out 43h, al
        mov al, 0
        out 40h, al
        mov al, 5
        out 40h, al

again:  mov word [ticks], 0
.spin:  inc si
        cmp word [ticks], 10
        jb .spin
        mov ah, 0
        int 16h
        push ax
        xchg dx, ax
        mov ah, 2
        int 21h
        mov bx, [mix]
        mov cx, 4
.digit: rol bx, 4
        mov dl, bl
        and dl, 15
        add dl, "A"
        mov ah, 2
        int 21h
        loop .digit
        pop ax
        cmp al, 13
        jne again
        ret
