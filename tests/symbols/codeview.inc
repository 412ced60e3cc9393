; The overlays of ledger.asm as Microsoft's linker appends them, and CodeView's information.
;
; NB00 has its types in each module, and NB02 and NB09 packed into one table. NB05 has the records of
; NB00 in the subsections of NB09, as when a later linker is given older objects.

%macro overlay 2
        align 512, db 0
        exe_header %%end, %1
        %2_code appended_%2
%%end:
%endmacro
        overlay 1, fee
        overlay 2, tax

%assign IS_NEW_FILE CODEVIEW >= 5
%assign IS_NEW_RECORDS CODEVIEW == 9
%assign IS_PACKED CODEVIEW == 2 || CODEVIEW == 9
ALL_MODULES equ 0FFFFh

%assign count 0
%macro subsection 3 ; its kind in old files, its kind in new ones, its module
part_%[count]:
    %xdefine kind_%[count] %cond(IS_NEW_FILE, %2, %1)
    %xdefine module_%[count] %3
    %assign count count + 1
%endmacro

; New files number their segments.
%if IS_NEW_FILE
    ROOT equ 1
    FEE equ 2
    TAX equ 3
    DATA equ 4
%else
    ROOT equ 0
    FEE equ paragraph(area)
    TAX equ FEE
    DATA equ paragraph(data)
%endif

%if IS_NEW_RECORDS
    %include "codeview-4.inc"
%else
    %include "codeview-3.inc"
%endif

%macro module 6 ; number, overlay, name, segment, offset, size
        subsection 101h, 120h, %1
    %if IS_NEW_FILE
        dw %2, 0, 1, 'CV', %4, 0
        dd %5, %6
    %else
        dw %4, %5, %6, %2, 0, 1
    %endif
        counted %3
%endmacro

%macro line_offset 2
        dd %2
%endmacro

%macro line_number 2
        dw %1
%endmacro

%macro lines 4 ; module, name, segment, count
        subsection %cond(CODEVIEW == 0, 105h, 109h), 127h, %1
    %if IS_NEW_FILE
%%start: dw 1, 0
        dd %%file - %%start
%%file: dw 1, 0
        dd %%block - %%start, 0, 0
        counted 'ledger.c'
%%block: dw %3, %4
        lines_of_%2 line_offset
        lines_of_%2 line_number
    %else
        counted 'ledger.c'
        times CODEVIEW != 0 dw %3
        dw %4
        lines_of_%2 line_pair
    %endif
%endmacro

%macro symbols 1
        subsection 104h, 124h, %1
        times IS_NEW_RECORDS dd 1
%endmacro

base:   db 'NB0', '0' + CODEVIEW
        dd directory - base
        module 1, 0, 'ledger.obj', ROOT, total - image, main.end - total
        module 2, 1, 'fee.obj', FEE, 0, fee.end - fee
        module 3, 2, 'tax.obj', TAX, 0, tax.end - tax
        module 4, 0, 'manager.obj', ROOT, manager - image, manager_end - manager
        lines 1, ledger, ROOT, LEDGER_LINES
        lines 2, fee, FEE, 3
        lines 3, tax, TAX, 3

        symbols 1
        procedure 'total', ROOT, total - image, main - total, T_TOTAL, 0
        in_frame 'e', 4, T_NEAR
        in_frame 'sum', -4, T_LONG
        end_scope
        procedure 'main', ROOT, main - image, main.end - main, T_MAIN, 0
        in_frame 'local', -10, T_ENTRY
        in_frame 'distant', -14, T_FAR
        in_si 'result', T_INT
        end_scope
        symbols 2
        procedure 'fee', FEE, 0, fee.end - fee, T_MAIN, 4
        in_frame 'kind', 6, T_INT
        end_scope
        symbols 3
        procedure 'tax', TAX, 0, tax.end - tax, T_MAIN, 4
        in_frame 'sum', 6, T_INT
        end_scope

        subsection 102h, 122h, 1
        dw book - data, DATA, T_BOOK
        counted '_book'

%if IS_PACKED
        subsection 108h, 12Bh, ALL_MODULES
        types
%else
    %assign number 1
    %rep 3
        subsection 103h, 121h, number
        types
        %assign number number + 1
    %endrep
%endif

%macro logical_segment 2 ; overlay, paragraph
        dw 0, %1, 0, %2, -1, -1
        dd 0, 0
%endmacro
%if IS_NEW_FILE
        subsection 0, 12Dh, ALL_MODULES
        dw 4, 4
        logical_segment 0, 0
        logical_segment 1, paragraph(area)
        logical_segment 2, paragraph(area)
        logical_segment 0, paragraph(data)
%endif

part_%[count]:
directory:
%if IS_NEW_FILE
        dw 16, 12
        dd count, 0, 0
%else
        dw count
%endif
%assign this 0
%rep count
    %assign following this + 1
        dw kind_%[this], module_%[this]
        dd part_%[this] - base
        dw part_%[following] - part_%[this]
        times IS_NEW_FILE dw 0
    %assign this following
%endrep
        db 'NB0', '0' + CODEVIEW
        dd $ + 4 - base
