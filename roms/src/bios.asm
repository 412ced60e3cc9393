; The BIOS's entry points. The services themselves are traps into the emulator.
; After a change, refresh bios.hex: RUNDOS_UPDATE_ROMS=1 cargo test -p rundos-roms

        cpu 8086
        org 0F000h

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
        vector 05h, bound_fault
        vector 06h, opcode_fault
        vector 07h, coprocessor_fault
        vector 08h, timer
        vector 09h, keyboard_irq
        vector 0Ch, stack_fault
        vector 0Dh, segment_fault
        vector 10h, video
        vector 11h, equipment
        vector 12h, memory_size
        vector 14h, serial
        vector 15h, system
        vector 16h, keyboard
        vector 17h, printer
        vector 18h, reboot
        vector 19h, reboot
        vector 1Ah, clock
        vector 1Eh, diskette_parameters
        vector 33h, mouse
        vector 70h, clock_irq
        vector 74h, mouse_irq
        vector 75h, coprocessor_irq
        db 0

bound_fault:       service 05h
opcode_fault:      service 06h
coprocessor_fault: service 07h
stack_fault:       service 0Ch
segment_fault:     service 0Dh
video:             service 10h
equipment:         service 11h
memory_size:       service 12h
serial:            service 14h
keyboard:          waiting_service 16h, 0F6h
printer:           service 17h
reboot:            service 19h
clock:             service 1Ah
mouse:             service 33h

system: cmp ah, 4Fh                     ; the keyboard intercept keeps every key
        jne .service
        stc
        retf 2
.service:
        waiting_service 15h, 0F5h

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

keyboard_irq:
        push ax
        in al, 60h
        mov ah, 4Fh
        stc
        int 15h
        jnc .done
        trap 09h                        ; sets CF for Ctrl-Break
        jnc .done
        int 1Bh
.done:  cli
        end_of_interrupt 20h
        pop ax
        iret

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
        jnc .done
        push es
        push bp
        mov bp, sp
        sti
        call far [bp]
        cli
        add sp, 4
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

; For INT 15h AH=C0h: an AT with a second 8259, a clock, the keyboard intercept and INT 16h AH=09h.
configuration:
        dw 8
        db 0FCh, 1, 0, 70h, 40h, 0, 0, 0

diskette_parameters:
        db 0DFh, 2, 25h, 2, 18, 1Bh, 0FFh, 54h, 0F6h, 0Fh, 8

        times 200h - ($ - $$) db 0
