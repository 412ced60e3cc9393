; Function 48h takes the size from all of EBX for a 32-bit client. Right value: HDPMI.
%include "client32.inc"
        mov ebx, 20000h
        mov ah, 48h
        int 21h
        movzx eax, ax
        lsl eax, eax
        SHOW "limit", eax
        ret
