; Failures other than bad paths, with what function 59h says of each.
%include "corners.inc"

; FAILS "name", ax, bx, cx, dx
%macro FAILS 5
        DOS %2, %3, %4, %5
        OUTCOME {%1}
%endmacro

%macro BAD_HANDLE 1
%defstr %%ax %1
        FAILS {%%ax, " on a closed handle"}, %1, 12, 13, buf
        FAILS {%%ax, " on handle 300"}, %1, 300, 13, buf
%endmacro

%macro SUBFUNCTION 1
%defstr %%ax %1
        FAILS {"subfunction ", %%ax}, %1, 1, 5, f_txt
%endmacro

%macro BAD_DRIVE 1
%defstr %%ax %1
        FAILS {%%ax, " on drive Q"}, %1, 17, 860h, buf
%endmacro

%macro MODE 1
%defstr %%mode %1
        FRESH
        FAILS {"open in mode ", %%mode}, 3D00h+%1, 0, 0, f_txt
%endmacro

; OVER attributes: what each call does to a file that has them.
%macro OVER 1
%defstr %%bits %1
        WITH_BITS %1, {"open to write, attributes ", %%bits}, 3D01h, 0
        WITH_BITS %1, {"create plain, attributes ", %%bits}, 3C00h, 0
        WITH_BITS %1, {"create with 7, attributes ", %%bits}, 3C00h, 7
        WITH_BITS %1, {"create new, attributes ", %%bits}, 5B00h, 0
        WITH_BITS %1, {"delete, attributes ", %%bits}, 4100h, 0
        WITH_BITS %1, {"find plain, attributes ", %%bits}, 4E00h, 0
        WITH_BITS %1, {"find hidden, attributes ", %%bits}, 4E00h, 2
%endmacro
%macro WITH_BITS 4
        FRESH
        DOS 4301h, 0, %1, f_txt
        FAILS {%2}, %3, 0, %4, f_txt
%endmacro

%macro BITS_GIVEN 1
%defstr %%bits %1
        FRESH
        PATH 3C00h, "NEW", %1
        OUTCOME {"create with ", %%bits}
        FAILS {"set attributes ", %%bits}, 4301h, 0, %1, f_txt
        mov word [buf], '.'
        FAILS {"temporary with ", %%bits}, 5A00h, 0, %1, buf
%endmacro

%macro ACTION 1
%defstr %%action %1
        FRESH
        mov si, f_txt
        DOS 6C00h, 2, 0, %1
        OUTCOME {"6C on a file, action ", %%action}, [r_cx]
        STR si, "NEW"
        DOS 6C00h, 2, 0, %1
        OUTCOME {"6C on nothing, action ", %%action}, [r_cx]
        STR si, "NUL"
        DOS 6C00h, 2, 0, %1
        OUTCOME {"6C on a device, action ", %%action}, [r_cx]
%endmacro

; BUSY "name", mode, ax: a call on a file that is open.
%macro BUSY 3
        WITH %2
        STR di, "NEW"
        FAILS {%1}, %3, 0, 0, f_txt
%endmacro

        FRESH
        EACH BAD_HANDLE, 3E00h, 3F00h, 4000h, 4200h, 4203h, 4400h, 4401h, 4402h, 4406h, 4407h, 440Ah
        EACH BAD_HANDLE, 440Ch, 4500h, 4600h, 5700h, 5701h, 5C00h, 5C01h, 6800h
        EACH SUBFUNCTION, 4203h, 4302h, 4420h, 4B02h, 4B07h, 5709h, 5809h, 5C02h, 5D07h, 5D20h, 5E02h
        EACH SUBFUNCTION, 5E09h, 5F02h, 6500h, 6524h, 6600h, 6603h, 6902h
        EACH BAD_DRIVE, 4404h, 4405h, 4408h, 4409h, 440Dh, 440Eh, 440Fh, 6900h
        EACH MODE, 03h, 04h, 08h, 50h, 70h, 80h, 0C2h
        EACH OVER, 1, 2, 4, 6
        EACH BITS_GIVEN, 10h, 27h, 40h, 80h, 100h
        EACH ACTION, 0, 1, 2, 3, 10h, 11h, 12h, 20h, 101h, 201h

        FRESH
        mov si, buf
        FAILS "47 on drive Q", 4700h, 0, 0, 17
        FAILS "5F07 on drive Q", 5F07h, 0, 0, 16
        FAILS "4401 with a high byte", 4401h, 1, 0, 200h
        FAILS "440B with no retries", 440Bh, 0, 1, 0
        FAILS "440D in another category", 440Dh, 3, 160h, buf
        FAILS "4404 on a disk", 4404h, 3, 1, buf
        FAILS "48 for too much", 4800h, 0FFFFh, 0, 0
        mov ax, cs
        add ax, 5
        mov es, ax
        FAILS "49 inside a block", 4900h, 0, 0, 0
        FAILS "67 for FFFFh", 6700h, 0FFFFh, 0, 0
        FAILS "6501 into 4 bytes", 6501h, -1, 4, -1
        PATH 4E00h, "F.TXT"
        FAILS "4F at the end", 4F00h, 0, 0, 0
        WITH 0
        FAILS "write to a read handle", 4000h, [h1], 1, buf
        FAILS "cut through a read handle", 4000h, [h1], 0, buf
        FAILS "4402 on a file", 4402h, [h1], 1, buf
        FAILS "440C on a file", 440Ch, [h1], 37Fh, buf
        FAILS "46 onto handle 20", 4600h, [h1], 20, 0
        RANGE 1, h1, 0, 5
        OUTCOME "unlock what is not locked"
        RANGE 0, h1, 0, 5
        RANGE 0, h1, 4, 5
        OUTCOME "lock twice"
        WITH 1
        FAILS "read from a write handle", 3F00h, [h1], 1, buf
        FAILS "read nothing from a write handle", 3F00h, [h1], 0, buf
        WITH 0, "NUL"
        FAILS "write to a read handle of NUL", 4000h, [h1], 1, buf
        FRESH
        PATH 3A00h, "DIR"
        OUTCOME "rmdir with a file inside"
        RENAME "DIR", "EMPTY\DIR"
        RENAME "F.TXT", "A:F.TXT"
        RENAME "F.TXT", "DIR\F.TXT"
        RENAME "DIR", "NEW"

        BUSY "open a file that denies all", 12h, 3D40h
        BUSY "open it in compatibility mode", 12h, 3D00h
        VALUE "INT 24h calls for that", [crits]
        BUSY "create over it", 12h, 3C00h
        VALUE "INT 24h calls for the create", [crits]
        WITH 12h
        mov si, f_txt
        FAILS "6C without INT 24h", 6C00h, 2000h, 0, 1
        VALUE "INT 24h calls for 6C", [crits]
        WITH 2
        OPEN h3, 2
        RANGE 0, h1, 0, 5
        FAILS "read a locked byte in compatibility mode", 3F00h, [h3], 1, buf
        FAILS "write it", 4000h, [h3], 1, buf
        VALUE "INT 24h calls for both", [crits]
        FAILS "the next error is its own", 3E00h, 19, 0, 0

        FRESH
.fill:  DOS 4500h, 0
        jnc .fill
        OUTCOME "duplicate with no handle left"
        FAILS "open with no handle left", 3D00h, 0, 0, f_txt
        PATH 3D00h, "A,B"
        OUTCOME "open a bad name with no handle left"
        FRESH
        PUT "EMPTY.COM", ""
        RUN "EMPTY.COM"
        OUTCOME "run an empty file"
        RUN "DIR"
        OUTCOME "run a directory"
        DONE
