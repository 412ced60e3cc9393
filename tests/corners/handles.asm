; The state of handles and processes, as programs can see it.
%include "corners.inc"

%macro INFO 1
        DOS 4400h, [h1]
        CHECK {%1}, [r_dx]
%endmacro

%macro POSITION 1
        DOS 4201h, [h1], 0, 0
        CHECK {%1}, [r_ax]
%endmacro

; CHILD "name", "path": start SELF.COM, which leaves its PSP, its MCB's name and its path in this program.
%macro CHILD 2
        mov [where], cs
        FRESH
        call make_child
        RUN %2
        TEXT {%1, ", path"}, buf2
%endmacro

        WITH 2
        INFO "a new handle"
        DOS 4000h, [h1], 0, buf
        INFO "after writing nothing"
        WITH 2
        DOS 5701h, [h1], 1, 21h
        INFO "after setting the time"
        DOS 4000h, [h1], 1, buf
        DOS 3E00h, [h1]
        OPEN h1, 0
        DOS 5700h, [h1]
        cmp word [r_dx], 21h
        IS "a write undoes a time that was set", ne
        WITH 2
        DOS 4000h, [h1], 1, buf
        DOS 4500h, [h1]
        DOS 3E00h, [r_ax]
        INFO "after closing a duplicate"
        FRESH
        PATH 3C00h, "NEW"
        KEEP h1
        INFO "a created file"
        WITH 82h
        DOS 440Ah, [h1]
        CHECK "440A of a private handle", [r_dx]
        WITH 2
        DOS 4401h, [h1], 0, 100h
        DOS 440Ah, [h1]
        CHECK "440A after 4401 with bit 8", [r_dx]
        WITH 2, "NUL"
        DOS 3F00h, [h1], 5, buf
        DOS 4000h, [h1], 0, buf
        INFO "NUL read and then written"
        DOS 4401h, [h1], 0, 24h
        INFO "NUL made raw"
        DOS 4000h, [h1], 7, buf
        POSITION "position of raw NUL"
        DOS 4202h, [h1], 0, 3
        CHECK "seek from the end of NUL", [r_ax]
        DOS 5701h, [h1], 1, 21h
        DOS 5700h, [h1]
        CHECK "time set on NUL", [r_dx]
        RANGE 1, h1, 0, 1
        CHECK "unlock a device"
        WITH 2
        DOS 4201h, [h1], -1, -5
        CHECK "seek before the start", [r_ax]
        DOS 3F00h, [h1], 5, buf
        CHECK "read there", [r_ax]
        DOS 4200h, [h1], 0, 1000
        DOS 3F00h, [h1], 5, buf
        CHECK "read beyond the end", [r_ax]
        POSITION "position after that"
        DOS 4406h, [h1]
        CHECK "4406 beyond the end", [r_ax]
        DOS 4200h, [h1], 0, 2
        DOS 4406h, [h1]
        CHECK "4406 at a Ctrl-Z", [r_ax]
        WITH 0
        DOS 4407h, [h1]
        CHECK "4407 on a read handle", [r_ax], 0FFh
        FRESH
        DOS 4301h, 0, 0, f_txt
        OPEN h1, 2
        DOS 3E00h, [h1]
        DOS 4300h, 0, 0, f_txt
        CHECK "archive bit after a clean close", [r_cx]
        STR di, "NEW"
        DOS 5600h, 0, 0, f_txt
        PATH 4300h, "NEW"
        CHECK "archive bit after a rename", [r_cx]
        SETATTR "DIR", 2
        SETATTR "DIR", 21h
        FRESH
        PATH 4E00h, "NUL.TXT"
        BYTES "search for a device: attribute", dta+15h, 1
        PATH 4E00h, "f*.t?t", 27h
        BYTES "search: drive, pattern and attributes", dta, 13
        PATH 4E00h, "DIR\*.*", 10h
        TEXT "first in a directory", dta+1Eh
        PATH 4E00h, "DIR\*.*", 0
        TEXT "first file in a directory", dta+1Eh
        PATH 4E00h, "DIR\?", 10h
        TEXT "one wild character", dta+1Eh
        PATH 3B00h, "DIR"
        mov si, buf
        DOS 4700h, 0, 0, 0
        TEXT "current directory", buf+3
        FRESH
.deep:  inc byte [h1]
        PATH 3900h, "D"
        jc .deepest
        PATH 3B00h, "D"
        jnc .deep
.deepest:
        OUTCOME "mkdir too deep"
        mov si, buf
        DOS 4700h, 0, 0, 0
        TEXT "the deepest directory", buf+3
        PATH 3C00h, "LONGNAME.TXT"
        OUTCOME "a file in it"

        CHILD "child by its name", "SELF.COM"
        BYTES "its PSP up to the parent", buf, 2
        BYTES "its handles", buf+1Dh, 15
        BYTES "its count of handles", buf+32h, 4
        BYTES "its DOS call", buf+50h, 3
        BYTES "its CP/M call", buf+5, 3
        DOS 4D00h
        CHECK "its status", [r_ax]
        DOS 4D00h
        CHECK "its status again", [r_ax]
        DOS 2F00h
        VALUE "the DTA after a child", [r_bx]
        FRESH
        mov dl, 'x'
        mov cl, 19h
        call 5
        VALUE "CALL 5 gets the drive", ax, 0FFh
        mov cl, 30h
        mov al, 55h
        call 5
        VALUE "CALL 5 refuses function 30h", ax, 0FFh
        DONE

make_child:
        PATH 3C00h, "SELF.COM"
        KEEP h2
        DOS 4000h, [h2], child_end - child, child
        DOS 3E00h, [h2]
        ret
child:  db 0B8h                 ; mov ax, the parent's segment
where:  dw 0
        mov es, ax
        xor si, si
        mov di, buf
        mov cx, 128
        rep movsb
        mov ds, [2Ch]
        xor si, si
.scan:  inc si
        cmp word [si-1], 0
        jne .scan
        add si, 3
.name:  lodsb                   ; DOS 4 keeps the path as given, and DOS 5 in full: take its end
        test al, al
        jnz .name
        sub si, 9
        mov di, buf2
        mov cx, 9
        rep movsb
        mov ax, 4C07h
        int 21h
child_end:
