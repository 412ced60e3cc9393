; Frame for the tables of corners. NAME.txt is what MS-DOS 4.0 with SHARE printed for NAME.asm.
%include "sweep.inc"

; OUTCOME "name" [, word [, mask]]: as CHECK, but a failure also shows what function 59h says:
; the extended error, class, action and locus.
%macro OUTCOME 1-3 0, 0FFFFh
        STR si, %1
        mov ax, %2
%if %0 = 1
        xor dx, dx
%else
        mov dx, %3
%endif
        call outcome
%endmacro

; FCB_OUTCOME "name": the same for a call that fails with AL=FFh.
%macro FCB_OUTCOME 1
        call al_to_carry
        OUTCOME {%1}
%endmacro

; LEAVES "name", ax, bx, cx, dx [, mask]: call with carry set. Prints the carry, AX under the
; mask, and which other registers changed: bits 0 to 6 are BX, CX, DX, SI, DI, ES and DS.
%macro LEAVES 5-6 0FFFFh
        mov bx, %3
        mov cx, %4
        mov dx, %5
        call before
        DOS %2
        mov ax, %6
        STR si, %1
        call leaves
%endmacro

; INTERNAL ax [, word]: a call to INT 2Fh with a word on the stack, which must be DOS's own.
%macro INTERNAL 1-2 0
        mov [own_sp], sp
        mov ss, [dos_segment]
        mov sp, 0A00h
        mov ax, %2
        push ax
        mov ax, %1
        clc
        int 2Fh
        mov ss, [cs:own_ss]
        mov sp, [cs:own_sp]
        call save
%endmacro

        jmp begin_corners

al_to_carry:
        cmp byte [r_ax], 1
        cmc
        sbb al, al
        mov [r_flags], al
        mov byte [r_ax+1], 0
        ret

outcome:
        test byte [r_flags], 1
        jnz .failed
        jmp check
.failed:
        push word [r_ax]
        push si
        DOS 5900h, 0
        pop si
        call begin
        STR si, "error"
        call append
        pop ax
        call spaced
        mov ax, [r_ax]
        call spaced
        mov ax, [r_bx]
        call spaced
        mov al, [r_cx+1]
        mov byte [di], ' '
        inc di
        call hex8
        jmp finish

leaves: and ax, [r_ax]
        push ax
        push si
        call changed
        pop si
        call begin
        mov al, [r_flags]
        and al, 1
        add al, '0'
        stosb
        pop ax
        call spaced
        mov ax, bp
        call spaced
        jmp finish

spaced: mov byte [di], ' '
        inc di
        xchg al, ah
        call hex8
        xchg al, ah
        jmp hex8

dos_segment: dw 0
own_ss: dw 0
own_sp: dw 0

begin_corners:
        DOS 5200h
        mov ax, [r_es]
        mov [dos_segment], ax
        mov [own_ss], ss
