; The BIOS's entry points. The services themselves are traps into the emulator.
; Entries and tables are where an IBM AT has them, because programs jump and look there.
; After a change, refresh bios.hex: RUNDOS_UPDATE_ROMS=1 cargo test -p rundos-roms

        cpu 8086
START   equ 0E000h
        org START

%macro place 1
        times %1 - START - ($ - $$) db 0
%endmacro

%macro trap 1
        db 0FEh, 0F8h
        dw %1
%endmacro

%macro vector 2
        db %1
        dw %2
%endmacro

%macro service 1
        sti
        trap %1
        iret
%endmacro

; Waits for the start of the next vertical retrace. Changes AL and DX.
%macro await_retrace 0
        mov dx, 3DAh
%%old:  in al, dx
        test al, 8
        jnz %%old
%%new:  in al, dx
        test al, 8
        jz %%new
%endmacro

; A service that must wait skips the IRET after its trap, and is asked again after each HLT.
%macro waiting_service 2
        service %1
%%wait: hlt
        trap %2
        iret
        jmp %%wait
%endmacro

%macro end_of_interrupt 1-*
        mov al, 20h
%rep %0
        out %1, al
%rotate 1
%endrep
%endmacro

; The emulator finds everything through this header.
        dw configuration
        dw vectors

; Programs know a PC by the three letters here.
        place 0E00Eh
        db "IBM compatible BIOS of rundos", 0

        place 0E05Bh
power_on:
        jmp reboot

vectors:
        vector 05h, bound_fault
        vector 06h, opcode_fault
        vector 07h, coprocessor_fault
        vector 08h, timer
        vector 09h, keyboard_irq
        vector 0Bh, com2_irq
        vector 0Ch, stack_fault
        vector 0Dh, segment_fault
        vector 0Fh, sound_irq
        vector 10h, video
        vector 11h, equipment
        vector 12h, memory_size
        vector 14h, serial
        vector 15h, system
        vector 16h, keyboard
        vector 17h, printer
        vector 18h, basic
        vector 19h, reboot
        vector 1Ah, clock
        vector 1Dh, video_parameters
        vector 1Eh, diskette_parameters
        vector 33h, mouse
        vector 70h, clock_irq
        vector 74h, mouse_irq
        vector 75h, coprocessor_irq
        db 0

opcode_fault:      service 06h
coprocessor_fault: service 07h
com2_irq:          service 0Bh
stack_fault:       service 0Ch          ; also the interrupt of COM1
segment_fault:     service 0Dh          ; also IRQ 5
sound_irq:         service 0Fh
basic:             service 18h
mouse:             service 33h

clock_irq:
        push ax
        mov al, 0Ch
        out 70h, al
        in al, 71h
        test al, 20h
        jz .no_alarm
        int 4Ah
.no_alarm:
        end_of_interrupt 0A0h, 20h
        pop ax
        iret

mouse_irq:
        push ax
        push bx
        push cx
        push dx
        push si
        push di
        push bp
        push ds
        push es
        trap 74h                        ; loads the arguments, and ES:BP with the handler
        jnc .bios
        push es
        push bp
        mov bp, sp
        sti
        call far [bp]
        cli
        add sp, 4
.bios:  trap 0F4h                       ; the same for the handler of INT 15h AX=C207h
        jnc .done
        push es
        push bp
        mov bp, sp
        push ax                         ; buttons and signs
        push bx                         ; X
        push cx                         ; Y
        push dx                         ; zero
        sti
        call far [bp]
        cli
        add sp, 12
.done:  end_of_interrupt 0A0h, 20h
        pop es
        pop ds
        pop bp
        pop di
        pop si
        pop dx
        pop cx
        pop bx
        pop ax
        iret

; An AT passes coprocessor errors on to the NMI handler, where programs for the PC expect them.
coprocessor_irq:
        push ax
        xor al, al
        out 0F0h, al
        end_of_interrupt 0A0h, 20h
        pop ax
        int 2
        iret

; For INT 33h AX=006Dh and 004Dh.
        place 0E200h
        db 6, 26h
        db "Microsoft compatible mouse driver of rundos", 0

        place 0E6F2h
        jmp reboot

; For INT 15h AH=C0h: an AT with a second 8259, a clock, the keyboard intercept and INT 16h AH=09h.
configuration:
        dw 8
        db 0FCh, 1, 0, 70h, 40h, 0, 0, 0

; The divisors for 110 to 9600 baud.
        place 0E729h
        dw 1047, 768, 384, 192, 96, 48, 24, 12

serial: service 14h

        place 0E82Eh
keyboard:
        waiting_service 16h, 0F6h

        place 0E987h
keyboard_irq:
        push ax
        in al, 60h
        mov ah, 4Fh
        stc
        int 15h
        jnc .done
        trap 09h                        ; sets CF for Ctrl-Break, and ZF for Print Screen
        jz .print
        jnc .done
        int 1Bh
