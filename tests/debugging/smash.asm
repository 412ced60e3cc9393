; Clears one byte too many of a block, which is the first byte of the next block's header.
; DOS notices only later, when the program frees that next block.
        org 100h

start:  mov bx, 1000h           ; keep 64 KiB and give the rest back
        mov ah, 4Ah
        int 21h
        call allocate
        mov [table], ax
        call allocate
        mov [buffer], ax
        call clear_table
        call work
        mov es, [buffer]
        mov ah, 49h
        int 21h
        mov ax, 4C00h
        jnc .exit
        mov dx, complaint
        mov ah, 9
        int 21h
        mov ax, 4C01h
.exit:  int 21h

allocate:
        mov bx, 10h             ; 256 bytes
        mov ah, 48h
        int 21h
        ret

clear_table:
        mov es, [table]
        xor di, di
.next:  mov byte [es:di], 0
        inc di
        cmp di, 100h
        jbe .next               ; the fault: this should be JB
        ret

work:   mov cx, 50000
.spin:  loop .spin
        ret

table:     dw 0
buffer:    dw 0
complaint: db "Memory allocation error", 13, 10, "$"
