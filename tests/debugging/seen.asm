; Goes by a table on its argument, and calls an overlay that it reads from its own file and moves.
DATA    equ 10h                         ; paragraphs from the start of the image

        section header
        db 'MZ'
        dw 0, 1, 0, 2, 200h, 200h, 100h, 100h, 0, 0, 0, 1Ch, 0, 0, 0

        section main follows=header vstart=0
        mov bl, [82h]
        and bx, 1
        add bx, bx
        mov ax, cs
        add ax, DATA
        mov ds, ax
        call [cs:table + bx]            ; 10h
        mov ax, 4C00h
        int 21h
table:  dw even, odd
        times 20h - ($ - $$) db 0
even:   mov ah, 30h                     ; 20h
        int 21h
        ret
        times 30h - ($ - $$) db 0
odd:    mov ax, 3D00h                   ; 30h
        xor dx, dx
        int 21h
        mov bx, ax
        mov ah, 3Fh
        mov cx, 1000
        mov dx, 100h
        int 21h
        mov ax, ds
        add ax, 80h
        mov es, ax
        mov si, 100h + 512
        xor di, di
        mov cx, 8
        rep movsb
        push cs
        call .enter
        ret
.enter: push es                         ; as an overlay manager does
        push 0
        retf
        times DATA * 16 - ($ - $$) db 0
        db 'SEEN.EXE', 0
        times 512 - 32 - ($ - $$) db 0

        section overlay follows=main vstart=0
        call inner
        retf
inner:  ret
