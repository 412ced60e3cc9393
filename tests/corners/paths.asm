; Every call that takes a path, on every odd path.
%include "corners.inc"

; ON_ALL "name", ax, routine: the routine gets the path in DX and SI, and AX.
%macro ON_ALL 3
        STR si, %1
        mov ax, %2
        mov bp, %3
        call on_all
%endmacro

        mov byte [folder+1], 'A'
        ON_ALL "open", 3D00h, plain
        ON_ALL "create", 3C00h, plain
        ON_ALL "create new", 5B00h, plain
        ON_ALL "open or create", 6C00h, extended
        ON_ALL "temporary", 5A00h, plain
        ON_ALL "delete", 4100h, plain
        ON_ALL "get attributes", 4300h, plain
        ON_ALL "set attributes", 4301h, plain
        ON_ALL "find", 4E00h, with_directories
        ON_ALL "mkdir", 3900h, plain
        ON_ALL "rmdir", 3A00h, plain
        ON_ALL "chdir", 3B00h, plain
        ON_ALL "rename from", 5600h, from
        ON_ALL "rename to", 5600h, onto
        ON_ALL "overlay", 4B03h, overlay
        ON_ALL "truename", 6000h, truename
        DONE

with_directories:
        mov cx, 16h
plain:  DOS ax
        ret
extended:
        DOS ax, 2, 0, 11h
        ret
from:   STR di, "RENAMED"
        jmp plain
onto:   mov di, dx
        mov dx, f_txt
        jmp plain
overlay:
        mov bx, cs
        add bx, 700h
        mov [h1], bx
        mov bx, h1
        jmp plain
truename:
        mov di, dta
        jmp plain

on_all: mov [verb], si
        mov [function], ax
        mov [routine], bp
        mov word [cursor], paths
        mov byte [trial], 0
.next:  FRESH
        mov di, buf
        mov si, [verb]
        call append
        mov ax, ' <'
        stosw
        mov si, [cursor]
        call append
        mov byte [di], '>'
        mov si, [cursor]
        mov di, buf2
        call append
        mov [cursor], si
        mov dx, buf2
        mov si, dx
        mov ax, [function]
        xor cx, cx
        call [routine]
        mov si, buf
        xor dx, dx
        mov bx, dta
        test byte [r_flags], 1
        jnz .outcome
        cmp byte [function+1], 60h
        je .text
        add bx, 1Eh
        cmp byte [function+1], 4Eh
        jne .outcome
.text:  call text
        jmp .printed
.outcome:
        call outcome
.printed:
        cmp word [cursor], paths_end
        jb .next
        inc byte [folder+1]
        ret
verb:   dw 0
function: dw 0
routine: dw 0
cursor: dw 0

%macro LISTED 1
        db %1, 0
%endmacro
paths:  EACH LISTED, "", " ", "C:", "C:.", "Q:X", "1:X", "C:\", "\\", "\\HOST\X", "/", ".", ".\", ".."
        EACH LISTED, "..\", ". ", ".F", "..F", "F.TXT", "f.txt", "F.TXT  ", "F       .TXT", "F. TXT", "F.TXTMORE"
        EACH LISTED, "F.TXT.", "F.TXT.X", "NOEXT.", "NOEXT. .", "NEW", "NEW NAME.A B", "LONGERTHAN8.LONG"
        EACH LISTED, "NEW;1", 'NEW"', "NEW|", `NEW\t`, "*", "*.*", "F*X.T*", "F.TXT?", "NOEXT   ?"
        EACH LISTED, "DIR", "DIR\", "DIR/G.TXT", "DIR\*.TXT", "D?R\G.TXT", "DIR\.\..\F.TXT", "DIR,\G.TXT"
        EACH LISTED, "DIR\A,B", "EMPTY", "EMPTY\.", "NODIR\X", "NODIR\*", "F.TXT\X", "*\..\F.TXT", " DIR\G.TXT"
        EACH LISTED, "NUL", "nul.x", "NUL:", "NUL ", "NUL.X.Y", "NUL.*", "C:NUL", "Q:NUL", "\NUL", "DIR\NUL"
        EACH LISTED, "NODIR\NUL", "\DEV\NUL", "/dev/nul", "C:\DEV\NUL", "DEV\NUL", "NUL\", "DIR\NUL:", "CLOCK$"
paths_end:
