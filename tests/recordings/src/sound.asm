; A tenth of a second each of an FM note, a sample and the speaker's tone.
org 100h
%include "../../sound/cards.inc"
        FM      23h, 21h, 63h, 0F0h, 83h, 0Fh, 0A0h, 44h, 0B0h, 32h
        PAUSE   100
        FM      0B0h, 12h
        LISTEN  7
        FILL    80000h, 250, 9090h
        DMA     1, 48h, 80000h, 500
        DSP     40h, 156, 14h, 0F3h, 1
        AWAIT   1
        PAUSE   50
        OUTB    43h, 0B6h
        OUTB    42h, 0A9h
        OUTB    42h, 4
        OUTB    61h, 3
        PAUSE   100
        OUTB    61h, 0
        mov     ah, 9
        mov     dx, done
        int     21h
        ret
done:   db      'played', 13, 10, '$'
