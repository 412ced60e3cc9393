; Functions 03xxh, 04xxh and 0A00h: calls to real mode, callbacks, raw switches, extensions.
%include "client.inc"

        REAL
add_arguments:
        mov bp, sp
        movzx eax, word [bp+4]
        add ax, [bp+6]
        push ss
        pop es
        retf 4
with_flags:
        mov ebx, 12345678h
        iret
; Counts CX down, through protected mode each time.
descend:
        jcxz .bottom
        dec cx
        push cx
        call far [cs:v1]
        pop cx
        add ax, cx
.bottom:
        retf
raw:    mov ebp, 55AA55AAh
        mov ax, [v3]
        mov cx, ax
        mov dx, ax
        mov ebx, 7000h
        mov si, [v3+2]
        mov edi, raw_back
        jmp far [v2]
        ENDREAL

        mov word [regs.eax], 3000h
        DPMI 0300h, bx, 21h, cx, 0, edi, regs
        CHECK "an interrupt", [regs.eax]                                ;= ok 5
        DPMI 0300h, edi, 7FF0h
        CHECK "a structure past the limit"                              ;= error 8021
        DPMI 0300h, edi, regs, cx, 4000h
        CHECK "too many words"                                          ;= error 8021

        mov ax, [real_segment]
        mov [regs.cs], ax
        mov word [regs.ip], add_arguments
        push word 30h
        push word 4
        DPMI 0301h, bx, 0, cx, 2
        CHECK "a procedure with arguments", [regs.eax]                  ;= ok 34
        VALUE "SS:SP stay null", [regs.sp]                              ;= 0
        mov ax, [real_segment]
        mov [regs.ss], ax
        mov word [regs.sp], 7000h
        DPMI 0301h
        mov ax, [regs.es]
        cmp ax, [real_segment]
        IS "on a stack of the client's", e                              ;= 1
        mov dword [regs.sp], 0
        mov word [regs.ip], with_flags
        mov word [regs.flags], 1
        DPMI 0302h, cx, 0
        CHECK "a procedure that ends with IRET", [regs.ebx]             ;= ok 12345678
        VALUE "its flags", [regs.flags], 1                              ;= 1

        push cs
        pop ds
        DPMI 0303h, esi, callback, edi, buf
        push es
        pop ds
        CHECK "a callback"                                              ;= ok
        mov [fs:v1], dx
        mov [fs:v1+2], cx
        mov word [regs.ip], descend
        mov dword [regs.eax], 0
        mov word [regs.ecx], 20
        DPMI 0301h, bx, 0, cx, 0, edi, regs
        CHECK "twenty deep", [regs.eax]                                 ;= ok BE
        DPMI 0304h, cx, [fs:v1+2], dx, [fs:v1]
        CHECK "free it"                                                 ;= ok
        DPMI 0304h
        CHECK "free it twice"                                           ;= error 8024
.more:  DPMI 0303h
        jnc .more
        CHECK "too many"                                                ;= error 8015

        DPMI 0305h
        WORD16 "the size of the state", ax                              ;= ok 0
        mov [old], edi
        mov [old+W], si
        mov [v1], esp
        call far [old]
        cmp esp, [v1]
        IS "saving it returns", e                                       ;= 1
        DPMI 0306h
        mov [old], edi
        mov [old+W], si
        mov [fs:v2], cx
        mov [fs:v2+2], bx
        mov [fs:v3], ds
        mov [fs:v3+2], cs
        mov ax, [real_segment]
        mov cx, ax
        mov dx, ax
        mov si, ax
        mov ebx, 7000h
        mov edi, raw
        jmp far [old]
raw_back:
        VALUE "raw switches keep EBP", ebp                              ;= 55AA55AA
        VALUE "and clear FS", fs, 0FFFFh                                ;= 0

        DPMI 0400h
        WORD16 "version", ax                                            ;= ok 5A
        VALUE "processor", ecx, 0FFh                                    ;= 4
        VALUE "interrupt controllers", edx, 0FFFFh                      ;= 870
        DPMI 0401h, edi, buf
        TEXT "the host's name", buf + 2                                 ;= rundos
        INVOKE 2Fh, 1686h
        VALUE "in protected mode", eax, 0FFFFh                          ;= 0
        STR esi, "OTHER"
        DPMI 0A00h
        CHECK "an unknown extension"                                    ;= error 8001
        INVOKE 2Fh, 168Ah
        VALUE "the same through INT 2Fh", eax, 0FFh                     ;= 8A
        STR esi, "MS-DOS"
        INVOKE 2Fh, 168Ah
        VALUE "the MS-DOS extension", eax, 0FFh                         ;= 0
        mov [old], edi
        mov [old+W], es
        mov ax, 100h
        call far [old]
        mov gs, ax
        mov ebx, ds
        and ebx, 0FFF8h
        CHECK "the limit of DS in the LDT", [gs:ebx], 0FFFFh            ;= ok 7FFF
        DONE

; Returns by RETF, after it has called `descend` with the same registers.
callback:
        mov eax, [esi]
        mov [es:edi+2Ah], eax
        add word [es:edi+2Eh], 4
        push dword [es:edi+2Ah]
        push dword [es:edi+2Eh]
        mov ax, [es:real_segment]
        mov [es:edi+2Ch], ax
        mov word [es:edi+2Ah], descend
        mov dword [es:edi+2Eh], 0
        DPMI 0301h, bx, 0, cx, 0
        pop dword [es:edi+2Eh]
        pop dword [es:edi+2Ah]
        iret
