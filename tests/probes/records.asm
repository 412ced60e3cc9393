; The habits of FCB programs.
%include "probe.inc"

%macro FCB 2-3 0
        DOS %1, 0, %3, fcb
        VALUE %2, [r_ax], 0FFh
%endmacro

        DOS 1A00h, 0, 0, buf2
        FCB 1600h, "create"                                             ;= 0000
        mov word [buf2], 'hi'
        DOS 1500h, 0, 0, fcb
        DOS 1500h, 0, 0, fcb
        DOS 1000h, 0, 0, fcb
        FCB 1500h, "write after closing"                                ;= 0000
        DOS 1000h, 0, 0, fcb
        DOS 0F00h, 0, 0, fcb
        VALUE "size", [fcb+10h]                                         ;= 0180
        mov byte [fcb+20h], 0
        DOS 1400h, 0, 0, fcb
        BYTES "a 33-byte FCB keeps what follows it", fcb+21h, 4         ;= AAAAAAAA

        DOS 2400h, 0, 0, fcb
        BYTES "large records use three bytes", fcb+21h, 4               ;= 010000AA
        FCB 2100h, "and ignore the fourth"                              ;= 0000
        mov word [fcb+0Eh], 63
        DOS 2400h, 0, 0, fcb
        BYTES "small records use four", fcb+21h, 4                      ;= 01000000
        mov byte [fcb+20h], 6
        FCB 1400h, "partial last record"                                ;= 0003
        BYTES "it advances the position", fcb+20h, 1                    ;= 07

        mov bp, 40                      ; open more files than the FCB table holds
.more:  mov ax, bp
        mov di, other+1
        call hex8
        DOS 1600h, 0, 0, other
        dec bp
        jnz .more
        mov byte [fcb+20h], 0
        mov word [buf2], 0
        DOS 1400h, 0, 0, fcb
        BYTES "an old FCB still reads", buf2, 2                         ;= 6869

        DOS 1A00h, 0, 0, 0FFF0h
        FCB 1400h, "record past the end of the segment"                 ;= 0002
        DOS 1A00h, 0, 0, buf2
        DOS 1100h, 0, 0, extended
        BYTES "extended search result", buf2, 12                        ;= FF0000000000160344415441
        DOS 1400h, 0, 0, unopened
        VALUE "read without opening", [r_ax], 0FFh                      ;= 0001
        DONE

fcb:    db 0, "DATA    BIN"
        times 21 db 0
        times 4 db 0AAh
other:  db 0, "XX      TMP"
        times 25 db 0
extended:
        db 0FFh, 0, 0, 0, 0, 0, 16h
unopened:
        db 0, "DATA    ???"
        times 25 db 0
