; The shape of an LE file with the debug information of Watcom's own format. It cannot run.

        db 'MZ'
        dw 32, 1, 0, 2
        times 22 db 0

%macro field 1
        times %1 - ($ - le) db 0
%endmacro
le:     db 'LE'
        field 8
        dw 2
        field 18h
        dd 1                            ; the object of the entry point
        field 28h
        dd 1000h
        field 40h
        dd objects - le, 2
        field 68h
        dd pages - le, fixups - le
objects: dd 100h, 10000h, 0, 1, 1, 0
        dd 100h, 20000h, 0, 2, 1, 0
pages:  dd 0, debug - fixups

%macro fixup 3 ; where, the target's object, its offset
        db 7, 0
        dw %1
        db %2
        dw %3
%endmacro
fixups: fixup 4, 1, 10h
        fixup 8, 2, 20h
        fixup 12, 1, 30h

debug:  db 'C', 0
first:  dd modules - first, globals - first, segments - first, trailer - first
        dw 0
links:  dd lines - first, modules - first
lines:  dd piece - segments
        dw 2, 3
        dd 0
        dw 5
        dd 8
modules: times 14 db 0
        dd links - first
        dw 1
        db 6, 'main.c'

%macro public 4 ; offset, object, kind, name
        dd %1
        dw %2, 0
        db %3, %strlen(%4), %4
%endmacro
globals: public 10h, 1, 4, 'main_'
        public 20h, 2, 2, '_count'
segments: dd 10h
        dw 1, 1
piece:  dd 20h
        dw 0
trailer: dw 8386h, 3, 301h, 2, 0
        dd $ + 4 - debug
