; Functions 01xxh and 05xxh to 08xxh. Run with 8 MiB.
%include "client.inc"

; Points GS at BX:CX.
%macro SHOW 0
        pushad
        DPMI 0007h, dx, cx, cx, bx, bx, [v3]
        mov gs, bx
        popad
%endmacro

        DPMI 0100h, bx, 1800h
        mov [v1], dx
        mov [v2], ax
        CHECK "DOS memory"                                              ;= ok
        lsl eax, [v1]
        VALUE "its limit", eax                                          ;= 17FFF
        DPMI 0006h, bx, [v1]
        shrd dx, cx, 4
        cmp dx, [v2]
        IS "its base", e                                                ;= 1
        xor eax, eax
        add bx, 8
        lsl ax, bx
        VALUE "the limit of the next selector", eax                     ;= 7FFF / 0
        DPMI 0102h, bx, 10h, dx, [v1]
        lsl eax, [v1]
        VALUE "shrink it", eax                                          ;= FF
        DPMI 0102h, bx, 0F000h
        CHECK "grow it too far"                                         ;= error 8
        cmp bx, 8000h
        IS "the most that it could have", a                             ;= 1
        DPMI 0101h
        CHECK "free DOS memory"                                         ;= ok
        DPMI 0101h
        CHECK "free it twice"                                           ;= error 8022
        DPMI 0102h
        CHECK "resize it when free"                                     ;= error 8022
        DPMI 0100h, bx, 0FFFFh
        CHECK "too much DOS memory"                                     ;= error 8

        DPMI 0000h, cx, 1
        mov [v3], ax
        DPMI 0008h, bx, ax, cx, 0, dx, 0FFFFh
        DPMI 0500h, edi, buf
        CHECK "the largest block", [buf]                                ;= ok 7A7000
        VALUE "pages in all", [buf+18h]                                 ;= 7D0
        DPMI 0501h, bx, 7Ah, cx, 7001h
        CHECK "a byte more"                                             ;= error 8012
        DPMI 0501h, bx, 7Ah, cx, 7000h
        CHECK "all of it"                                               ;= ok
        SHOW
        mov byte [gs:0], 1
        DPMI 0502h
        CHECK "free"                                                    ;= ok
        DPMI 0502h
        CHECK "free twice"                                              ;= error 8023
        DPMI 0503h, bx, 1
        CHECK "resize a free one"                                       ;= error 8023
        DPMI 0501h, bx, 0, cx, 0
        CHECK "nothing"                                                 ;= error 8021
        DPMI 0501h, bx, 0FFFFh, cx, 0FFFFh
        CHECK "4 GiB"                                                   ;= error 8012
        DPMI 0501h, bx, 100h, cx, 0
        CHECK "more than there is"                                      ;= error 8013

        DPMI 0501h, bx, 0, cx, 2001h
        SHOW
        VALUE "a new block is clear", [gs:0]                            ;= 0
        mov dword [gs:2000h], 0CAFEh
        mov [v1], cx
        mov [v1+2], bx
        push si
        push di
        DPMI 0501h, bx, 0, cx, 1
        pop di
        pop si
        DPMI 0503h, bx, 1, cx, 0
        SHOW
        CHECK "a block that grows keeps its data", [gs:2000h]           ;= ok CAFE
        mov [v2], cx
        mov [v2+2], bx
        DPMI 0503h, bx, 0, cx, 10h
        cmp cx, [v2]
        IS "a block that shrinks stays", e                              ;= 1
        DPMI 0503h, bx, 0, cx, 0
        CHECK "resize to nothing"                                       ;= error 8021
        DPMI 050Ah
        WORD16 "its size", di                                           ;= ok 10
        DPMI 050Ah, si, 7777h
        CHECK "the size of no block"                                    ;= error 8023
        DPMI 050Bh, edi, buf
        CHECK "what the client has", [buf+14h]                          ;= ok A000

        DPMI 0504h, ebx, 0, ecx, 1000000h, edx, 0
        CHECK "reserve more than there is"                              ;= ok
        mov [v1], esi
        mov cx, bx
        shr ebx, 16
        SHOW
        mov dword [buf], 00010009h
        DPMI 0507h, ebx, 1000h, ecx, 2, edx, buf
        CHECK "commit"                                                  ;= ok
        mov dword [gs:1000h], 5
        DPMI 0506h, ebx, 0, ecx, 4
        CHECK "the first attributes", [buf]                             ;= ok 90000
        VALUE "the next attributes", [buf+4]                            ;= 1
        DPMI 0507h, ebx, 1000h, ecx, 1
        DPMI 0507h, edx, buf + 2
        CHECK "a page that was given up is clear", [gs:1000h]           ;= ok 0
        mov dword [buf], 00030009h
        DPMI 0507h, ebx, 5000h, ecx, 2, edx, buf
        CHECK "protect an uncommitted page"                             ;= error 8002
        VALUE "how many were done", ecx                                 ;= 1
        DPMI 0506h, ebx, 1000000h
        CHECK "attributes past the end"                                 ;= error 8025
        DPMI 0504h, ebx, 123h, ecx, 1, edx, 1
        CHECK "an address within a page"                                ;= error 8025
        DPMI 0504h, ebx, 1000h
        CHECK "an address that is taken"                                ;= error 8012
        DPMI 0504h, ebx, 400000h, ecx, 1000h
        CHECK "an address that is free", ebx                            ;= ok 400000
        mov [v1], esi
        DPMI 0504h, ebx, 401000h
        mov bx, 40h
        xor cx, cx
        SHOW
        mov dword [gs:0], 77h
        DPMI 0505h, esi, [v1], ecx, 2000h, edx, 3, ebx, v3, edi, 1
        CHECK "a descriptor moves with its block", [gs:0]               ;= ok 77
        DPMI 0505h, edx, 4
        CHECK "unknown flags"                                           ;= error 8021
        DPMI 0508h
        CHECK "map a device"                                            ;= error 8001
        DPMI 0509h
        CHECK "map DOS memory"                                          ;= error 8001

        xor ebp, ebp
%assign function 600h
%rep 8
        DPMI function, bx, 10h, cx, 0, si, 0, di, 1000h
        adc ebp, 0
%assign function function + 1 + (function & 3) / 3 * 0FCh
%endrep
        VALUE "failures to lock, unlock or discard", ebp                ;= 0
        DPMI 0604h
        WORD16 "page size", cx                                          ;= ok 1000
        DPMI 0800h, bx, 20h, cx, 0
        WORD16 "map memory", bx                                         ;= ok 20
        DPMI 0801h
        CHECK "unmap it"                                                ;= ok
        DPMI 0800h, bx, 0C000h
        CHECK "map a device that is not there"                          ;= error 8021
        DPMI 0801h
        CHECK "unmap that"                                              ;= error 8025
        DONE
