; Frame for a DPMI probe: a .COM program that becomes a client of WIDTH bits, moves itself to
; extended memory, and prints one line a case. FS shows the copy that real mode runs.
cpu 386
org 100h

%assign W WIDTH / 8                     ; the size of an item in a frame

%macro STR 2+
        jmp %%over
%%text: db %2, 0
%%over: mov %1, %%text
%endmacro

; INVOKE vector, ax [, register, value ...]: load the registers in order, and interrupt.
%macro INVOKE 2-*
%assign %%vector %1
%assign %%function %2
%rep %0 / 2 - 1
%rotate 2
        mov %1, %2
%endrep
        mov ax, %%function
        stc
        int %%vector
%endmacro

%define DPMI INVOKE 31h,
%define DOS INVOKE 21h,

; Printing changes no register and no flag.
%macro PRINT 3
        pushfd
        pushad
        mov eax, %3
        STR esi, %2
        call %1
        popad
        popfd
%endmacro

; CHECK "name" [, dword [, mask]]: the error code if carry is set, else "ok" and the value.
%macro CHECK 2-3 -1
        mov dword [mask], %3
        mov [code], ax
        PRINT check, {%1}, %2
%endmacro
%macro CHECK 1
        CHECK {%1}, 0, 0
%endmacro

; WORD16 "name", word: as CHECK, for 16 bits.
%macro WORD16 2
        mov [scratch], %2
        CHECK {%1}, [scratch], 0FFFFh
%endmacro

%macro VALUE 2-3 -1
        mov dword [mask], %3
        PRINT value, {%1}, %2
%endmacro

%macro TEXT 2
        PRINT text, {%1}, %2
%endmacro

; IS "name", condition: 1 if the flags meet it.
%macro IS 2
        set%+2 [scratch]
        VALUE {%1}, [scratch], 1
%endmacro

; Code for real mode, in line.
%macro REAL 0
%push real
        jmp %$over
        bits 16
%endmacro
%macro ENDREAL 0
        bits WIDTH
%$over:
%pop
%endmacro

%macro DONE 0
        DOS 4C00h
%endmacro

        mov sp, 7FF0h
        DOS 4A00h, bx, 800h
        mov [real_segment], cs
        INVOKE 2Fh, 1687h
        mov [entry], di
        mov [entry+2], es
        DOS 4800h, bx, si
        mov es, ax
        mov ax, WIDTH / 32
        call far [entry]
        jnc .entered
        DOS 4C63h
.entered:
        mov [psp], es
        push ds
        pop fs
        DPMI 0501h, bx, 0, cx, 8000h
        mov [home], cx
        mov [home+2], bx
        DPMI 0000h, cx, 2
        mov [entry+2], ax
        mov bx, ax
        mov si, 0FBh | (WIDTH / 32) << 14
        call .describe
        add bx, 8
        mov si, 0F3h | (WIDTH / 32) << 14
        call .describe
        mov word [entry], main
        mov es, bx
        xor si, si
        xor di, di
        mov cx, 8000h
        cld
        rep movsb
        mov ds, bx
        mov ss, bx
        jmp far [entry]
.describe:
        DPMI 0007h, cx, [home+2], dx, [home]
        DPMI 0008h, cx, 0, dx, 7FFFh
        DPMI 0009h, cx, si
        ret

        bits WIDTH
entry:  dd 0
home:   dd 0                            ; the linear address of DS
real_segment: dd 0
psp:    dd 0
mask:   dd 0
code:   dd 0
scratch: dd 0
v1:     dd 0
v2:     dd 0
v3:     dd 0
old:    dd 0, 0                         ; a far pointer of this width

regs:                                   ; a real-mode call structure
.edi:   dd 0
.esi:   dd 0
.ebp:   dd 0, 0
.ebx:   dd 0
.edx:   dd 0
.ecx:   dd 0
.eax:   dd 0
.flags: dw 0
.es:    dw 0
.ds:    dw 0
.fs:    dw 0
.gs:    dw 0
.ip:    dw 0
.cs:    dw 0
.sp:    dw 0
.ss:    dw 0

buf:    times 256 db 0
line:   times 128 db 0

; Keeps CX:EDX in `old`.
keep_old:
        mov [old], edx
        mov [old+W], cx
        ret

check:  jc .failed
        call begin
        STR esi, "ok"
        call append
        cmp dword [mask], 0
        je finish
        mov byte [edi], ' '
        inc edi
        jmp number
.failed:
        call begin
        STR esi, "error "
        call append
        mov eax, [code]
        jmp digits

value:  call begin
number: and eax, [mask]
digits: mov ebx, 16
        xor ecx, ecx
.divide:
        xor edx, edx
        div ebx
        push edx
        inc ecx
        test eax, eax
        jnz .divide
.digit: pop eax
        cmp al, 10
        sbb al, 69h
        das
        mov [edi], al
        inc edi
        loop .digit
finish: mov word [edi], 0A0Dh
        lea ecx, [edi + 2]
        sub ecx, line
        DOS 4000h, bx, 1, edx, line
        ret

text:   call begin
        mov esi, eax
        call append
        jmp finish

begin:  mov edi, line
        call append
        mov word [edi], ': '
        add edi, 2
        ret

append: mov dl, [esi]
        test dl, dl
        jz .end
        mov [edi], dl
        inc esi
        inc edi
        jmp append
.end:   ret

main:
