; Each kind of breakpoint in the debug registers, in a loop that is hot enough to be translated.
; Right value: Intel's 386 manual, chapter 12.
%include "cases.inc"
cpu 386
%macro ARM 2
        mov word [count], 0
        mov eax, cs
        shl eax, 4
        add eax, %1
        mov dr1, eax
        mov eax, %2 << 20 | 4
        mov dr7, eax
        call work
%endmacro
        DOS 2501h, 0, 0, trap
        ARM spied, 1101b
        VALUE "writes to a doubleword", [count]
        ARM spied, 0111b
        VALUE "reads and writes of a word", [count]
        mov byte [disarms], 1
        ARM spot, 0
        VALUE "faults at an instruction", [count]
        VALUE "before it", [where]
        DONE
work:   mov cx, 100h
again:  mov al, [spied+1]
spot:   mov [spied+3], al
        loop again
        mov di, spied
        mov cx, 8
        rep stosb
        ret
trap:   inc word [cs:count]
        push bp
        mov bp, sp
        mov bp, [bp+2]
        sub bp, spot
        mov [cs:where], bp
        pop bp
        cmp byte [cs:disarms], 0
        je .back
        xor edx, edx
        mov dr7, edx
.back:  iret
count:  dw 0
where:  dw 0
disarms: db 0
        align 4
spied:  dd 0, 0
