; A DPMI client draws in VESA mode MODE, which must be 640x480 in 256 colours. Byte n of the second
; page gets n + n / 65536. It pans there and sets the palette through the protected-mode interface.
; With BANKED it draws through that interface's banks, and otherwise through the linear addresses.
        cpu 386
        org 100h
PAGE    equ 640 * 480

        mov sp, 7FFEh
        mov ah, 4Ah
        mov bx, 800h
        int 21h
        mov ax, 4F01h
        mov cx, MODE
        mov di, about
        int 10h
        mov ax, 4F02h
        mov bx, MODE
        int 10h
        mov ax, 4F0Ah
        xor bx, bx
        int 10h
        push ds
        push es
        pop ds
        pop es
        mov si, di
        mov di, interface
        rep movsb
        push es
        pop ds

        mov ax, 1687h
        int 2Fh
        push es
        push di
        lea bx, [si + 1]
        mov ah, 48h
        int 21h
        mov es, ax
        mov bp, sp
        mov ax, 1
        call far [bp]
        movzx esp, sp

        xor ax, ax                      ; FS reaches everything
        mov cx, 2
        int 31h
        mov bx, ax
        mov ax, 8
        mov cx, -1
        mov dx, cx
        int 31h
        mov fs, bx
        add bx, 8                       ; the next selector is CS with 32-bit code
        push bx
        push ds
        pop es
        mov edi, descriptor
        mov bx, cs
        mov ax, 0Bh
        int 31h
        or byte [descriptor + 6], 40h
        pop bx
        mov ax, 0Ch
        int 31h
        push bx
        push wide
        retf

        bits 32
%macro VBE 1
        movzx eax, word [interface + 2 * %1]
        add eax, interface
        call eax
%endmacro

wide:   mov bx, [about + 42]
        mov cx, [about + 40]
        mov si, 40h
        xor di, di
        mov ax, 800h
        int 31h
        jc fail
        push bx
        push cx
        pop ebp

        mov esi, PAGE
next:   mov edx, esi
        shr edx, 16
        lea ecx, [esi + edx]
%ifdef BANKED
        xor ebx, ebx
        VBE 0
        movzx eax, si
        mov [fs:0A0000h + eax], cl
%else
        mov [fs:ebp + esi], cl
%endif
        inc esi
        cmp esi, 2 * PAGE
        jb next

        ; The first page gets a mark, in the bytes that the window would hide.
%ifndef BANKED
        mov byte [fs:ebp + 1], 9
%endif
        xor ecx, ecx
color:  mov eax, ecx
        and al, 63
        mov [about + 4 * ecx + 2], al
        mov al, cl
        shr al, 6
        mov [about + 4 * ecx + 1], al
        mov byte [about + 4 * ecx], 63
        inc ecx
        test cl, cl
        jnz color
        mov edi, about
        xor edx, edx
        mov bx, 80h
        VBE 2
        mov cx, START / 4 & 0FFFFh
        mov dx, START / 4 >> 16
        VBE 1

        mov ax, 801h
        push ebp
        pop cx
        pop bx
        int 31h
fail:   mov ax, 4C00h
        adc al, 0
        int 21h

        section .bss
descriptor: resb 8
about:  resb 1024
interface:
