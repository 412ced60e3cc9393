; Sectors and parameter blocks. A: and a read-only B: are 1.44 MB images; C: is a directory.
%include "probe.inc"

%macro ABSOLUTE 3                       ; interrupt, drive, sector
        mov al, %2
        mov cx, 1
        mov dx, %3
        mov bx, sector
        int %1
        call save
        popf
%endmacro
%macro BIOS 3                           ; ax, cx, dx
        mov ax, %1
        mov cx, %2
        mov dx, %3
        mov bx, sector
        int 13h
        call save
%endmacro

        ABSOLUTE 25h, 0, 0
        CHECK "boot sector", [sector+510]                               ;= ok AA55
        mov si, sector+0Bh
        mov bp, buf
        DOS 5300h
        BYTES "DPB from its BPB", buf+2, 17                             ;= 00020000010002E0002100200B09001300
        DOS 3200h, 0, 0, 1
        mov es, [r_ds]
        mov ax, [es:bx+0Dh]
        push cs
        pop es
        VALUE "the drive's own DPB", ax                                 ;= 0B20
        DOS 1C00h, 0, 0, 1
        VALUE "clusters", [r_dx]                                        ;= 0B1F
        STR si, "SECTOR"
        mov di, sector
        call append
        ABSOLUTE 26h, 0, 100
        CHECK "write"                                                   ;= ok
        ABSOLUTE 26h, 1, 100
        CHECK "write to a read-only image"                              ;= error 0300
        ABSOLUTE 25h, 0, 2880
        CHECK "past the end"                                            ;= error 0408
        mov [packet+8], cs
        mov al, 2
        mov cx, 0FFFFh
        mov bx, packet
        int 25h
        call save
        popf
        CHECK "a directory has no sectors"                              ;= error 0101

        mov word [sector], 0
        BIOS 0201h, 020Bh, 0100h
        CHECK "the same sector by cylinder and head", [sector]          ;= ok 4553
        BIOS 0201h, 0013h, 0
        CHECK "sector 19"                                               ;= error 0400
        BIOS 0301h, 020Bh, 0101h
        CHECK "write-protected"                                         ;= error 0300
        BIOS 0800h, 0, 0
        CHECK "tracks", [r_cx]                                          ;= ok 4F12
        BIOS 0201h, 1, 80h
        CHECK "no hard disk"                                            ;= error 0101

        mov word [sector], 0
        mov [track+11], cs
        DOS 440Dh, 1, 0861h, track
        CHECK "the same sector by IOCTL", [sector]                      ;= ok 4553
        DOS 440Dh, 3, 0861h, track
        CHECK "a directory has no tracks"                               ;= error 0005
        DOS 440Dh, 1, 0860h, buf
        BYTES "device parameters", buf+1, 8                             ;= 0700005000000002
        DOS 4408h, 1
        CHECK "removable", [r_ax]                                       ;= ok 0000
        DOS 6900h, 1, 0, buf
        BYTES "serial number and label", buf+2, 8                       ;= 7856341254455354
        mov byte [buf+2], 99h
        DOS 6901h, 1, 0, buf
        DOS 6900h, 1, 0, buf2
        BYTES "a new serial number", buf2+2, 4                          ;= 99563412
        DOS 1A00h, 0, 0, buf2
        PATH 4E00h, "A:\*.*", 8
        TEXT "label by search", buf2+1Eh                                ;= TESTDISK
        DOS 1300h, 0, 0, label
        PATH 3C00h, "A:\NEW", 8
        DOS 3E00h, [r_ax]
        PATH 4E00h, "A:\*.*", 8
        TEXT "a new label", buf2+1Eh                                    ;= NEW

        PATH 3900h, "A:\SUB"
        mov byte [label+6], 10h
        DOS 1100h, 0, 0, label
        VALUE "a search gives the first cluster", [buf2+8+1Ah]          ;= 0002

        DOS 2524h, 0, 0, on_error
        PATH 3C00h, "B:\X"
        CHECK "create on a read-only image"                             ;= error 0005
        VALUE "was a critical error", [h1]                              ;= 1F01
        DONE

on_error:
        mov [cs:h1], ax
        mov al, 3
        iret

packet: dw 0, 0, 1, sector, 0
track:  db 0
        dw 1, 2, 10, 1, sector, 0
label:  db 0FFh, 0, 0, 0, 0, 0, 8, 1, "???????????"
        times 25 db 0
sector: times 512 db 0
