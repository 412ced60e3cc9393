; A DPMI client that takes the steps which follow its file's end: a word with their size, then the
; steps. An exception abandons the step that caused it. It exits with 7 after the last.
%include "client.inc"

struc step
    .kind:     resb 1                   ; bits 0-2: the action; bits 5-7: the row for its results
    .borrowed: resb 1                   ; a bit for each operand that is the index of a result
    .function: resw 1
    .operands: resd 7                   ; EBX, ECX, EDX, ESI, EDI, ES unless 0, a vector
endstruc

%define results buf                     ; eight rows of EAX, EBX, ECX, EDX, ESI, EDI, CS, DS
DOS_CALL equ 5                          ; the actions below this call INT 31h
ANY_CALL equ 6
STORE    equ 7                          ; copies the operands to the offset in .function
REAL_REGISTERS equ 1800h
STEPS    equ 2000h

        xor bx, bx
hook:   DPMI 0203h, cx, cs, edx, next
        inc bx
        cmp bx, 32
        jb hook

next:   mov ax, cs
        add ax, 8
        mov ds, ax
        mov es, ax
        mov ss, ax
        mov esp, 7FF0h
        cld
        sti
        mov ebp, [cursor]
        add dword [cursor], step_size
        sub word [STEPS], step_size
        jnc .resolve
        DOS 4C07h

.resolve:
        xor ecx, ecx
.operand:
        shr byte [ebp + step.borrowed], 1
        jnc .literal
        mov eax, [ebp + step.operands + 4 * ecx]
        and eax, 63
        mov eax, [results + 4 * eax]
        mov [ebp + step.operands + 4 * ecx], eax
.literal:
        inc ecx
        cmp ecx, 7
        jb .operand

        mov al, [ebp + step.kind]
        and al, 7
        cmp al, STORE
        jne .load
        lea esi, [ebp + step.operands]
        movzx edi, word [ebp + step.function]
        rep movsd
        jmp next

.load:  mov cx, [ebp + step.operands + 20]
        jcxz .general
        mov es, cx
.general:
        mov bl, [ebp + step.operands + 24]
        mov [.vector], bl
        mov ebx, [ebp + step.operands]
        mov ecx, [ebp + step.operands + 4]
        mov edx, [ebp + step.operands + 8]
        mov esi, [ebp + step.operands + 12]
        mov edi, [ebp + step.operands + 16]
        cmp al, DOS_CALL
        mov ax, [ebp + step.function]
        je .dos
        ja .any
        and ax, 0F1Fh                   ; all the functions are within this
        int 31h
        jmp .keep
.dos:   int 21h
        jmp .keep
.any:   int 0
.vector equ $ - 1

.keep:  movzx ebp, byte [ebp + step.kind]
        and ebp, 0E0h
%assign column 0
%macro KEEP 1-*
%rep %0
        mov [ebp + results + column], %1
%assign column column + 4
%rotate 1
%endrep
%endmacro
        KEEP eax, ebx, ecx, edx, esi, edi, cs, ds
        jmp next

cursor: dd STEPS + 2

; For functions 0300h to 0302h: ask for the DOS version, or call the IRET in the BIOS.
        times REAL_REGISTERS - 100h - ($ - $$) db 0
        times 7 dd 0
        dd 3000h
        times 5 dw 0
        dw 0FF53h, 0F000h
        times STEPS - 100h - ($ - $$) db 0
