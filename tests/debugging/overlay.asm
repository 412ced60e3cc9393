; An overlay behind a stub in Borland's manner, which its manager loads elsewhere at each call.
STUB    equ 10h                         ; paragraphs from the start of the image
BUFFER  equ 20h

        section header
        db 'MZ'
        dw 0, 2, 0, 2, 100h, 100h, 80h, 100h, 0, 0, 0, 1Ch, 0, 0, 0

        section main follows=header vstart=0
        push cs
        pop ds
        mov ax, 253Fh
        mov dx, manager
        int 21h
        mov ax, cs
        add [entry + 2], ax
        add [place], ax
        mov bp, 3
again:  call far [entry]                ; 17h
        mov word [stub_segment], 0
        dec bp
        jnz again
        mov ax, 4C00h
        int 21h

manager:
        add sp, 6
        inc word [place]
        mov es, [place]
        xor di, di
        mov si, code
        mov cx, code.end - code
        rep movsb
        mov [stub_segment], es
        push es
        push word 0
        retf

entry:  dw 20h, STUB
place:  dw BUFFER
code:   nop                             ; work.c:1
        nop                             ; work.c:2
        retf                            ; work.c:3
.end:
        times STUB * 16 - ($ - $$) db 0
        int 3Fh
        dw 0, 0, 0, code.end - code, 0, 0, 0
stub_segment:
        times 8 dw 0
        int 3Fh
        times 1024 - 32 - ($ - $$) db 0