.done:  cli
        end_of_interrupt 20h
        pop ax
        iret
.print: cli
        end_of_interrupt 20h
        pop ax
        int 5
        iret

reboot: service 19h

        place 0EFC7h
diskette_parameters:
        db 0DFh, 2, 25h, 2, 18, 1Bh, 0FFh, 54h, 0F6h, 0Fh, 8

printer:
        service 17h

        place 0F065h
video:  service 10h
; A VESA function that is to end in the vertical retrace skips that IRET.
        push ax
        push dx
        await_retrace
        pop dx
        pop ax
        iret

; The 6845's registers for 40 columns, 80 columns, graphics and monochrome. Then the page sizes
; of the first three, and for modes 0 to 7 the columns and the mode register.
        place 0F0A4h
video_parameters:
        db 38h, 28h, 2Dh, 0Ah, 1Fh, 6, 19h, 1Ch, 2, 7, 6, 7, 0, 0, 0, 0
        db 71h, 50h, 5Ah, 0Ah, 1Fh, 6, 19h, 1Ch, 2, 7, 6, 7, 0, 0, 0, 0
        db 38h, 28h, 2Dh, 0Ah, 7Fh, 6, 64h, 70h, 2, 1, 6, 7, 0, 0, 0, 0
        db 61h, 50h, 52h, 0Fh, 19h, 6, 19h, 19h, 2, 0Dh, 0Bh, 0Ch, 0, 0, 0, 0
        dw 800h, 1000h, 4000h, 4000h
        db 40, 40, 80, 80, 40, 40, 80, 80
        db 2Ch, 28h, 2Dh, 29h, 2Ah, 2Eh, 1Eh, 29h

; VESA's far call for function 4F05h. Port 3D0h chooses the bank.
        place 0F100h
vbe_window:
        mov ax, 4F05h
        test bx, bx
        jnz .other
        push dx
        mov al, dl
        mov dx, 3D0h
        out dx, al
        pop dx
        mov ax, 004Fh
        retf
.other: int 10h
        retf

; VESA's protected-mode interface: 32-bit code for functions 05h, 07h and 09h, which programs copy.
        place 0F120h
vbe_interface:
        dw .window - vbe_interface, .start - vbe_interface, .palette - vbe_interface
        dw .ports - vbe_interface
.ports: dw 3C8h, 3C9h, 3D0h, 3D1h, 3D2h, 3D3h, 3DAh, -1
        dw -1                           ; no memory-mapped registers
        cpu 386
        bits 32
.window:
        test bl, bl
        jnz .done
        push eax
        push edx
        mov al, dl
        mov dx, 3D0h
        out dx, al
        pop edx
        pop eax
.done:  ret
; DX:CX is the display start in doublewords. Ports 3D1h to 3D3h take it, low byte first.
.start: pushad
        mov ah, dl
        mov dx, 3D1h
        mov al, cl
        out dx, al
        inc edx
        mov al, ch
        out dx, al
        inc edx
        mov al, ah
        out dx, al
        test bl, 80h
        jz .leave
        await_retrace
.leave: popad
        ret
.palette:
        pushad
        mov ah, dl
        test bl, 80h
        jz .first
        await_retrace
.first: mov al, ah
        mov dx, 3C8h
        out dx, al
        inc edx
        movzx ecx, cx
        jecxz .end
.color: mov al, [es:edi + 2]
        out dx, al
        mov al, [es:edi + 1]
        out dx, al
        mov al, [es:edi]
        out dx, al
        add edi, 4
        loop .color
.end:   popad
        ret
        bits 16
        cpu 8086
        place 0F1E0h                    ; the end of what function 4F0Ah tells programs to copy

        place 0F841h
memory_size:
        service 12h

        place 0F84Dh
equipment:
        service 11h

        place 0F859h
system: cmp ah, 4Fh                     ; the keyboard intercept keeps every key
        jne .service
        stc
        retf 2
.service:
        waiting_service 15h, 0F5h

; The emulator puts the first 128 glyphs of the 8x8 font at FA6Eh.

        place 0FE6Eh
clock:  service 1Ah

        place 0FEA5h
timer:  push ds
        push ax
        push dx
        mov ax, 40h
        mov ds, ax
        add word [6Ch], 1
        adc word [6Eh], 0
        cmp word [6Eh], 18h
        jb .same_day
        cmp word [6Ch], 0B0h
        jb .same_day
        xor ax, ax
        mov [6Ch], ax
        mov [6Eh], ax
        mov byte [70h], 1
.same_day:
        int 1Ch
        cli
        end_of_interrupt 20h
        pop dx
        pop ax
        pop ds
        iret

; The handler of every vector that has no other.
        place 0FF53h
        iret

bound_fault:                            ; also Print Screen
        service 05h

        place 0FFF0h
        jmp 0F000h:power_on
        db "01/01/92", 0
        db 0FCh, 0                      ; the model: an AT
