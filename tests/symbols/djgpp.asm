; The shape of a DJGPP program, with COFF's own lines for old.c and stabs for new.c. It cannot run.

        db 'MZ'
        dw 32, 1, 0, 2
        times 22 db 0
coff:   dw 14Ch, 3
        dd 0, symbols - coff, (strings - symbols) / 18
        dw 0, 0

%macro name 1
        db %1
        times 8 - %strlen(%1) db 0
%endmacro

%macro header 7 ; name, address, size, start, lines, their count, flags
        name %1
        dd %2, %2, %3, %4 - coff, 0, %5 - coff
        dw 0, %6
        dd %7
%endmacro
        header '.text', 1000h, 40h, text, lines, 3, 20h
        header '.stab', 0, stab_names - stabs, stabs, coff, 0, 200h
        header '/4', 0, lines - stab_names, stab_names, coff, 0, 200h

text:   times 40h nop

%macro stab 4 ; name, kind, line, value
        dd %1 - stab_names
        dw %2, %3
        dd %4
%endmacro
stabs:  stab stab_names.file, 64h, 0, 1020h
        stab stab_names.function, 24h, 0, 1020h
        stab stab_names, 44h, 30, 0
        stab stab_names, 44h, 31, 3
stab_names: db 0
.file:  db 'new.c', 0
.function: db 'helper:f(0,1)', 0

%macro line 2
        dd %1
        dw %2
%endmacro
lines:  line 2, 0
        line 1003h, 2
        line 1010h, 4

%macro symbol 4 ; value, section, class, how many records more
        dd %1
        dw %2, 0
        db %3, %4
%endmacro
symbols: name '.file'
        symbol 0, -2, 103, 1
        name 'old.c'
        times 10 db 0
        name '_main'
        symbol 1000h, 1, 2, 1
        dd 0, 20h
        times 10 db 0
        name '.bf'
        symbol 1000h, 1, 101, 1
        dd 0, 10
        times 10 db 0
        dd 0, strings.long - strings
        symbol 1030h, 1, 2, 0
strings: dd .end - strings
        db '.stabstr', 0
.long:  db '_a_long_name', 0
.end:
