; A driver that makes the kernel wait for guest code wherever it can. It hooks INT 10h, 16h, 28h and
; 29h, wraps CON and turns BREAK on, and passes every call along. With INERT defined it takes the same
; memory and the same place in the device chain, and hooks no vector.
cpu 8086
org 0
        dd -1
attributes: dw 8000h
        dw strategy, interrupt
%ifdef INERT
        db "HOOKS$  "
%else
        db "CON     "
%endif

request: dd 0
old_strategy: dd 0
old_interrupt: dd 0

%macro HOOK 1
hook_%1: db 0EAh
old_%1: dd 0
%endmacro
        HOOK 10h
        HOOK 16h
        HOOK 28h
        HOOK 29h

strategy:
        mov [cs:request], bx
        mov [cs:request+2], es
        retf

interrupt:
        push bx
        push es
        les bx, [cs:request]
        cmp byte [es:bx+2], 0
        je init
        call far [cs:old_strategy]
        call far [cs:old_interrupt]
done:   pop es
        pop bx
        retf

init:   mov word [es:bx+3], 0100h
        mov word [es:bx+14], init
        mov [es:bx+16], cs
        push ax
        push dx
        push ds
        push cs
        pop ds
        mov ax, 3301h
        mov dl, 1
        int 21h
        mov ah, 52h
        int 21h
        les bx, [es:bx+0Ch]
        mov ax, [es:bx+6]
        mov [old_strategy], ax
        mov [old_strategy+2], es
        mov ax, [es:bx+8]
        mov [old_interrupt], ax
        mov [old_interrupt+2], es
%ifndef INERT
        mov ax, [es:bx+4]
        or al, 0C0h                     ; generic IOCTL, as ANSI.SYS has
        mov [attributes], ax
%macro INSTALL 1
        mov ax, 3500h + %1
        int 21h
        mov [old_%1], bx
        mov [old_%1+2], es
        mov ax, 2500h + %1
        mov dx, hook_%1
        int 21h
%endmacro
        INSTALL 10h
        INSTALL 16h
        INSTALL 28h
        INSTALL 29h
%endif
        pop ds
        pop dx
        pop ax
        jmp done

        times 512 - ($ - $$) db 0
