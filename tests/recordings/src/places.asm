; Prints addresses that programs come to depend on: the PSP, free memory, DOS's tables and the ROM's entries.
org 100h
        mov ax, cs
        call hex
        mov ax, [2]
        call hex
        mov ax, [2Ch]
        call hex
        mov ax, [16h]
        call hex
        mov ah, 52h
        call far_result
        mov ah, 34h
        call far_result
        mov si, vectors
.next:  lodsb
        mov ah, 35h
        call far_result
        cmp si, end
        jb .next
        mov ah, 88h
        int 15h
        call hex
        mov ax, 1687h
        int 2Fh
        call hex
        smsw ax
        jmp hex
far_result:
        int 21h
        mov ax, es
        call hex
        mov ax, bx
        jmp hex
vectors: db 08h, 09h, 10h, 16h, 21h, 2Fh, 33h, 67h
end:
%include "print.inc"
