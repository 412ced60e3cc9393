; Macros for the small programs that exercise the front ends.

%macro EXIT 1
        mov     ax, 4C00h + %1
        int     21h
%endmacro

%macro DOS 1
        mov     ax, %1
        int     21h
%endmacro

%macro MODE 1
        mov     ax, %1
        int     10h
%endmacro

%macro KEY 0
        mov     ah, 10h
        int     16h
%endmacro

; Points DX at some bytes, with their count in CX.
%macro BYTES 1+
        jmp     %%end
%%text: db      %1
%%end:  mov     dx, %%text
        mov     cx, %%end - %%text
%endmacro

; Handle, bytes.
%macro WRITE 2+
        BYTES   %2
        mov     bx, %1
        DOS     4000h
%endmacro

; Row, column, attribute, text: straight into video memory.
%macro POKE 4+
        BYTES   %4
        mov     si, dx
        mov     ax, 0B800h
        mov     es, ax
        mov     di, (%1 * 80 + %2) * 2
        mov     ah, %3
%%next: lodsb
        stosw
        loop    %%next
%endmacro

; Prints AX in hexadecimal, then a blank.
%macro HEX 0
        pusha
        mov     bx, ax
        mov     cx, 4
%%next: rol     bx, 4
        mov     al, bl
        and     al, 0Fh
        cmp     al, 10
        sbb     al, 69h
        das
        int     29h
        loop    %%next
        mov     al, ' '
        int     29h
        popa
%endmacro

; Copies at most this many bytes from handle 0 to handle 1, and leaves the count in AX.
%macro PASS 1
        xor     bx, bx
        mov     cx, %1
        mov     dx, 8000h
        DOS     3F00h
        mov     cx, ax
        jcxz    %%none
        inc     bx
        DOS     4000h
%%none:
%endmacro

; Prints the word of each key until q.
%macro SHOW_KEYS 0
        WRITE   1, 'keys: '
%%next: KEY
        HEX
        cmp     al, 'q'
        jne     %%next
%endmacro

; Prints the position of the next press of the left button, then of the right.
%macro SHOW_CLICKS 0
        xor     ax, ax
        int     33h
        WRITE   1, 'clicks: '
        xor     si, si
%%wait: hlt
        mov     ax, 5
        mov     bx, si
        int     33h
        test    bx, bx
        jz      %%wait
        mov     ax, cx
        HEX
        mov     ax, dx
        HEX
        xor     si, 1
        jnz     %%wait
%endmacro
