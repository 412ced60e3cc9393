; DOS calls with selectors, from a client in extended memory.
%include "client.inc"

        DOS 4800h, ebx, 1800h
        CHECK "allocate"                                                ;= ok
        mov gs, ax
        DPMI 0006h, bx, ax
        cmp cx, 11h
        IS "it is extended memory", ae                                  ;= 1
        mov dword [gs:dword 0FFFBh], 'LAST'
        STR edx, "BIG.DAT"
        DOS 3C00h, cx, 0
        WORD16 "create", ax                                             ;= ok 5
        push gs
        pop ds
        DOS 4000h, bx, 5, ecx, 1FFFFh >> (32 - WIDTH) / 16, edx, 0
        push es
        pop ds
        CHECK "write past the limit or nearly 64 KiB", eax, 0FFFFh      ;= ok FFFF / error 5
%if WIDTH = 32
        push gs
        pop ds
        DOS 4000h, ecx, 17000h
        push es
        pop ds
%endif
        DOS 4201h, cx, 0, dx, 0
        WORD16 "position", ax                                           ;= ok FFFF / ok 7000
        DOS 4200h, cx, 0, dx, 0
        push gs
        pop ds
        DOS 3F00h, ecx, 0FFFFh, edx, (WIDTH - 16) * 100h
        push es
        pop ds
        WORD16 "read", ax                                               ;= ok FFFF
        VALUE "its end", [gs:dword 0FFFBh + (WIDTH - 16) * 100h]        ;= 5453414C
        DOS 3E00h
        DOS 3F00h, ecx, 1, edx, buf
        CHECK "read a closed handle"                                    ;= error 6
        push gs
        pop es
        DOS 4A00h, ebx, 10h
        mov ax, gs
        lsl eax, eax
        VALUE "resize", eax                                             ;= FF
        DOS 4900h
        push ds
        pop es
        CHECK "free", gs, 0FFFFh                                        ;= ok 0

        STR edx, "BIG.DAT"
        STR edi, "NEW.DAT"
        DOS 5600h
        CHECK "rename"                                                  ;= ok
        DOS 1A00h, edx, buf
        STR edx, "*.DAT"
        DOS 4E00h, cx, 0
        TEXT "search", buf + 1Eh                                        ;= NEW.DAT
        DOS 4F00h
        CHECK "search on"                                               ;= error 12
        DOS 2F00h
        sub bx, buf
        VALUE "the DTA", ebx, 0FFFFh                                    ;= 0
        STR esi, "NEW.DAT rest"
        DOS 2900h, edi, buf + 80h
        TEXT "what parsing leaves", esi                                 ;=  rest
        DOS 0F00h, edx, buf + 80h
        mov dword [buf+80h+21h], 1FFh
        DOS 2100h
        VALUE "a record by FCB", [buf+7Bh]                              ;= 5453414C
        STR edx, "SUB"
        DOS 3900h
        DOS 3B00h
        DOS 4700h, dl, 0, esi, buf
        TEXT "current directory", buf                                   ;= SUB
        STR esi, "..\X"
        DOS 6000h, edi, buf
        TEXT "true name", buf                                           ;= C:\X
        STR edx, "printed: up to the dollar", 13, 10, "$"               ;= up to the dollar
        DOS 0900h

        DOS 6200h
        cmp bx, [psp]
        IS "the PSP is a selector", e                                   ;= 1
        DOS 5000h
        DOS 3400h
        VALUE "InDOS", [es:bx], 0FFh                                    ;= 0
        DOS 2560h, edx, main
        DOS 3560h
        sub bx, main
        VALUE "vectors are those of protected mode", ebx, 0FFFFh        ;= 0

%if WIDTH = 32
        mov dword [buf], tail
        mov [buf+4], ds
%else
        mov word [buf], 0
        mov word [buf+2], tail
        mov [buf+4], ds
%endif
        STR edx, "\CHILD.COM"
        DOS 4B00h, ebx, buf
        CHECK "EXEC"                                                    ;= ok
        DOS 4D00h
        VALUE "the child saw its tail and environment", eax, 0FFh       ;= 9D
        DONE

tail:   db 1, "Z", 13
