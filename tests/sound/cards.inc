; Macros that drive the sound cards. They change AX and DX.

%macro OUTB 2
        mov     dx, %1
        mov     al, %2
        out     dx, al
%endmacro

%macro INB 1
        mov     dx, %1
        in      al, dx
        mov     ah, 0
%endmacro

; Sends bytes to the DSP.
%macro DSP 1-*
%rep %0
        mov     dx, 22Ch
%push
%$busy: in      al, dx
        test    al, 80h
        jnz     %$busy
%pop
        OUTB    22Ch, %1
%rotate 1
%endrep
%endmacro

%macro REPLY 0
%%none: INB     22Eh
        test    al, 80h
        jz      %%none
        INB     22Ah
%endmacro

%macro RESET_DSP 0
        OUTB    226h, 1
        OUTB    226h, 0
        REPLY
%endmacro

%macro MIXER 2
        OUTB    224h, %1
        OUTB    225h, %2
%endmacro

; Pairs of a register and its value.
%macro FM 2-*
%rep %0 / 2
        OUTB    388h + (%1 >> 8) * 2, %1 & 0FFh
        OUTB    389h, %2
%rotate 2
%endrep
%endmacro

; Opens channel 1 or 5. Channel, mode, physical address, bytes.
%macro DMA 4
%if %1 = 1
        OUTB    0Ah, 5
        OUTB    0Ch, 0
        OUTB    0Bh, %2 + 1
        OUTB    02h, %3 & 0FFh
        OUTB    02h, %3 >> 8 & 0FFh
        OUTB    03h, (%4 - 1) & 0FFh
        OUTB    03h, (%4 - 1) >> 8
        OUTB    83h, %3 >> 16
        OUTB    0Ah, 1
%else
        OUTB    0D4h, 5
        OUTB    0D8h, 0
        OUTB    0D6h, %2 + 1
        OUTB    0C4h, %3 >> 1 & 0FFh
        OUTB    0C4h, %3 >> 9 & 0FFh
        OUTB    0C6h, (%4 / 2 - 1) & 0FFh
        OUTB    0C6h, (%4 / 2 - 1) >> 8
        OUTB    8Bh, %3 >> 16
        OUTB    0D4h, 1
%endif
%endmacro

; Opens an interrupt for a handler that acknowledges the DSP and counts in BP.
%macro LISTEN 1
        jmp     %%hook
%%irq:  pusha
        INB     22Eh
        INB     22Fh
        OUTB    20h, 20h
        popa
        inc     bp
        iret
%%hook: xor     bp, bp
        push    ds
        mov     ds, bp
        mov     word [(8 + %1) * 4], %%irq
        mov     [(8 + %1) * 4 + 2], cs
        pop     ds
        in      al, 21h
        and     al, 0FFh - (1 << %1)
        out     21h, al
%endmacro

; Sleeps until that many interrupts have come in all.
%macro AWAIT 1
%%look: cli
        cmp     bp, %1
        jae     %%done
        sti
        hlt
        jmp     %%look
%%done: sti
%endmacro

; Milliseconds. Also changes CX.
%macro PAUSE 1
        mov     cx, %1 * 1000 >> 16
        mov     dx, %1 * 1000 & 0FFFFh
        mov     ah, 86h
        int     15h
%endmacro

; Puts so many of a word at a physical address. Also changes CX, DI and ES.
%macro FILL 3
        push    %1 >> 4
        pop     es
        mov     di, %1 & 15
        mov     cx, %2
        mov     ax, %3
        rep     stosw
%endmacro
