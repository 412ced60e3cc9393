; ledger.c as a compiler and a linker would make it, with a small overlay manager. It exits with 17.
;
; Define BORLAND as the version of that format (2, 3 or 4), or CODEVIEW as the number after NB0
; (0, 2, 5 or 9). The overlays are those of the same maker. With neither, there are no symbols.

%define paragraph(label) ((label - image) >> 4)

struc entry
    .name:   resb 4
    .amount: resd 1
    .next:   resw 1
endstruc

%macro fee_code 1
%1:     push bp
        mov bp, sp
.7:     mov ax, [bp + 6]
        add ax, 5
.8:     pop bp
        retf
.end:
%endmacro

%macro tax_code 1
%1:     push bp
        mov bp, sp
.12:    mov ax, [bp + 6]
        shl ax, 1
.13:    pop bp
        retf
.end:
%endmacro

%macro call_overlay 2 ; its number, its name
%ifdef CODEVIEW
        int 3Fh
        db %1
        dw 0
%else
        call far [%2_pointer - data]
%endif
%endmacro

%macro exe_header 2 ; the end of the file, the overlay's number
%%start: db 'MZ'
        dw (%1 - %%start) % 512, (%1 - %%start + 511) / 512, 0, 2, 0, 0FFFFh
        dw paragraph(data), stack_top - data, 0, 0, 0, 1Ch, %2, 0, 0
%endmacro

        exe_header image_end, 0
image:
start:  mov ax, cs
        add ax, paragraph(manager)
        mov ds, ax
        mov dx, handler - manager
        mov ax, 253Fh
        int 21h
        mov ax, ss
        mov ds, ax
        mov ax, cs
        add [fee_pointer + 2 - data], ax
        add [tax_pointer + 2 - data], ax
        call main
        mov ah, 4Ch
        int 21h

total:  push bp
        mov bp, sp
        sub sp, 4
.17:    mov bx, [bp + 4]
        mov eax, [bx + entry.amount]
        mov [bp - 4], eax
.18:    mov bx, [bx + entry.next]
        mov eax, [bx + entry.amount]
        add [bp - 4], eax
.19:    xor eax, eax
        mov ax, [bp - 4]
        mov dx, [bp - 2]
.20:    leave
        ret

main:   push bp
        mov bp, sp
        sub sp, 14
.24:    push ss
        pop es
        mov si, book - data
        lea di, [bp - 10]
        mov cx, entry_size
        rep movsb
.25:    mov word [bp - 14], book + entry_size - data
        mov [bp - 12], ds
.26:    lea ax, [bp - 10]
        push ax
        call total
        pop cx
        sub al, 72h
        cbw
        mov si, ax
.27:    push si
        call_overlay 1, fee
        pop cx
        mov si, ax
.28:    push si
        call_overlay 2, tax
        pop cx
        mov si, ax
.29:    push si
        call_overlay 1, fee
        pop cx
        mov si, ax
.30:    mov ax, si
.31:    leave
        ret
.end:

        align 16, db 0
manager:
%ifdef CODEVIEW
; Copies the overlay whose number follows the INT 3Fh into the area, and calls it.
handler: pop bx
        pop es
        popf
        lea ax, [bx + 3]
        push es
        push ax
        push si
        mov si, fee - manager
        cmp byte [es:bx], 1
        je .copy
        mov si, tax - manager
.copy:  mov ax, cs
        add ax, paragraph(area) - paragraph(manager)
%else
; Copies the overlay of the stub into the area, a paragraph further on each time, and jumps to it.
handler: pop bx
        pop es
        popf
        push si
        mov si, [es:4]
        mov ax, cs
        add ax, paragraph(area) - paragraph(manager)
        add ax, [cs:loads - manager]
        inc word [cs:loads - manager]
        mov word [cs:fee_stub + 10h - manager], 0
        mov word [cs:tax_stub + 10h - manager], 0
        mov [es:10h], ax
%endif
        mov es, ax
        xor di, di
        mov cx, 16
        cs rep movsb
        pop si
        push es
        push 0
        retf
loads:  dw 0
        fee_code fee
        tax_code tax
manager_end:

%macro stub 1
        align 16, db 0
%1_stub: int 3Fh
        dw 0, %1 - manager, 0, %1.end - %1
        times 20h - ($ - %1_stub) db 0
        int 3Fh
%endmacro
        stub fee
        stub tax

        align 16, db 0
area:   times 64 db 0

data:   dw 0
book:   db 'tea', 0
        dd 3
        dw book + entry_size - data
        db 'pay', 0
        dd 70000
        dw 0
fee_pointer: dw 20h, paragraph(fee_stub)
tax_pointer: dw 20h, paragraph(tax_stub)
        times 512 db 0
        align 2, db 0
stack_top:
image_end:

; Calls a macro with the number and the offset of each line of a module.
%macro lines_of_ledger 1
        %1 15, total - image
    %assign n 17
    %rep 4
        %1 n, total.%[n] - image
        %assign n n + 1
    %endrep
        %1 22, main - image
    %assign n 24
    %rep 8
        %1 n, main.%[n] - image
        %assign n n + 1
    %endrep
%endmacro
LEDGER_LINES equ 14

%macro lines_of_fee 1
        %1 5, 0
        %1 7, fee.7 - fee
        %1 8, fee.8 - fee
%endmacro

%macro lines_of_tax 1
        %1 10, 0
        %1 12, tax.12 - tax
        %1 13, tax.13 - tax
%endmacro

%macro line_pair 2
        dw %1, %2
%endmacro

%macro counted 1
        db %strlen(%1), %1
%endmacro

%ifdef BORLAND
    %include "borland.inc"
%elifdef CODEVIEW
    %include "codeview.inc"
%endif
