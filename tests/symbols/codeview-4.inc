; The records of CodeView 4.

T_CHAR equ 10h
T_INT equ 11h
T_LONG equ 12h
T_ENTRY equ 1000h
T_FIELDS equ 1001h
T_NAME equ 1002h
T_NEAR equ 1003h
T_FAR equ 1004h
T_BOOK equ 1005h
T_MAIN equ 1006h
T_TOTAL equ 1007h
T_DECLARED equ 1008h

%macro field 3
        dw 406h, %2, 3, %3
        counted %1
        db 0F1h
%endmacro

%macro type 1+
        dw %%end - $ - 2, %1
%%end:
%endmacro

%macro aggregate 2 ; flags, size
        dw 20, 5, 3, T_FIELDS, %1, 0, 0, %2
        counted 'entry'
%endmacro

%macro types 0
        dd 1, 9
    %assign n 0
    %rep 9
        dd type_%[n] - type_0
        %assign n n + 1
    %endrep
type_0: aggregate 0, entry_size
type_1: dw type_2 - $ - 2, 204h
        field 'name', T_NAME, entry.name
        field 'amount', T_LONG, entry.amount
        field 'next', T_NEAR, entry.next
type_2: type 3, T_CHAR, T_INT, 4, 0
type_3: type 2, 0, T_DECLARED
type_4: type 2, 1, T_ENTRY
type_5: type 3, T_ENTRY, T_INT, 8002h, 2 * entry_size, 0
type_6: type 8, T_INT, 0, 0, 0
type_7: type 8, T_LONG, 0, 0, 0
type_8: aggregate 80h, 0
%endmacro

%macro procedure 6 ; name, segment, offset, size, type, flags
        dw 28 + %strlen(%1), 105h
        dd 0, 0, 0
        dw %4, 0, 0, %3, %2, %5
        db %6
        counted %1
%endmacro

%macro in_frame 3
        dw 7 + %strlen(%1), 100h, %2, %3
        counted %1
%endmacro

%macro in_si 2
        dw 7 + %strlen(%1), 2, %2, 15
        counted %1
%endmacro

%macro end_scope 0
        dw 2, 6
%endmacro
