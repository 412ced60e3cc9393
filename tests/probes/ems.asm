; LIM EMS 4.0.
%include "probe.inc"

%macro EMS 1-3 bx, [h1]
        mov bx, %2
        mov dx, %3
        mov ax, %1
        int 67h
        call save
%endmacro
%macro STATUS 1
        VALUE %1, [r_ax], 0FF00h
%endmacro
%macro POKE 2
        mov es, [frame]
        mov word [es:%1], %2
        push cs
        pop es
%endmacro
%macro SHOWS 2
        mov es, [frame]
        mov ax, [es:%2]
        push cs
        pop es
        VALUE %1, ax
%endmacro

        PATH 3D00h, "EMMXXXX0"
        KEEP h2
        DOS 4400h, [h2]
        CHECK "it is a device", [r_dx], 80h                             ;= ok 0080
        DOS 4407h, [h2]
        CHECK "and ready", [r_ax], 0FFh                                 ;= ok 00FF
        DOS 3567h
        mov es, [r_es]
        mov ax, [es:0Ah]
        push cs
        pop es
        VALUE "its name is in the vector's segment", ax                 ;= 4D45
        EMS 4600h
        VALUE "version", [r_ax]                                         ;= 0040
        EMS 4200h
        VALUE "pages", [r_dx]                                           ;= 0400
        EMS 4100h
        mov [frame], bx
        EMS 4300h, 0
        STATUS "no pages"                                               ;= 8900
        EMS 4300h, 3
        mov [h1], dx

        EMS 4400h, 0
        POKE 0, 1111h
        EMS 4400h, 1
        POKE 0, 2222h
        EMS 4401h, 0
        SHOWS "a page keeps its data", 4000h                            ;= 1111
        EMS 4402h, 1
        SHOWS "a page in a second window", 8000h                        ;= 2222
        POKE 8002h, 3333h
        EMS 4402h, 2
        SHOWS "changes through either are kept", 2                      ;= 3333
        EMS 4400h, 3
        STATUS "page out of range"                                      ;= 8A00
        EMS 4404h, 0
        STATUS "window out of range"                                    ;= 8B00

        EMS 4700h
        EMS 4400h, 0
        EMS 4500h
        STATUS "release with a saved map"                               ;= 8600
        EMS 4800h
        SHOWS "restored map", 0                                         ;= 2222
        mov di, buf2
        EMS 4E00h
        mov si, list
        mov cx, 2
        EMS 5000h
        SHOWS "several pages at once", 4000h                            ;= 2222
        mov si, buf2
        EMS 4E01h
        SHOWS "map from the program's array", 4000h                     ;= 1111

        mov ax, [h1]
        mov [move+5], ax
        mov [move+16], cs
        POKE 4, 4444h
        mov si, move
        EMS 5700h
        BYTES "move from a mapped page", buf, 6                         ;= 222233334444
        mov word [buf], 5555h
        mov si, move
        EMS 5701h
        SHOWS "exchange shows in the frame", 0                          ;= 5555

        mov [call_block+2], cs
        mov [call_block+7], cs
        mov [call_block+12], cs
        mov si, call_block
        EMS 5600h
        VALUE "map and call", [r_cx]                                    ;= 1111
        SHOWS "and map back", 0                                         ;= 5555

        mov si, name
        EMS 5301h
        mov si, name
        EMS 5401h, 0, 0
        VALUE "handle by name", [r_dx]                                  ;= 0001
        EMS 5100h, 500h
        STATUS "grow too far"                                           ;= 8700
        EMS 4500h
        EMS 4C00h
        STATUS "released handle"                                        ;= 8300
        EMS 7700h
        STATUS "unknown function"                                       ;= 8400
        DONE

called: mov es, [frame]
        mov cx, [es:0]
        retf

frame:  dw 0
name:   db "PROBE   "
list:   dw 0, 0, 1, 1
restore: dw 1, 0
call_block:
        dw called, 0
        db 1
        dw list, 0
        db 1
        dw restore, 0
move:   dd 6
        db 1
        dw 0, 0, 1
        db 0
        dw 0, buf, 0
