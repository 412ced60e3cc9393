; The picture in the README: a sunset in VGA mode 13h. Any key ends it.
;
;   nasm docs/sunset.asm -o sunset.com && rundos sunset

        cpu     186
        org     100h

HORIZON equ     136
SUN_Y   equ     112
SUN_R   equ     46

; Each of these is the first of 32 palette entries that fade from one colour to another.
SKY     equ     32              ; two fades
SUN     equ     96
GROUND  equ     128
GRID    equ     160
TITLE   equ     192
WHITE   equ     15

        mov     ax, 0013h
        int     10h
        call    set_palette
        push    0A000h
        pop     es
        xor     di, di
        xor     bp, bp
.row:   mov     si, -160
.pixel: call    shade
        stosb
        inc     si
        cmp     si, 160
        jl      .pixel
        inc     bp
        cmp     bp, 200
        jb      .row

        mov     si, name
        mov     di, 10 * 320 + 66
        mov     bx, SKY << 8 | 4
        call    print
        mov     si, name
        mov     di, 8 * 320 + 64
        mov     bx, TITLE << 8 | 4
        call    print
        mov     si, motto
        mov     di, 50 * 320 + 36
        mov     bx, TITLE << 8 | 1
        call    print

        xor     ah, ah
        int     16h
        mov     ax, 0003h
        int     10h
        ret

; The colour in AL of the pixel in row BP, SI pixels right of the middle.
shade:  mov     ax, si
        cwd
        xor     ax, dx
        mov     cx, ax          ; the distance from the middle
        cmp     bp, HORIZON
        jae     ground

        ; Hills: a zigzag that grows away from the sun.
        lea     ax, [si + 1000]
        mov     bl, 46
        div     bl
        mov     al, ah
        sub     al, 23
        cbw
        xor     al, ah
        add     al, 14
        mul     cl
        mov     al, ah
        cbw
        add     ax, bp
        sub     ax, HORIZON
        jl      .sun
        add     al, GROUND + 2
        ret

.sun:   mov     al, cl
        mul     al
        mov     bx, ax
        lea     ax, [bp - SUN_Y]
        imul    al
        add     bx, ax
        shr     ax, 1           ; pixels are taller than wide
        add     bx, ax
        cmp     bx, SUN_R * SUN_R
        jae     .sky
        lea     ax, [bp - 96]   ; slits, wider towards the horizon
        sar     ax, 3
        mov     bx, bp
        and     bx, 7
        cmp     bx, ax
        jl      .sky
        lea     ax, [bp - (HORIZON - 64) + SUN * 2]
        shr     ax, 1
        ret

.sky:   imul    ax, [seed], 25173
        add     ax, 13849
        mov     [seed], ax
        cmp     ax, 220
        jae     .glow
        imul    ax, bp, 2       ; stars keep clear of the lettering and the horizon
        sub     ax, cx
        cmp     ax, -60
        jg      .glow
        mov     al, WHITE
        ret
.glow:  imul    ax, bp, 120
        mov     al, ah
        add     al, SKY
        ret

; A pixel is on the grid if its neighbour lies in another square.
ground: lea     bx, [bp - HORIZON + 10]
        call    square
        push    ax
        inc     bx
        call    square
        pop     dx
        cmp     ax, dx
        jne     .line
        inc     cx
        dec     bx
        call    square
        cmp     ax, dx
        mov     dl, GROUND
        je      .fade
.line:  mov     dl, GRID
.fade:  lea     ax, [bp - HORIZON]
        shr     ax, 1
        add     al, dl
        ret

; The square, in AH and AL, that is seen CX across and BX below the vanishing point.
square: push    dx
        mov     ax, 150
        div     bl
        mov     dh, al
        imul    ax, cx, 3
        add     ax, bx
        shr     ax, 1
        div     bl
        mov     ah, dh
        pop     dx
        ret

; Draws the text at SI from pixel DI, BL times enlarged, fading down from colour BH.
print:  push    bx
        push    es
        mov     ax, 1130h
        mov     bh, 3
        int     10h
        mov     [font], bp
        mov     [font + 2], es
        pop     es
        pop     bx
.char:  lodsb
        test    al, al
        jz      .done
        cbw
        imul    bp, ax, 8
        add     bp, [font]
        imul    dx, bx, 8       ; DL is the letter's size
        xor     cx, cx          ; CH down, CL across
.dot:   pusha
        mov     al, ch
        mov     ah, 0
        div     bl
        cbw
        add     bp, ax
        mov     al, cl
        div     bl
        xchg    al, cl
        push    ds
        mov     ds, [font + 2]
        mov     ah, [ds:bp]
        pop     ds
        shl     ah, cl
        test    ah, ah
        jns     .blank
        cbw
        add     di, ax
        mov     al, ch
        imul    ax, ax, 320
        add     di, ax
        add     bh, ch
        mov     [es:di], bh
.blank: popa
        inc     cl
        cmp     cl, dl
        jb      .dot
        mov     cl, 0
        inc     ch
        cmp     ch, dl
        jb      .dot
        mov     dh, 0
        add     di, dx
        jmp     .char
.done:  ret

set_palette:
        mov     dx, 3C8h
        mov     al, SKY
        out     dx, al
        inc     dx
        mov     si, fades
.fade:  xor     cx, cx
.entry: xor     bx, bx
.part:  mov     al, [si + bx + 3]
        sub     al, [si + bx]
        imul    cl
        sar     ax, 5
        add     al, [si + bx]
        out     dx, al
        inc     bx
        cmp     bx, 3
        jb      .part
        inc     cx
        cmp     cx, 32
        jb      .entry
        add     si, 6
        cmp     si, fades.end
        jb      .fade
        ret

; Red, green and blue: from, then to.
fades:  db       1,  1,  8,   16,  4, 26
        db      16,  4, 26,   60, 16, 32
        db      63, 62, 22,   63, 14, 34
        db      14,  2, 22,    1,  1,  8
        db      52, 12, 46,    8, 56, 63
        db      63, 63, 63,    4, 40, 63
.end:
name:   db      'rundos', 0
motto:  db      'DOS programs as native commands', 0
seed:   dw      1991
font:   dd      0
