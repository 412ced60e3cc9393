; Greets whoever is named on the command line: nasm hello.asm -o hello.com && rundos hello world
org 100h
        mov dx, greeting
        mov ah, 9
        int 21h
        mov dx, 81h             ; the command tail, after its length at 80h
        mov cl, [80h]
        xor ch, ch
        jcxz .end
        mov bx, 1
        mov ah, 40h
        int 21h
.end:   mov dx, ending
        mov ah, 9
        int 21h
        mov ax, 4C00h
        int 21h

greeting: db "Hello from DOS,$"
ending: db "!", 13, 10, "$"
