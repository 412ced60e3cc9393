; Exceptions, their frames, and the watchpoints of functions 0Bxxh.
%include "client.inc"

; FAULT instruction: run it, and go on after it if it faults.
%macro FAULT 1+
        mov dword [vector], -1
        mov dword [resume], %%after
        mov dword [expected], %%at
%%at:   %1
%%after:
%endmacro

        DPMI 0202h, bl, 0
        call keep_old
%assign n 0
%rep 15
        DPMI 0203h, bl, n, cx, cs, edx, handler %+ n
%assign n n + 1
%endrep
        DPMI 0202h, bl, 13
        sub dx, handler13
        CHECK "get a handler", edx, 0FFFFh                              ;= ok 0
        DPMI 0202h, bl, 32
        CHECK "get number 32"                                           ;= error 8021
        DPMI 0203h
        CHECK "set number 32"                                           ;= error 8021
        DPMI 0203h, bl, 13, cx, 0FFF7h
        CHECK "set a bad selector"                                      ;= error 8022

        xor ecx, ecx
        FAULT div ecx
        VALUE "division", [vector]                                      ;= 0
        VALUE "at the instruction", [distance]                          ;= 0
        FAULT db 0Fh, 0FFh
        VALUE "invalid opcode", [vector]                                ;= 6
        FAULT int3
        VALUE "breakpoint", [vector]                                    ;= 3
        VALUE "after the instruction", [distance]                       ;= 1
        FAULT mov al, [8000h]
        VALUE "past the limit", [vector]                                ;= D
        FAULT mov al, [ss:8000h]
        VALUE "past the stack's limit", [vector]                        ;= C
        FAULT mov [cs:0], al
        VALUE "a write to code", [vector]                               ;= D
        mov ax, 0FFF7h
        FAULT mov gs, ax
        VALUE "a bad selector", [error]                                 ;= FFF4
        DPMI 0000h, cx, 1
        DPMI 0009h, bx, ax, cx, 73h
        FAULT mov gs, bx
        VALUE "not present", [vector]                                   ;= B

        DPMI 0501h, bx, 0, cx, 3000h
        mov [v2], di
        mov [v2+2], si
        mov dx, cx
        mov cx, bx
        mov [v3], dx
        mov [v3+2], cx
        push cx
        DPMI 0000h, cx, 1
        pop cx
        DPMI 0007h, bx, ax
        DPMI 0008h, cx, 0, dx, 2FFFh
        mov gs, bx
        mov dword [gs:1000h], 7
        mov dword [buf], 00030000h
        DPMI 0507h, esi, [v2], ebx, 0, ecx, 2, edx, buf
        CHECK "take one page away, and protect the next"                ;= ok
        FAULT mov al, [gs:8]
        VALUE "a null pointer", [vector]                                ;= E
        VALUE "its error code", [error]                                 ;= 4
        mov eax, cr2
        sub eax, [v3]
        VALUE "CR2", eax                                                ;= 8
        FAULT mov eax, [gs:1000h]
        VALUE "a protected page can be read", eax                       ;= 7
        mov ebp, 100
writes: FAULT mov dword [gs:1FFEh], -1
        dec ebp
        jnz writes
        VALUE "but not written", [error]                                ;= 7
        VALUE "also not in part", [gs:1FFEh]                            ;= 0
        push es
        push gs
        pop es
        mov edi, 2010h
        mov ecx, 100h
        std
        FAULT rep stosb
        cld
        pop es
        VALUE "a string stops at it", edi                               ;= 1FFF
        DPMI 0503h, di, [v2], si, [v2+2], bx, 0, cx, 1000h
        FAULT mov byte [gs:1000h], 1
        VALUE "a page that the block has lost is plain", [vector]       ;= FFFFFFFF
        DPMI 0502h
        FAULT mov al, [gs:8]
        VALUE "and so is a freed one", [vector]                         ;= FFFFFFFF

        DPMI 0212h, bl, 13, cx, cs, edx, extended
        DPMI 0210h
        sub dx, extended
        CHECK "an extended handler", edx, 0FFFFh                        ;= ok 0
        push 0
        pop gs
        FAULT mov al, [gs:0]
        mov ax, gs
        cmp ax, [psp]
        IS "it changed GS through its frame", e                         ;= 1

        DPMI 0203h, bl, 0, cx, cs, edx, pass_on
        DPMI 0205h, bl, 0, cx, cs, edx, interrupt0
        xor ecx, ecx
        FAULT div ecx
        VALUE "passed on, a division becomes an interrupt", [vector]    ;= 100

        DPMI 0203h, bl, 6, cx, cs, edx, abandon
        mov ebp, 300
        mov [v1], esp
again:  db 0Fh, 0FFh
abandon:
        mov ax, ds
        mov ss, ax
        mov esp, [v1]
        dec ebp
        jnz again
        sti
        VALUE "handlers need not return", ebp                           ;= 0

        mov ecx, [home]
        add ecx, watched
        shld ebx, ecx, 16
        DPMI 0B00h, dx, 0103h
        CHECK "a watchpoint of three bytes"                             ;= error 8021
        DPMI 0B00h, dx, 0104h
        CHECK "a watchpoint"                                            ;= ok
        FAULT mov al, [watched]
        VALUE "a read passes", [vector]                                 ;= FFFFFFFF
        FAULT mov [watched+3], al
        VALUE "a write traps", [vector]                                 ;= 1
        DPMI 0B02h
        WORD16 "it was hit", ax                                         ;= ok 1
        DPMI 0B03h
        DPMI 0B02h
        WORD16 "after a reset", ax                                      ;= ok 0
        DPMI 0B01h
        FAULT mov [watched], al
        VALUE "once cleared", [vector]                                  ;= FFFFFFFF
        DPMI 0B01h
        CHECK "clear it twice"                                          ;= error 8023
        DPMI 0B02h
        CHECK "its state then"                                          ;= error 8023
%rep 5
        DPMI 0B00h, bx, 70h, cx, 0, dx, 0
%endrep
        CHECK "a fifth"                                                 ;= error 8016

        DPMI 0E00h
        WORD16 "the coprocessor", ax                                    ;= ok 45
        DPMI 0E01h, bx, 3
        FAULT fld1
        VALUE "an emulated one", [vector]                               ;= 7
        DPMI 0E01h, bx, 1
        FAULT fld1
        VALUE "the real one again", [vector]                            ;= FFFFFFFF
        DPMI 0E01h, bx, 4
        CHECK "unknown bits"                                            ;= error 8021
        DONE

%assign n 0
%rep 15
handler %+ n:
        mov dword [vector], n
        jmp handler
%assign n n + 1
%endrep
handler:
        push eax
        movzx eax, word [esp+4+2*W]
        mov [error], eax
        movzx eax, word [esp+4+3*W]
        sub eax, [expected]
        mov [distance], eax
        mov eax, [resume]
        mov [esp+4+3*W], ax
        pop eax
        retf

extended:
        mov eax, [resume]
        mov [esp+2Ch], eax
        mov ax, [psp]
        mov [esp+4Ch], ax
        add esp, 20h
        retf

pass_on:
        jmp far [cs:old]

interrupt0:
        mov dword [vector], 100h
        mov eax, [resume]
        mov [esp], ax
        iret

        align 4
watched: dd 0
vector: dd 0
error:  dd 0
resume: dd 0
expected: dd 0
distance: dd 0
