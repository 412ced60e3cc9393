; One of two programs, with CodeView's records as Microsoft's compilers write them.
;
; BASIC:   count% = 7: title$ = "tea": DIM grid%(1 TO 2, 0 TO 2): Show count%, title$, grid%()
; FORTRAN: INTEGER*2 COUNT, GRID(2,3); CHARACTER*3 TITLE; COMPLEX Z; PARAMETER (LIMIT = 9)
;          CALL SHOW(COUNT, TITLE, GRID)

%macro counted 1
        db %strlen(%1), %1
%endmacro
%include "codeview-3.inc"

DATA equ (data - image) / 16
        db 'MZ'
        dw (base - $$) % 512, (base - $$ + 511) / 512, 0, 2, 10h, 0FFFFh
        dw DATA, 100h, 0, 0, 0, 1Ch, 0, 0, 0

%macro pass 1
    %ifdef FORTRAN
        push ds
    %endif
        mov ax, %1 - data
        push ax
%endmacro

image:  push ss
        pop ds
        mov [table - data + 2], ds
main:   pass count
        pass title
    %ifdef FORTRAN
        pass grid
    %else
        pass table
    %endif
        push cs
        call show
done:   mov ax, 4C00h
        int 21h
show:   push bp
        mov bp, sp
first:  nop
second: pop bp
        retf
end:

        align 16, db 0
data:   times 16 db 0
count:  dw 7
text:   db 'tea'
z:      dd 1.0, 2.5
grid:   dw 10, 20, 11, 21, 12, 22
table:  dw grid - data, 0, 0, 0, 4002h, 0, 2, 3, 0, 2, 1
%ifdef FORTRAN
    title equ text
%else
title:  dw 3, text - data
%endif

%macro static 3
        db 8 + %strlen(%1), 5
        dw %2 - data, DATA, %3
        counted %1
%endmacro

base:   db 'NB00'
        dd directory - base
module: dw 0, 0, end - image, 0, 0, 0
        counted 'P.OBJ'

%ifdef FORTRAN
lines:  counted 'p.for'
        dw 4, 1, main - image, 2, done - image, 4, first - image, 5, second - image
symbols:
        procedure 'main', 0, 0, show - image, 0, 4
        static 'COUNT', count, 81h
        static 'GRID', grid, 203h
        static 'Z', z, 8Ch
        db 14, 0Eh, 82h, 0, 4, 9, 0, 0, 0
        counted 'LIMIT'
        end_scope
        procedure 'SHOW', 0, show - image, end - show, 0, 4
        in_frame 'N', 14, 206h
        in_frame 'T', 10, 208h
        in_frame 'G', 6, 20Ah
        in_frame '__V1', -2, 0
        end_scope
all_types:
        type 8Eh, 6, 88h, 2                             ; 200h: a stride
        type 78h, 96, TYPE(81h), TYPE(200h)
        type 8Eh, 6, 88h, 4
        type 78h, 96, TYPE(201h), TYPE(202h)            ; 203h: GRID
        type 8Dh, 0, 3
        type 7Ah, 73h, TYPE(81h)
        type 76h, TYPE(205h)                            ; 206h: N
        type 7Ah, 73h, TYPE(204h)
        type 76h, TYPE(207h)                            ; 208h: T
        type 7Ah, 73h, TYPE(203h)
        type 76h, TYPE(209h)                            ; 20Ah: G
%else
lines:  counted 'P.BAS'
        dw 5, 1, main - image, 2, done - image, 3, show - image, 4, first - image, 5, second - image
symbols:
        db 5, 0
        dw main - image, end - main
        procedure 'SHOW', 0, show - image, end - show, 0, 4
        in_frame 'G%', 6, 201h
        in_frame 'N%', 10, 0A1h
        in_frame 'T$', 8, 0B7h
        end_scope
        static 'COUNT%', count, 81h
        static 'GRID%', table, 200h
        static 'TITLE$', title, 97h
        end_scope
all_types:
        type 8Ch, TYPE(81h)
        type 7Ah, 74h, TYPE(200h)
%endif

%macro subsection 3
        dw %1, 1
        dd %2 - base
        dw %3 - %2
%endmacro
directory:
        dw 4
        subsection 101h, module, lines
        subsection 105h, lines, symbols
        subsection 104h, symbols, all_types
        subsection 103h, all_types, directory
        db 'NB00'
        dd $ + 4 - base
