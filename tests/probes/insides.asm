; The routes by which programs find COMMAND.COM's PSP, the master environment and DOS's flags.
%include "probe.inc"

; SAME "name", word: is it the PSP at the end of the chain of parents?
%macro SAME 2
        mov bp, %2
        push cs
        pop ds
        sub bp, [h1]
        VALUE %1, bp
%endmacro

%macro VECTOR 2
        DOS 3500h + %2
        SAME %1, [r_es]
%endmacro

; SEARCH "name", two bytes, distance, word: find an instruction in DOS, and print its operand.
%macro SEARCH 4
        mov es, [h2]
        xor di, di
%%next: inc di
        jz %%end
        cmp word [es:di], %2
        jne %%next
        cmp word [es:di+%3], %4
        jne %%next
%%end:  mov bp, [es:di+2]
        push cs
        pop es
        VALUE %1, bp
%endmacro

        mov ax, cs
.up:    mov es, ax
        mov [h1], es
        mov ax, [es:16h]
        cmp ax, [h1]
        jne .up
        VECTOR "INT 22h", 22h                                           ;= 0000
        VECTOR "INT 23h", 23h                                           ;= 0000
        VECTOR "INT 24h", 24h                                           ;= 0000
        VECTOR "INT 2Eh", 2Eh                                           ;= 0000
        SAME "our own return address", [0Ch]                            ;= 0000

        DOS 5200h
        mov es, [r_es]
        mov [h2], es
        mov ds, [es:bx-2]
        mov bp, [1]
        mov ax, ds
        add ax, [3]
        add ax, 2
        push cs
        pop ds
        push cs
        pop es
        push ax
        VALUE "the first block is the system's", bp                     ;= 0008
        pop ax
        SAME "the second block", ax                                     ;= 0000
        mov ax, [h1]
        dec ax
        mov ds, ax
        add ax, [3]
        add ax, 2
        sub ax, [10h+2Ch]
        push cs
        pop ds
        VALUE "the third is its environment", ax                        ;= 0000

        DOS 3400h
        VALUE "InDOS", [r_bx]                                           ;= 0321
        SEARCH "the test before INT 28h", 06F6h, 12, 28CDh              ;= 0320
        SEARCH "the test before the stack switch", 3E80h, 6, 0BC37h     ;= 0320
        DOS 3800h, 0, 0, buf
        mov bp, [buf+14h]
        sub bp, [h2]
        VALUE "the case map is in DOS's segment", bp                    ;= 0000
        mov al, 81h
        call far [buf+12h]
        VALUE "and works", ax, 0FFh                                     ;= 009A

        ; A hook that lets the next ticks in needs more stacks than DOS has.
        DOS 251Ch, 0, 0, hook
.wait:  hlt
        cmp word [left], 12
        jb .wait
        DOS 251Ch, 0, 0, hook.end
        VALUE "twelve ticks inside one another come back", [left]       ;= 000C
        DONE

hook:   cmp word [cs:entered], 12
        jae .end
        inc word [cs:entered]
        push ax
        mov al, 20h
        out 20h, al
        pop ax
        sti
.deeper:
        cmp word [cs:entered], 12
        jb .deeper
        inc word [cs:left]
.end:   iret
entered: dw 0
left:   dw 0
