; What programs pass as paths, and handle rules that they count on.
%include "probe.inc"

%macro OPENS 2
        STR dx, %2
        DOS 3D00h
        CHECK %1
        DOS 3E00h, [r_ax]
%endmacro

        PATH 3900h, "SUB"
        TOUCH "SUB\NAME.EXT"
        OPENS "blank padding", "SUB\NAME    .EXT"                       ;= ok
        OPENS "junk after the extension", {"SUB\NAME.EXT", 13, "x;"}    ;= error 0002
        OPENS "second extension", "SUB\NAME.EXT.OBJ"                    ;= error 0002
        OPENS "doubled backslashes", "C:\\SUB\\NAME.EXT"                ;= ok
        OPENS "leading blanks", "  sub/name.ext"                        ;= error 0003
        OPENS "device with a colon", "NUL:"                             ;= error 0002
        OPENS "wildcard", "SUB\N*.EXT"                                  ;= error 0002
        OPENS "illegal character", "SUB\NA+ME"                          ;= error 0002
        OPENS "above the root", "..\PATHS.COM"                          ;= error 0003
        PATH 3B00h, "SUB\"
        CHECK "chdir with a final backslash"                            ;= error 0003
        STR di, "OTHER"
        PATH 5600h, "SUB"
        CHECK "rename a directory"                                      ;= ok

        DOS 3E00h, 0
        PATH 3D00h, "OTHER\NAME.EXT"
        CHECK "lowest free handle", [r_ax]                              ;= ok 0000
        DOS 5701h, 0, 6D40h, 16CBh
        DOS 3E00h, 0
        DOS 1A00h, 0, 0, buf2
        PATH 4E00h, "OTHER\NAME.EXT"
        BYTES "time set through a read-only handle", buf2+16h, 4        ;= 406DCB16

        DOS 2B00h, 0, 1991, 060Bh
        PATH 3C00h, "NEW.DAT"
        KEEP h1
        STR dx, "0123456789"
        DOS 4000h, [h1], 10
        PATH 3D00h, "NEW.DAT"
        KEEP h2
        DOS 3F00h, [h2], 4, buf
        BYTES "a second open has its own position", buf, 4              ;= 30313233
        DOS 3E00h, [h1]
        PATH 4E00h, "NEW.DAT"
        VALUE "new files carry the guest's date", [buf2+18h]            ;= 16CB
        DOS 3600h, 0, 0, 0
        VALUE "free clusters stay positive", [r_bx], 8000h              ;= 0000
        DOS 3600h, 0, 0, 20
        VALUE "free space of a missing drive", [r_ax]                   ;= FFFF

        mov word [buf], '\'
        DOS 5A00h, 0, 0, buf
        CHECK "temporary file"                                          ;= ok
        DOS 5B00h, 0, 0, buf
        CHECK "its name is taken"                                       ;= error 0050
        DOS 6800h, [h2]
        CHECK "commit"                                                  ;= ok
        DOS 4600h, [h2], [h2]
        DOS 4201h, [h2], 0, 0
        CHECK "duplicate onto itself", [r_ax]                           ;= ok 0004
        DOS 6700h, 40
        DOS 4600h, [h2], 30
        DOS 6700h, 20
        CHECK "shrink the table over an open handle"                    ;= error 0004
        DONE
