; Turbo Debugger's information about ledger.asm.

%if BORLAND == 4
    %define index dd
%else
    %define index dw
%endif

%assign name_count 0
%macro names 1-*
    %rep %0
        %assign name_count name_count + 1
        %xdefine N_%1 name_count
        %rotate 1
    %endrep
%endmacro
%define NAMES _main, _fee, _tax, _book, total, e, sum, local, distant, result, kind, entry, name, \
    amount, next, LEDGER, FEE, TAX
        names NAMES
N_FILE  equ name_count + 1

; Ranges take two records.
T_CHAR equ 1
T_INT equ 3
T_LONG equ 5
T_ENTRY equ 7
T_NAME equ 8
T_NEAR equ 9
T_FAR equ 10
T_BOOK equ 11
T_MAIN equ 12
T_TOTAL equ 13
T_OVERLAID equ 14

FIXED equ 0
AUTOMATIC equ 2
REGISTER equ 4
PARAMETER equ 0Ah
FUNCTION equ 18h

%macro symbol 5 ; name, type, offset, segment, flags
        index N_%1, %2
        dw %3, %4
        db %5
    %if BORLAND == 4
        db 0
    %endif
%endmacro

%macro module 3 ; name, first symbol, their count
        index N_%1
        db 1, 9
        index %2
        dw %3, 1, 1, 1, 1
%endmacro

%macro scope 5 ; first symbol, their count, parent, offset, size
        index %1
        dw %2, %3
        index 0
        dw %4, %5
%endmacro

%macro correlation 3 ; segment, first line, their count
        dw %1, 1
        index %2
        dw %3
%endmacro

%macro type 5 ; kind, name, size, extra, what it is made from
        db %1
        index %2
        dw %3
        db %4
        index %5
%endmacro

%macro range 2
        type %1, 0, %2, 0, 0
        type 0, 0, 0, 0, 0
%endmacro

%macro member 3
        db %1
        index N_%2, %3
%endmacro

        db 0FBh, 52h, 8, BORLAND
        dd pool_end - pool
        ; Names, types, members, symbols, globals, modules, locals, scopes, lines, sources, segments
        ; and correlations.
        index N_FILE, 14, 3, 12, 4, 3, 0, 8, LEDGER_LINES + 6, 1, 3, 3
        times 14 db 0
        dw tables - extension
extension:
%if BORLAND == 3
        times 14 db 0
        dd pool - tables
        times 14 db 0
%elif BORLAND == 4
        times 24 db 0
        dd pool - tables
        times 28 db 0
%endif

tables: symbol _main, T_MAIN, main - image, 0, FUNCTION
        symbol _fee, T_OVERLAID, 0, paragraph(fee_stub), FUNCTION
        symbol _tax, T_OVERLAID, 0, paragraph(tax_stub), FUNCTION
        symbol _book, T_BOOK, book - data, paragraph(data), FIXED
        symbol total, T_TOTAL, total - image, 0, FUNCTION
        symbol e, T_NEAR, 4, 0, PARAMETER
        symbol sum, T_LONG, -4, 0, AUTOMATIC
        symbol result, T_INT, 6, 0, REGISTER
        symbol distant, T_FAR, -14, 0, AUTOMATIC
        symbol local, T_ENTRY, -10, 0, AUTOMATIC
        symbol kind, T_INT, 6, 0, PARAMETER
        symbol sum, T_INT, 6, 0, PARAMETER

        module LEDGER, 5, 1
        module FEE, 0, 0
        module TAX, 0, 0

        index N_FILE
        dd 0

        lines_of_ledger line_pair
        lines_of_fee line_pair
        lines_of_tax line_pair

        ; Each function has one for its parameters, and one for its body.
        scope 6, 1, 0, total - image, main - total
        scope 7, 1, 1, total.17 - image, main - total.17
        scope 0, 0, 0, main - image, main.end - main
        scope 8, 3, 3, main.24 - image, main.end - main.24
        scope 11, 1, 0, 0, fee.end - fee
        scope 11, 1, 5, fee.7 - fee, fee.end - fee.7
        scope 12, 1, 0, 0, tax.end - tax
        scope 12, 1, 7, tax.12 - tax, tax.end - tax.12

        ; Module, segment, offset, size, scopes and correlations.
        dw 1, 0, total - image, main.end - total, 1, 4, 1, 1
        dw 2, paragraph(fee_stub), 0, fee.end - fee, 5, 2, 2, 1
        dw 3, paragraph(tax_stub), 0, tax.end - tax, 7, 2, 3, 1

        correlation 1, 1, LEDGER_LINES
        correlation 2, LEDGER_LINES + 1, 3
        correlation 3, LEDGER_LINES + 4, 3

        range 4, 1
        range 5, 2
        range 6, 4
        type 1Eh, N_entry, entry_size, 0, 1
        type 1Ah, 0, 4, 0, T_CHAR
        type 15h, 0, 2, 4, T_ENTRY
        type 16h, 0, 4, 0, T_ENTRY
        type 1Ah, 0, 2 * entry_size, 0, T_ENTRY
        type 23h, 0, 0, 0, T_INT
        type 23h, 0, 0, 0, T_LONG
        type 23h, 0, 0, 4, T_INT

        member 0, name, T_NAME
        member 0, amount, T_LONG
        member 80h, next, T_NEAR

%macro texts 1-*
    %rep %0
        db %str(%1), 0
        %rotate 1
    %endrep
%endmacro
pool:   texts NAMES
        db 'LEDGER.C', 0
pool_end:
