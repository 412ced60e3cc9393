; A program with relocations, behind a stub that moves itself up and expands runs of bytes.
; With -DMARK the stub leaves a mark in the PSP, which the program wants.
PARAGRAPHS equ 300h                     ; from the start of the image to the stub's new place
GAP     equ 2000h                       ; the zeros that packing saves

        section header
        db 'MZ'
        dw 0, 1, 0, 2, 400h, 0FFFFh, 380h, 100h, 0, 0, 0, 1Ch, 0, 0, 0

        section stub follows=header vstart=0
        push ds
        push cs
        pop ds
        mov bp, cs
        lea ax, [bp + PARAGRAPHS]
        mov es, ax
        xor si, si
        xor di, di
        mov cx, 512 - 32
        rep movsb
        push ax
        push moved
        retf
moved:  push cs
        pop ds
        mov es, bp
        xor di, di
        mov si, section.program.start - 32
        mov cx, program_size
        rep movsb
        mov cx, GAP
        mov al, 0
        rep stosb
        mov si, message
        mov cx, message.end - message
        rep movsb
        add [es:fixup1], bp
        add [es:fixup2], bp
        pop ds
%ifdef MARK
        mov word [5Ch], 'OK'
%endif
        push ds
        pop es
        push bp
        push entry
        retf
message: db 'unpacked$'
.end:

        section program follows=stub vstart=0 align=1
print:  mov ah, 9
        int 21h
        retf
entry:
%ifdef MARK
        cmp word [5Ch], 'OK'
        jne leave_now
%endif
        mov ax, (program_size + GAP) / 16
fixup1  equ $ - 2
        mov ds, ax
        xor dx, dx
        call 0:print
fixup2  equ $ - 2
leave_now:
        mov ax, 4C07h
        int 21h
        align 16
program_size equ $ - $$
        times 256 db 0
