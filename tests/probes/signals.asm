; Ctrl-C, critical errors and hooked vectors. Starts itself as a child.
%include "probe.inc"

%macro TYPE 1
        mov ah, 5
        mov cx, %1
        int 16h
%endmacro
%macro CHILD 2
        mov byte [tail+2], %2
        mov [block+4], cs
        mov bx, block
        PATH 4B00h, "SIGNALS.COM"
        DOS 4D00h
        VALUE %1, [r_ax]
%endmacro

        cmp byte [80h], 0
        jne child

        DOS 2523h, 0, 0, on_break
        TYPE 2E03h
        TYPE 2D78h
        DOS 0800h
        VALUE "IRET repeats the call", [r_ax], 0FFh                     ;= 0078
        VALUE "the handler ran once", [count]                           ;= 0001
        TYPE 2E03h
        DOS 0700h
        VALUE "function 07h does not check", [r_ax], 0FFh               ;= 0003
        DOS 3301h, 0, 0, 1
        TYPE 2E03h
        DOS 1900h
        VALUE "BREAK ON checks in any call", [count]                    ;= 0002
        DOS 3301h, 0, 0, 0
        CHILD "RETF with carry ends the program", 'C'                   ;= 0100
        CHILD "so does a division by zero", 'D'                         ;= 0100
        CHILD "abort from INT 24h", 'A'                                 ;= 0200

        DOS 4000h, 4, 1, tail
        CHECK "no printer, and no handler"                              ;= error 0005
        DOS 5900h, 0
        VALUE "the extended error", [r_ax]                              ;= 0015
        DOS 2524h, 0, 0, on_error
        mov word [count], 0
        DOS 4000h, 4, 1, tail
        CHECK "retry, then ignore", [r_ax]                              ;= ok 0001
        VALUE "the handler ran twice", [count]                          ;= 0002
        BYTES "AH, DI, and the caller's AX and BX", seen, 7             ;= BF020000400400

        DOS 2524h, 0, 0, leave_dos
        mov ah, 40h
        mov bx, 4
        mov cx, 1
        mov dx, tail
        int 21h
        VALUE "a handler may return to the program", bp                 ;= 0123

        DOS 2528h, 0, 0, on_idle
        mov word [count], 0
        DOS 0B00h
        VALUE "INT 28h runs with InDOS set", [count]                    ;= 0001
        DOS 2516h, 0, 0, on_keyboard
        PATH 3D02h, "CON"
        KEEP h1
        DOS 4401h, [h1], 0, 00E3h
        DOS 3F00h, [h1], 2, buf
        BYTES "CON reads through a hooked INT 16h", buf, 2              ;= 6B6B
        DOS 2510h, 0, 0, on_video
        STR dx, "tv"
        DOS 4000h, [h1], 2
        VALUE "and writes through a hooked INT 10h", [seen]             ;= 0E76
        DONE

child:  cmp byte [82h], 'A'
        je .abort
        cmp byte [82h], 'D'
        jne .break
        div byte [count]
.break: DOS 2523h, 0, 0, quit
        TYPE 2E03h
        DOS 0800h
.abort: DOS 2524h, 0, 0, abort
        DOS 4000h, 4, 1, tail
        DONE

on_break:
        inc word [cs:count]
        iret
quit:   stc
        retf
abort:  mov al, 2
        iret
on_error:
        push bp
        mov bp, sp
        mov [cs:seen], ah
        mov [cs:seen+1], di
        push word [bp+8]
        pop word [cs:seen+3]
        push word [bp+10]
        pop word [cs:seen+5]
        pop bp
        mov al, 1
        sub al, [cs:count]
        inc word [cs:count]
        iret
leave_dos:
        add sp, 24
        mov bp, 123h
        iret
on_idle:
        mov ah, 34h
        int 21h
        mov al, [es:bx]
        mov [cs:count], al
        iret
on_keyboard:
        or ax, 0FFFFh
        mov ax, 256Bh
        retf 2
on_video:
        mov [cs:seen], ax
        iret

count:  dw 0
seen:   times 8 db 0
tail:   db 2, " ?", 13
block:  dw 0, tail, 0, 5Ch, 0, 6Ch, 0
