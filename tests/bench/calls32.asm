; `calls` with the registers, frames, calls and branches of 32-bit code, in real mode.
%include "bench.inc"
cpu 386
        movzx esp, sp
        mov [pointer+4], cs
        mov eax, 36
        push eax
        call dword far [pointer]
        pop ecx
        ret
pointer: dd fib, 0
fib:    push ebp
        mov ebp, esp
        sub esp, 4
        mov eax, [ebp+12]
        cmp eax, 2
        jl near dword .end
        dec eax
        push eax
        call dword far [pointer]
        add esp, 4
        mov [ebp-4], eax
        mov eax, [ebp+12]
        sub eax, 2
        push eax
        o32 push cs
        call dword fib
        add esp, 4
        add eax, [ebp-4]
.end:   mov esp, ebp
        pop ebp
        o32 retf
