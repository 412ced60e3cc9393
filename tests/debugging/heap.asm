; The frame of a program with a heap: `main` follows at 400h. The routines lie where heap.rs says.
;
; A block has its size in the word before it. The last one freed is used again if it fits.
; With LARGE, calls and pointers are far. With WATCOM, arguments come in registers.
        org 100h
%ifdef LARGE
    %define RETURN retf
    ARGUMENT equ 6
%else
    %define RETURN ret
    ARGUMENT equ 4
%endif

%macro invoke 1
    %ifdef LARGE
        push cs
    %endif
        call %1
%endmacro

; These two leave the block at ES:DI.
%macro allocate 1
        mov ax, %1
        push ax
        invoke malloc
        pop cx
        mov di, ax
    %ifdef LARGE
        mov es, dx
    %endif
%endmacro

%macro release 0
        mov ax, di
        mov dx, es
        push dx
        push ax
        invoke free
        add sp, 4
%endmacro

%macro argument 0
        push bp
        mov bp, sp
    %ifndef WATCOM
        mov ax, [bp + ARGUMENT]
    %endif
%endmacro

%define AT(offset) times (offset) - 100h - ($ - $$) db 0

; The data segment starts after the code, so that null leads to the library's notice.
DATA equ 1000h
top equ 40h
spare equ 42h
        mov ax, cs
        add ax, DATA / 16
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov sp, 2000h
        call main
        mov ax, 4C00h
        int 21h

AT(200h)
malloc: argument
        mov bx, [spare]
        mov word [spare], 0
        test bx, bx
        jz .new
        cmp [bx - 2], ax
        je .done
.new:   mov bx, [top]
        mov [bx], ax
        add bx, 2
        add ax, bx
        mov [top], ax
.done:  mov ax, bx
        mov dx, ds
        pop bp
        RETURN

AT(280h)
free:   argument
        mov [spare], ax
        mov bx, ax
        mov word [bx], 0
        pop bp
        RETURN

; A routine of the library that reads the byte at ES:DI.
AT(300h)
peek:   cmp byte [es:di], '+'
        ret

; Turbo Pascal's GetMem and FreeMem, whose blocks touch and have segments of their own.
AT(320h)
getmem: db 55h, 8Bh, 0ECh
        mov ax, [bp + 6]
        call new
        pop bp
        jc $ + 5
        retf 2
freemem:
        db 55h, 8Bh, 0ECh
        mov ax, [bp + 6]
        les cx, [bp + 8]
        mov bx, es
        call dispose
        pop bp
        jc $ + 5
        retf 6
new:    mov dx, [top]
        add [top], ax
        shr dx, 4
        mov ax, ds
        add dx, ax
        xor ax, ax
        ret
dispose:
        mov es, bx
        mov bx, cx
        mov [es:bx], ax
        clc
        ret

section .data start=DATA
        dd 0
        db 'Test C - Copyright', 0
        times top - ($ - $$) db 0
        dw 100h, 0

section .text
AT(400h)
main:
