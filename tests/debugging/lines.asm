; Calls, recursion and a loop, for steps by line. The tests make its map from NASM's listing.
        org 100h

main:   mov cx, 3
again:  call twice
        loop again
        mov cx, 2
        call dive
        mov ax, 4C00h
        int 21h

twice:  inc word [count]
        inc word [count]
        ret

dive:   jcxz .bottom
        dec cx
        call dive
.bottom:
        ret

unused: ret

count:  dw 0
