; COM2 reads "ab", CR, "cd" from a host file. It and PRN write to others.
%include "probe.inc"

        PATH 3D02h, "COM2"
        KEEP h1
        DOS 4406h, [h1]
        CHECK "a byte is waiting", [r_ax]                               ;= ok 61FF
        mov ah, 2
        mov dx, 1
        int 14h
        VALUE "INT 14h takes it", ax, 80FFh                             ;= 0061
        DOS 3F00h, [h1], 9, buf
        CHECK "a cooked read stops at CR", [r_ax]                       ;= ok 0002
        DOS 4401h, [h1], 0, 00E0h
        DOS 3F00h, [h1], 9, buf
        CHECK "a raw read goes to the end", [r_ax]                      ;= ok 0002
        STR dx, "dos"
        DOS 4000h, [h1], 3
        mov ax, 012Bh
        mov dx, 1
        int 14h
        STR dx, "page"
        DOS 4000h, 4, 4
        DOS 0500h, 0, 0, '5'
        mov ax, 0021h
        xor dx, dx
        int 17h
        DOS 4000h, 3, 1, buf
        CHECK "COM1 has nothing attached"                               ;= error 0005
        DONE
