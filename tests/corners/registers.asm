; What successful calls leave in the carry, in AX, and in the other registers.
; A mask hides what depends on the state of DOS's buffers.
%include "corners.inc"

; AT "name", ax, cx, "path" [, mask]
%macro AT 4-5 0FFFFh
        FRESH
        STR dx, %4
        LEAVES {%1}, %2, 1234h, %3, dx, %5
%endmacro

; ON "name", ax, cx, dx [, mask]: with F.TXT open in BX.
%macro ON 4-5 0FFFFh
        WITH 2
        LEAVES {%1}, %2, [h1], %3, %4, %5
%endmacro

; BY_FCB "name", ax [, cx]
%macro BY_FCB 2-3 0
        WITH_FCB
        LEAVES {%1}, %2, 1234h, %3, fcb
%endmacro

; PLAIN "name", ax [, dx [, mask]]
%macro PLAIN 2-4 1200h, 0FFFFh
        mov si, buf
        mov di, buf2
        LEAVES {%1}, %2, 1234h, 1234h, %3, %4
%endmacro

        FRESH
        PLAIN "0D", 0D55h, 0, 0FF00h
        PLAIN "0E", 0E55h, 2
        PLAIN "18", 1855h
        PLAIN "19", 1955h
        PLAIN "1A", 1A55h, dta
        PLAIN "1B", 1B55h, 1200h, 0FF00h
        PLAIN "1C", 1C55h, 1203h, 0FF00h
        PLAIN "1D", 1D55h
        PLAIN "1E", 1E55h
        PLAIN "1F", 1F55h
        PLAIN "20", 2055h
        PLAIN "25", 2565h
        PLAIN "2A", 2A55h, 0FFFFh, 0FF00h
        PLAIN "2C", 2C55h, 0FFFFh
        PLAIN "2E", 2E54h
        PLAIN "2F", 2F55h
        PLAIN "32", 3255h
        PLAIN "3300", 3300h, 1255h
        PLAIN "3301", 3301h, 1254h
        PLAIN "3302", 3302h, 1254h
        PLAIN "3303", 3303h
        PLAIN "3355", 3355h
        PLAIN "34", 3455h
        PLAIN "35", 3521h
        PLAIN "3700", 3700h
        PLAIN "3701", 3701h, '/'
        PLAIN "3702", 3702h
        PLAIN "3703", 3703h
        PLAIN "3704", 3704h
        PLAIN "3800", 3800h, buf
        PLAIN "3801", 3801h, buf
        PLAIN "38 set", 3801h, 0FFFFh
        PLAIN "47", 4755h
        PLAIN "47 by letter", 4755h, 3
        PLAIN "4D", 4D55h
        PLAIN "51", 5155h
        PLAIN "52", 5255h
        PLAIN "54", 5455h
        PLAIN "5800", 5800h
        PLAIN "5D06", 5D06h, buf
        PLAIN "5D0A", 5D0Ah, buf, 0FF00h
        PLAIN "59", 5955h
        PLAIN "5E00", 5E00h, buf
        PLAIN "5F07", 5F07h, 2
        PLAIN "61", 6155h
        PLAIN "62", 6255h
        PLAIN "6300", 6300h
        PLAIN "6301", 6301h
        PLAIN "64", 6400h
        PLAIN "6520", 6520h, 'a'
        PLAIN "6522", 6522h, buf
        PLAIN "6523 yes", 6523h, 'y'
        PLAIN "6523 other", 6523h, '?'
        PLAIN "6601", 6601h
        PLAIN "6D", 6D55h
        PLAIN "7143", 7143h
        PLAIN "FF", 0FF55h
        LEAVES "50", 5055h, cs, 0, 0
        LEAVES "5801", 5801h, 0, 0, 0
        LEAVES "6521", 6521h, 0, 1, f_txt, 0FF00h
        mov di, buf2
        LEAVES "6501", 6501h, -1, 41, -1
        mov di, buf2
        LEAVES "6502", 6502h, -1, 41, -1
        LEAVES "67 for 20", 6755h, 20, 0, 0
        LEAVES "440B", 440Bh, 0, 1, 3
        LEAVES "4408", 4408h, 3, 0, 0
        LEAVES "4409", 4409h, 3, 0, 1234h, 0FF00h
        LEAVES "440E", 440Eh, 3, 0, 0, 0FFh
        DOS 4800h, 1
        mov es, ax
        mov bp, ax
        DOS 4955h
        sub bp, ax
        CHECK "49 leaves the header's segment", bp
        AT "39", 3955h, 0, "NEW"
        AT "3A", 3A55h, 0, "EMPTY"
        AT "3B", 3B55h, 0, "DIR"
        AT "3B to the root", 3B55h, 0, "\"
        AT "3C", 3C55h, 0, "NEW"
        AT "3D", 3D00h, 0, "F.TXT"
        AT "41", 4155h, 0, "F.TXT", 0
        AT "4300", 4300h, 0, "DIR"
        AT "4301", 4301h, 21h, "F.TXT", 0
        AT "4E", 4E55h, 0, "F.TXT"
        AT "4E on a device", 4E55h, 0, "NUL"
        AT "5B", 5B55h, 0, "NEW"
        FRESH
        STR di, "NEW"
        LEAVES "56", 5655h, 0, 0, f_txt
        mov si, f_txt
        mov di, buf
        LEAVES "60", 6055h, 0, 0, 0, 0FF00h
        STR si, "NUL"
        mov di, buf
        LEAVES "60 on a device", 6055h, 0, 0, 0, 0
        STR si, "C:\"
        mov di, buf
        LEAVES "60 on the root", 6055h, 0, 0, 0
        ON "3E", 3E55h, 0, 0, 0FF00h
        ON "3F", 3F55h, 5, buf
        ON "40", 4055h, 5, buf
        ON "42", 4200h, 1, 2
        ON "4400", 4400h, 0, 0
        ON "4401", 4401h, 0, 0
        ON "4406", 4406h, 0, 0
        ON "4407", 4407h, 0, 0
        ON "440A", 440Ah, 0, 0
        ON "45", 4555h, 0, 0
        ON "46", 4655h, 12, 0
        ON "5700", 5700h, 0, 0
        ON "5701", 5701h, 1, 21h, 0
        ON "68", 6855h, 0, 0
        ON "6A", 6A55h, 0, 0
        WITH 2
        DOS 4000h, [h1], 1, buf
        LEAVES "3E after a write", 3E55h, [h1], 0, 0, 0FF00h
        WITH 2
        DOS 4500h, [h1]
        LEAVES "3E of a duplicate", 3E55h, [h1], 0, 0, 0FF00h
        WITH 2, "NUL"
        LEAVES "4401 on a device", 4401h, [h1], 0, 20h
        LEAVES "4406 on a device", 4406h, [h1], 0, 0, 0FFh
        LEAVES "4407 on a device", 4407h, [h1], 0, 0, 0FFh
        LEAVES "3E on a device", 3E55h, [h1], 0, 0, 0FF00h
        WITH 2
        xor si, si
        mov di, 5
        LEAVES "5C00", 5C00h, [h1], 0, 0, 0
        BY_FCB "0F", 0F55h
        BY_FCB "10", 1055h
        BY_FCB "11", 1155h
        BY_FCB "13", 1355h
        BY_FCB "14", 1455h
        BY_FCB "15", 1555h
        BY_FCB "16", 1655h
        BY_FCB "21", 2155h
        BY_FCB "22", 2255h
        BY_FCB "23", 2355h
        BY_FCB "24", 2455h
        BY_FCB "27", 2755h, 2
        BY_FCB "28", 2855h, 2

        FRESH
        PUT "RET.COM", 0C3h
        mov [block+4], cs
        mov [block+8], cs
        mov [block+12], cs
        STR dx, "RET.COM"
        DOS 4B00h, block, 1234h
        CHECK "4B00", [r_ax]
        VALUE "4B00 keeps CX", [r_cx]
        mov ax, cs
        add ax, 700h
        mov [h1], ax
        STR dx, "RET.COM"
        DOS 4B03h, h1
        CHECK "4B03", [r_ax]
        STR dx, "RET.COM"
        DOS 4B01h, block
        push word [r_ax]
        DOS 5000h, cs
        pop bp
        VALUE "4B01", bp
        DONE
