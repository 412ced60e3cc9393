; The records of CodeView 2 and 3.

T_CHAR equ 80h
T_INT equ 81h
T_LONG equ 82h
T_ENTRY equ 200h
T_MEMBER_TYPES equ 201h
T_MEMBER_NAMES equ 202h
T_NAME equ 203h
T_NEAR equ 204h
T_FAR equ 205h
T_BOOK equ 206h
T_MAIN equ 207h
T_TOTAL equ 208h

%define TYPE(number) 83h, (number) & 0FFh, (number) >> 8
%define NAME(text) 82h, %strlen(text), text

%macro type 1+
        db 1
        dw %%end - $ - 2
        db %1
%%end:
%endmacro

; Sizes are in bits.
%macro types 0
        type 79h, 8 * entry_size, 3, TYPE(T_MEMBER_TYPES), TYPE(T_MEMBER_NAMES), NAME('entry'), 69h
        type 7Fh, TYPE(T_NAME), TYPE(T_LONG), TYPE(T_NEAR)
        type 7Fh, NAME('name'), 0, NAME('amount'), 88h, entry.amount, NAME('next'), entry.next
        type 78h, 32, TYPE(T_CHAR)
        type 7Ah, 74h, TYPE(T_ENTRY)
        type 7Ah, 73h, TYPE(T_ENTRY)
        type 78h, 85h, 16 * entry_size, 0, TYPE(T_ENTRY)
        type 75h, 80h, TYPE(T_INT)
        type 75h, 80h, TYPE(T_LONG)
%endmacro

%macro procedure 6 ; name, segment, offset, size, type, flags
        db 15 + %strlen(%1), 1
        dw %3, %5, %4, 0, 0, 0
        db %6
        counted %1
%endmacro

%macro in_frame 3
        db 6 + %strlen(%1), 4
        dw %2, %3
        counted %1
%endmacro

%macro in_si 2
        db 5 + %strlen(%1), 0Dh
        dw %2
        db 14
        counted %1
%endmacro

%macro end_scope 0
        db 1, 2
%endmacro
