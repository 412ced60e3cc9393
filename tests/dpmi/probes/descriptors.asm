; Functions 0000h to 000Fh, and the selectors that a client starts with.
%include "client.inc"

        lsl eax, [psp]
        VALUE "limit of the PSP", eax                                   ;= FF
        mov gs, [psp]
        mov gs, [gs:2Ch]
        VALUE "the environment has a selector", [gs:0]                  ;= 534D4F43
        mov ax, 40h
        mov gs, ax
        VALUE "selector 40h", [gs:13h], 0FFFFh                          ;= 280

        DPMI 0000h, cx, 3
        mov [v1], ax
        CHECK "allocate", eax, 7                                        ;= ok 7
        DPMI 0003h
        WORD16 "increment", ax                                          ;= ok 8
        mov bx, [v1]
        add bx, 16
        DPMI 000Bh, edi, buf
        CHECK "a new one is present data", [buf+4], 0FFFFFEFFh          ;= ok F200
        DPMI 0000h, cx, 0
        CHECK "allocate none"                                           ;= error 8021
        DPMI 0000h, cx, 8192
        CHECK "allocate too many"                                       ;= error 8011
        mov gs, bx
        DPMI 0001h
        CHECK "free"                                                    ;= ok
        VALUE "a register that held it", gs, 0FFFFh                     ;= 0
        DPMI 0001h
        CHECK "free twice"                                              ;= error 8022
        DPMI 0001h, bx, 40h
        CHECK "free one of the GDT"                                     ;= error 8022
        DPMI 0204h, bl, 21h
        mov [v2], cx
        DPMI 0007h, bx, cx
        CHECK "move the host's code"                                    ;= error 8022

        DPMI 0002h, bx, 0B800h
        mov [v2], ax
        DPMI 0002h
        cmp ax, [v2]
        IS "a segment keeps its selector", e                            ;= 1
        DPMI 0006h, bx, [v2]
        WORD16 "its base", dx                                           ;= ok 8000
        DPMI 0001h
        CHECK "free it"                                                 ;= error 8022

        DPMI 0004h, bx, [v1]
        CHECK "lock"                                                    ;= ok
        DPMI 0005h, bx, 0
        CHECK "unlock the null selector"                                ;= error 8022
        DPMI 0006h
        CHECK "base of the null selector"                               ;= error 8022
        mov gs, [v1]
        DPMI 0008h, bx, [v1], cx, 0, dx, 0FFFh
        DPMI 0007h, cx, 0, dx, 413h
        CHECK "a loaded register follows", [gs:0], 0FFFFh               ;= ok 280
        DPMI 0008h, cx, 10h, dx, 0
        CHECK "a big limit within a page"                               ;= error 8021
        DPMI 0008h, cx, 0FFFFh, dx, 0FFFFh
        lsl eax, [v1]
        VALUE "4 GiB", eax                                              ;= FFFFFFFF
        DPMI 0008h, bx, 0FFF7h
        CHECK "limit of a free one"                                     ;= error 8022

        DPMI 0009h, bx, [v1], cx, 093h
        CHECK "ring 0 is taken for ring 3"                              ;= ok
        DPMI 0009h, cx, 0ECh
        CHECK "a gate"                                                  ;= error 8021
        DPMI 0009h, cx, 0FFh
        CHECK "conforming code"                                         ;= error 8021
        DPMI 0009h, cx, 20F3h
        CHECK "the reserved bit"                                        ;= ok
        DPMI 0009h, cx, 40F7h
        lar eax, [v1]
        VALUE "expand-down", eax, 0F0FF00h                              ;= 40F700
        DPMI 0009h, cx, 073h
        CHECK "not present"                                             ;= ok
        DPMI 0009h, bx, 0FFF7h
        CHECK "rights of a free one"                                    ;= error 8022

        DPMI 000Ah, bx, cs
        mov gs, ax
        mov dword [gs:v3], 1234h
        CHECK "write through an alias of CS", [v3]                      ;= ok 1234
        DPMI 000Ah, bx, 0
        CHECK "alias of the null selector"                              ;= error 8022

        DPMI 000Bh, bx, ds, edi, buf
        DPMI 000Ch, bx, [v1]
        mov gs, bx
        CHECK "copy a descriptor", [gs:v3]                              ;= ok 1234
        DPMI 000Bh, edi, 7FFCh
        CHECK "a buffer past the limit"                                 ;= error 8021
        and byte [buf+5], 0BFh
        DPMI 000Ch, edi, buf
        CHECK "set one of ring 1"                                       ;= error 8021
        DPMI 000Ch, bx, 0FFF7h
        CHECK "set a free one"                                          ;= error 8022

        DPMI 000Dh, bx, 0Fh
        CHECK "a specific one"                                          ;= ok
        DPMI 000Dh
        CHECK "the same again"                                          ;= error 8011
        DPMI 000Dh, bx, 1007h
        CHECK "one that is not reserved"                                ;= error 8022

        mov [buf], ds
        mov word [buf+10], 0FFF7h
        DPMI 000Eh, cx, 2, edi, buf
        CHECK "get a list with a bad one"                               ;= error 8022
        VALUE "how many were done", ecx, 0FFFFh                         ;= 1
        mov word [buf], 0Fh
        DPMI 000Fh, cx, 1
        mov gs, [buf]
        CHECK "set a list", [gs:v3]                                     ;= ok 1234
        DPMI 0123h
        CHECK "an unknown function"                                     ;= error 8001
        DONE
