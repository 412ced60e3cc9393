; Vectors, software and hardware interrupts, and functions 09xxh.
%include "client.inc"

%macro HOOK 2
        DPMI 0204h, bl, %1
        call keep_old
        DPMI 0205h, cx, cs, edx, %2
%endmacro
%macro UNHOOK 1
        DPMI 0205h, bl, %1, cx, [old+W], edx, [old]
%endmacro

        REAL
real60: add ax, bx
        stc
        retf 2
real_tick:
        inc word [cs:v2]
        iret
wait_in_real_mode:
        sti
        hlt
        hlt
        retf
        ENDREAL

        DPMI 0201h, bl, 60h, cx, [real_segment], dx, real60
        DPMI 0200h, dx, 0
        sub dx, real60
        VALUE "a real-mode vector", edx, 0FFFFh                         ;= 0
        mov bx, 2
        mov ax, 3
        clc
        int 60h
        CHECK "reflected with its flags"                                ;= error 5
        INVOKE 61h, 7
        VALUE "a null vector does nothing", eax, 0FFFFh                 ;= 7
        HOOK 60h, doubler
        INVOKE 60h, 3, bx, 2
        CHECK "a handler passes it on"                                  ;= error 8
        VALUE "and had interrupts on", [v1], 200h                       ;= 200
        UNHOOK 60h
        DPMI 0205h, cx, 0FFF7h
        CHECK "a handler with a bad selector"                           ;= error 8022
        HOOK 31h, counter
        mov dword [v1], 0
        DPMI 0003h
        WORD16 "INT 31h through a handler", ax                          ;= ok 8
        UNHOOK 31h
        VALUE "calls that it saw", [v1]                                 ;= 2

        DPMI 0900h
        CHECK "disable", eax, 0FFFFh                                    ;= ok 901
        DPMI 0902h
        CHECK "state", eax, 0FFFFh                                      ;= ok 900
        DPMI 0901h
        CHECK "enable", eax, 0FFFFh                                     ;= ok 900

        DPMI 0201h, bl, 1Ch, cx, [real_segment], dx, real_tick
        cli
        mov dword [v1], 0
        mov dword [fs:v2], 0
        HOOK 8, counter
        sti
        hlt
        hlt
        cli
        VALUE "timer interrupts", [v1]                                  ;= 2
        VALUE "that reached real mode", [fs:v2]                         ;= 2
        mov ax, ss
        cmp ax, [v3]
        IS "on the host's stack", ne                                    ;= 1
        call wait_for_ticks
        VALUE "those of real mode come here first", [v1]                ;= 4
        UNHOOK 8
        HOOK 1Ch, counter
        call wait_for_ticks
        VALUE "INT 1Ch comes up", [v1]                                  ;= 6
        VALUE "and goes down again", [fs:v2]                            ;= 6
        UNHOOK 1Ch
        DPMI 0200h
        sub dx, real_tick
        VALUE "its real-mode vector is as before", edx, 0FFFFh          ;= 0

        HOOK 23h, count_only
        mov dword [regs.flags], 0
        DPMI 0300h, bx, 23h, cx, 0, edi, regs
        CHECK "INT 23h comes up", [v1]                                  ;= ok 7
        HOOK 24h, critical
        STR edx, "A:NEW"
        DOS 3C00h, cx, 0
        IS "a write to a protected disk fails", c                       ;= 1
        VALUE "INT 24h saw the call", [v1], 0FFFFh                      ;= 3C00
        DONE

wait_for_ticks:
        mov ax, [real_segment]
        mov [regs.cs], ax
        mov word [regs.ip], wait_in_real_mode
        DPMI 0301h, bx, 0, cx, 0, edi, regs
        ret

doubler:
        pushf
        pop word [v1]
%if WIDTH = 32
        add esp, 2
%endif
        add ax, ax
        jmp far [cs:old]

; DS is the selector after CS.
count:  push ds
        push eax
        mov ax, cs
        add ax, 8
        mov ds, ax
        inc dword [v1]
        mov [v3], ss
        pop eax
        pop ds
        ret
counter:
        call count
        jmp far [cs:old]
count_only:
        call count
        iret

critical:
        mov ax, cs
        add ax, 8
        mov ds, ax
        mov ax, [esp+3*W]
        mov [v1], ax
        mov al, 3
        iret
