; Each way to stack keys and to read them. Starts itself as a child.
%include "probe.inc"

%macro SEND 3+
        jmp %%over
%%data: db %3
%%over: DOS %1, %2, %%over - %%data, %%data
%endmacro
%macro KEY 1
        mov ah, 10h
        int 16h
        VALUE %1, ax
%endmacro
%macro WAITING 1
        mov ah, 1
        int 16h
        mov ax, 0
        jz %%none
        inc ax
%%none: VALUE %1, ax
%endmacro

        cmp byte [80h], 0
        jne child
        PATH 3D02h, "KEYSTACK"
        KEEP h1
        PATH 3D02h, "4DOSSTAK"
        KEEP h2
        PATH 3D02h, "NDOSSTAK.X"
        KEEP h3
        DOS 4400h, [h1]
        CHECK "a device with a control channel", [r_dx]                 ;= ok C0C0
        PATH 3D00h, "KEYSTACK.DOC"
        CHECK "with an extension it is a file"                          ;= error 0002

        SEND 4403h, [h2], '"a" F1 Alt-F 13', 0
        CHECK "script", [r_ax]                                          ;= ok 0010
        KEY "text"                                                      ;= 1E61
        KEY "name"                                                      ;= 3B00
        KEY "combination"                                               ;= 2100
        KEY "code"                                                      ;= 1C0D
        SEND 4403h, [h3], "F1"
        CHECK "no NUL, so literal", [r_ax]                              ;= ok 0002
        DOS 0800h
        VALUE "through DOS", [r_ax], 0FFh                               ;= 0046
        DOS 0700h
        SEND 4000h, [h1], '"'
        KEY "a plain write is literal"                                  ;= 2822
        SEND 4403h, [h1], '0 "x"', 0
        WAITING "0 hides the next key once"                             ;= 0000
        WAITING "then it is there"                                      ;= 0001
        SEND 4403h, [h1], 'Up', 0
        DOS 0800h
        DOS 0800h
        VALUE "DOS gives 0 for an extended key", [r_ax], 0FFh           ;= 0000
        DOS 0800h
        VALUE "then its scan code", [r_ax], 0FFh                        ;= 0048

        mov ax, 0D44Fh
        xor bx, bx
        int 2Fh
        VALUE "4DOS check", ax                                          ;= 44DD
        SEND 4000h, [h1], "old"
        mov ax, 0D44Fh
        mov bx, 1
        mov cx, 4
        mov dx, words
        int 2Fh
        VALUE "4DOS load", ax                                           ;= 0000
        KEY "it replaced the stack"                                     ;= 3062
        KEY "after a delay"                                             ;= 2E63
        WAITING "empty"                                                 ;= 0000

        SEND 4403h, [h1], '"hi" Enter', 0
        mov [block+4], cs
        mov bx, block
        PATH 4B00h, "KEYSTACK.COM"
        CHECK "exec"                                                    ;= ok

        DOS 4401h, [h1], 0, 00E0h
        DOS 4000h, [h1], 0F000h, 0
        CHECK "a full stack gives a short count", [r_ax]                ;= ok 8000
        DOS 4407h, [h1]
        CHECK "and is busy", [r_ax], 0FFh                               ;= ok 0000
        SEND 4403h, [h1], '"a"', 0
        CHECK "a script that does not fit", [r_ax]                      ;= ok 0000
        DONE

child:  DOS 4500h, 1                    ; keep the echo out of the results
        KEEP h1
        DOS 3E00h, 1
        mov byte [buf], 20
        DOS 0A00h, 0, 0, buf
        DOS 4600h, [h1], 1
        BYTES "the child reads its parent's keys", buf+1, 4             ;= 0268690D
        DONE

words:  dw 3062h, 0FFFFh, 1, 2E63h
tail:   db 2, " c", 13
block:  dw 0, tail, 0, 5Ch, 0, 6Ch, 0
