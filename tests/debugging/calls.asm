; Near and far calls, with a stack probe that returns by a jump. calls.map has its addresses.
        org 100h

main:   mov [pointer + 2], cs
        call outer
        mov ax, 4C00h
        int 21h

        align 16
outer:  call probe              ; 110h
        call far [pointer]
        add sp, 20h
        ret

        align 16
inner:  mov cx, 300             ; 120h
.again: call leaf
        loop .again
        retf

        align 16
leaf:   inc word [count]        ; 130h
        nop
        nop
        ret

        align 16
probe:  pop dx                  ; 140h
        sub sp, 20h
        jmp dx

        align 16
count:   dw 0                   ; 150h
pointer: dw inner, 0
