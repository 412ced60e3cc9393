; Only the debug information of this Turbo Pascal program, whose names are in capitals:
;
;   program Books;
;   type TRate = record Name: string[3]; Value: Real; case Boolean of ... (Day: Word); ... (Lo: Byte) end;
;   var Rates: array[1..3] of TRate;
;   procedure Total(var Sum: Real); procedure Add; ...

        db 0FBh, 52h, 8, 2
        dd pool_end - pool
        dw 11, 13, 5, 4, 0, 1, 0, 3, 3, 1, 1, 1
        times 16 db 0

%macro symbol 5 ; name, type, offset, segment, flags
        dw %1, %2, %3, %4
        db %5
%endmacro
        symbol 2, 11, 10h, 0, 18h
        symbol 3, 9, 2, 5, 0
        symbol 4, 12, 0, 0, 18h
        symbol 5, 1, 4, 0, 0Bh

        dw 1, 2, 0, 0, 1, 1, 1, 1       ; the module
        dw 6, 0, 0                      ; its source
        dw 5, 0, 7, 10h, 9, 20h         ; lines
        dw 1, 2, 0, 0FFFFh, 20h, 10h    ; the unit's scope, with the main block
        dw 0, 0, 3, 3, 0, 10h           ; Add
        dw 3, 2, 1, 1, 10h, 10h         ; Total
        dw 1, 0, 0, 30h, 2, 2, 1, 1     ; the segment
        dw 1, 1, 1, 3                   ; the correlation

%macro type 5 ; kind, name, size, extra, what it is made from
        db %1
        dw %2, %3
        db %4
        dw %5
%endmacro
        type 0Eh, 0, 6, 0, 0            ; 1: Real
        type 3, 0, 4, 3, 0              ; 2: string[3]
        type 9, 0, 2, 0, 0              ; 3: Word
        dd 0, 0FFFFh
        type 8, 0, 1, 0, 0              ; 5: 1..3
        dd 1, 3
        type 1Eh, 7, 12, 0, 1           ; 7: TRate
        type 0, 0, 0, 0, 0
        type 1Ch, 0, 36, 0, 7           ; 9: the array
        dw 5, 0, 0, 0
        type 23h, 0, 0, 1, 8            ; 11: a procedure
        type 23h, 0, 0, 41h, 8          ; 12: a nested one
        type 0, 0, 0, 0, 0

%macro member 3
        db %1
        dw %2, %3
%endmacro
        member 0, 8, 2
        member 0, 9, 1
        member 0, 10, 3
        member 40h, 10, 0               ; back to offset 10
        member 80h, 11, 5

pool:   db 'BOOKS', 0, 'TOTAL', 0, 'RATES', 0, 'ADD', 0, 'SUM', 0, 'BOOKS.PAS', 0, 'TRATE', 0
        db 'NAME', 0, 'VALUE', 0, 'DAY', 0, 'LO', 0
pool_end:
