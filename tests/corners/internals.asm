; The helpers of INT 2Fh AH=12h, the server calls, and the tables that utilities read.
%include "corners.inc"

%macro ZERO 1
        VALUE {%1}, [r_flags], 40h
%endmacro

%macro SEPARATOR 1
        INTERNAL 1204h, %1
        ZERO {"1204 on ", %1}
%endmacro

%macro DRIVE_IN 1
        STR si, %1
        mov bp, si
        INTERNAL 121Ah
        mov ax, [r_si]
        sub ax, bp
        mov ah, [r_ax]
        VALUE {"121A on <", %1, ">: drive and length"}, ax
%endmacro

%macro COMPARE 2
        STR si, %1
        STR di, %2
        INTERNAL 121Eh
        ZERO {"121E on <", %1, "> <", %2, ">"}
%endmacro

%macro YEAR 1
%defstr %%year %1
        mov cx, %1
        INTERNAL 121Bh
        LOW {"121B in year ", %%year}
%endmacro

; SERVER ax, cx, "path" [, "path"]: through function 5D00h.
%macro SERVER 3-4 ""
        mov word [list], %1
        mov word [list+4], %2
        STR ax, %3
        mov [list+6], ax
        mov [list+8], ax
        STR ax, %4
        mov [list+10], ax
        DOS 5D00h, 0, 0, list
%endmacro

%macro EXISTS 2
        PATH 4300h, %2
        CHECK {%1}
%endmacro

        mov [list+12], cs
        mov [list+14], cs
        mov [list+20], cs
        FRESH
        INTERNAL 1200h
        LOW "1200"
        INTERNAL 1202h, 21h
        VALUE "1202: offset", [r_bx]
        VALUE "1202: segment", [r_es]
        INTERNAL 1203h
        mov bp, [r_ds]
        DOS 5200h
        cmp bp, [r_es]
        IS "1203 gives the segment of the list of lists", e
        EACH SEPARATOR, "\", "/", ":", "a"
        STR si, "a/b.c"
        mov di, buf
        INTERNAL 1211h
        TEXT "1211", buf
        sub word [r_di], buf
        VALUE "1211 moves DI", [r_di]
        mov di, f_txt
        INTERNAL 1212h
        VALUE "1212", [r_cx]
        INTERNAL 1213h, 'q'
        LOW "1213"
        mov si, 5
        mov di, 5
        INTERNAL 1214h
        ZERO "1214 on equal pointers"
        mov si, 5
        mov di, 6
        INTERNAL 1214h
        ZERO "1214 on unequal pointers"
        mov bx, 300
        INTERNAL 1216h
        VALUE "1216 beyond the table", [r_flags], 1
        INTERNAL 1217h, 2
        mov ds, [r_ds]
        mov ax, [si]
        push cs
        pop ds
        VALUE "1217 gives the CDS of C:", ax
        INTERNAL 1217h, 26
        VALUE "1217 beyond the table", [r_flags], 1
        EACH DRIVE_IN, "c:x", "x", "", "@:x"
        EACH YEAR, 0, 1, 20
        mov si, months
        mov cx, 3
        mov dx, 10
        INTERNAL 121Ch
        VALUE "121C", [r_dx]
        mov si, months
        xor cx, cx
        mov dx, 70
        INTERNAL 121Dh
        VALUE "121D: month", [r_cx]
        VALUE "121D: day", [r_dx]
        COMPARE "a/b", "A\B"
        COMPARE "a", "ab"
        mov bx, 3
        INTERNAL 1220h
        VALUE "1220", [r_di]
        mov bx, 20
        INTERNAL 1220h
        VALUE "1220 beyond the table: carry", [r_flags], 1
        LOW "1220 beyond the table"
        mov si, f_txt
        INTERNAL 1225h
        VALUE "1225", [r_cx]
        DOS 3E00h, 19
        INTERNAL 122Dh
        VALUE "122D", [r_ax]
        INTERNAL 1240h
        CHECK "1240"

        WITH 42h
        DOS 4200h, [h1], 0, 7
        mov bx, [h1]
        INTERNAL 1220h
        mov es, [r_es]
        mov bl, [es:di]
        INTERNAL 1216h
        mov ds, [r_es]
        mov si, di
        mov di, buf
        mov cx, 3Bh
        rep movsb
        push cs
        pop ds
        BYTES "SFT: count, mode, attributes, flags", buf, 7
        BYTES "SFT: size and position", buf+11h, 8
        BYTES "SFT: name", buf+20h, 11

        PATH 3B00h, "\"
        PATH 3900h, "S"
        TOUCH "S\A1.TMP"
        TOUCH "S\A2.TMP"
        TOUCH "S\H.TMP"
        PATH 4301h, "S\H.TMP", 2
        SERVER 5600h, 0, "C:\S\A?.TMP", "C:\S\B?.*"
        CHECK "server renames by pattern"
        EXISTS "the second was renamed", "S\B2.TMP"
        SERVER 4100h, 0, "C:\S\*.TMP"
        CHECK "server deletes by pattern"
        EXISTS "the second was deleted", "S\B2.TMP"
        EXISTS "the hidden one stays", "S\H.TMP"
        SERVER 4100h, 0, "C:\S\*.TMP"
        OUTCOME "server deletes nothing"
        SERVER 3D00h, 16h, "C:\S\H.TMP"
        CHECK "server opens", [r_ax]
        mov ax, [r_ax]
        mov [list+2], ax
        SERVER 3E00h, 0, ""
        CHECK "server closes"
        SERVER 4300h, 0, "C:\S"
        CHECK "server returns CX", [r_cx]
        SERVER 3D00h, 16h, "C:\S\MISSING"
        OUTCOME "server fails"
        PATH 3D00h, "S\H.TMP"
        KEEP h1
        SERVER 1900h, 0, "C:\S\H.TMP"
        DOS 5D02h, 0, 0, list
        CHECK "5D02"
        DOS 5D06h
        VALUE "5D06: bytes to swap always", [r_dx]
        VALUE "5D06: bytes to swap in DOS", [r_cx]
        mov bp, [r_si]
        DOS 3400h
        sub bx, bp
        VALUE "InDOS within the area", bx
        DOS 5D0Bh
        CHECK "5D0B"
        mov si, [r_si]
        mov ds, [r_ds]
        mov ax, [si]
        push cs
        pop ds
        VALUE "5D0B: areas", ax

        DOS 5200h
        mov ds, [r_es]
        lea si, [bx-0Ch]
        mov di, buf
        mov cx, 60h
        rep movsb
        push cs
        pop ds
        BYTES "list of lists: sharing retries", buf, 4
        BYTES "list of lists: largest sector", buf+0Ch+10h, 2
        BYTES "list of lists: drive letters", buf+0Ch+21h, 1
        BYTES "list of lists: NUL's attributes", buf+0Ch+26h, 2
        BYTES "list of lists: NUL's name and joined drives", buf+0Ch+2Ch, 9
        BYTES "list of lists: offset of the first SFT", buf+0Ch+4, 2
        DONE
months: db 31, 28, 31, 30
list:   times 11 dw 0
