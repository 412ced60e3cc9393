//! INT 10h text services, what they send to the stream, and the VGA's registers.

use crate::rig::*;

/// Prints the string at `text` as a language runtime does: by storing and moving.
const RUNTIME: &str = "
    mov si, text
    next: lodsb | test al, al | jz done | push ax | bios 10h, 300h | pop ax
    cmp al, 10 | je feed
    mov ah, 9 | mov bx, 7 | mov cx, 1 | int 10h | inc dl | cmp dl, 80 | jb move
    feed: mov dl, 0 | inc dh | cmp dh, 25 | jb move
    bios 10h, 601h, 700h, 0, 184Fh | mov dx, 1800h
    move: mov ah, 2 | mov bh, 0 | int 10h | jmp next
    done: int 20h";

fn teletype(text: &str) -> String {
    text.bytes().map(|byte| format!("bios 10h, 0E00h + {byte}, 7\n")).collect()
}

#[test]
fn printing_is_streamed_and_does_not_address_the_screen() {
    let line = "x".repeat(100);
    let source = format!("{RUNTIME} | text: times 30 db 'a b', 10, 10 | db '{line}', 10, 0");
    let by_runtime = (source, format!("{}{line}\r\n", "a b\r\n\r\n".repeat(30)));
    let by_teletype = (teletype("ab\x08c\r\n"), "ab\x08c\r\n".into());
    let by_string =
        ("mov bp, s | bios 10h, 1301h, 1Fh, 2 | int 20h | s: db 'hi'".into(), "hi".into());
    let recoloured = (format!("bios 10h, 0900h + 'a', 1Fh, 1 | {}", teletype("a")), "a".into());
    for (program, expected) in [by_runtime, by_teletype, by_string, recoloured] {
        let rig = Rig::new(&program).run();
        assert_eq!(String::from_utf8_lossy(&rig.host.output), expected);
        assert!(!rig.pc.screen().is_addressed() && !rig.pc.screen().has_unstreamed_output());
    }
}

#[test]
fn addressed_text_becomes_lines() {
    let program = format!("{} bios 10h, 200h, 0, 0, 0503h | {}", teletype("a"), teletype("b"));
    let rig = Rig::new(&program).run();
    assert_eq!(rig.host.output, b"a\r\n   b");
    assert_eq!(rig.pc.screen().text(), "a\n\n\n\n\n   b\n");
    assert!(rig.pc.screen().is_addressed() && !rig.pc.screen().has_unstreamed_output());
}

#[test]
fn a_write_to_video_memory_is_noticed_even_after_it_scrolls_away() {
    let poke = "push 0B800h | pop es | mov word [es:2], 9E01h\n";
    let rig = Rig::new(poke).run();
    let cell = rig.pc.screen().cell(1, 0);
    assert_eq!((cell.character, cell.foreground, cell.background, cell.blink), ('☺', 14, 1, true));
    for rig in [rig, Rig::new(&format!("{poke}{}", teletype(&"\n".repeat(30)))).run()] {
        assert!(rig.pc.screen().is_addressed() && rig.pc.screen().has_unstreamed_output());
    }
}

#[test]
fn fonts_and_scan_lines_set_the_rows() {
    for (program, size) in [
        ("bios 10h, 1", (40, 25)),
        ("bios 10h, 7", (80, 25)),
        ("bios 10h, 1111h", (80, 28)),
        ("bios 10h, 1112h", (80, 50)),
        ("bios 10h, 1201h, 30h | bios 10h, 3 | bios 10h, 1112h", (80, 43)),
        ("bios 10h, 12h | bios 10h, 1123h, 0, 0, 60", (80, 60)),
    ] {
        let pc = Rig::new(program).run().pc;
        assert_eq!(pc.text_size(), size);
        assert_eq!(pc.screen().text_size(), (size.0.into(), size.1.into()));
    }
}

#[test]
fn pages_have_their_own_text_and_cursor() {
    let program = "bios 10h, 200h, 100h, 0, 0102h | bios 10h, 0A00h + 'p', 100h, 2 | bios 10h, 501h | bios 10h, 100h, 0, 7";
    let rig = Rig::new(program).run();
    let (screen, cursor) = (rig.pc.screen(), rig.pc.screen().cursor().unwrap());
    assert_eq!(screen.text(), "\n  pp\n");
    assert_eq!((cursor.column, cursor.row, cursor.lines), (2, 1, 0..=15));
    assert_eq!(Rig::new("bios 10h, 100h, 0, 2000h").run().pc.screen().cursor(), None);
}

#[test]
fn text_prints_and_scrolls_in_every_mode() {
    for mode in [0, 3, 4, 5, 6, 7, 0x0D, 0x0E, 0x0F, 0x10, 0x11, 0x12, 0x13] {
        let program = format!(
            "bios 10h, {mode} | {} bios 10h, 701h, 0, 1, 0202h | bios 10h, 601h, 0, 0100h, 0200h",
            teletype("abcd\r\nefgh\r\nijkl")
        );
        assert_eq!(
            Rig::new(&program).run().pc.screen().text(),
            "a  d\nibch\n fgl\n",
            "mode {mode}"
        );
    }
}

#[test]
fn a_font_loads_through_the_bios_or_the_planes() {
    let by_bios = "mov bp, glyph | bios 10h, 1100h, 100h, 1, ' ' | int 20h | glyph: db 80h";
    let by_planes = "mov dx, 3C4h | mov ax, 0402h | out dx, ax | mov ax, 0704h | out dx, ax
                     mov dx, 3CEh | mov ax, 0406h | out dx, ax | push 0A000h | pop es | mov byte [es:' ' * 32], 80h";
    for program in [by_bios, by_planes] {
        assert_eq!(
            Rig::new(program).run().pc.screen().render().pixels[..6],
            [170, 170, 170, 0, 0, 0]
        );
    }
}

#[test]
fn write_modes_and_latches_work() {
    let set =
        |register: u8, value: u8| format!("mov ax, {value} * 256 + {register} | out dx, ax\n");
    let program = [
        "bios 10h, 12h | push 0A000h | pop ds | mov dx, 3CEh\n".into(),
        set(5, 2) + &set(8, 0xF0) + "mov byte [0], 5\n",
        set(5, 1) + "mov al, [0] | mov [1], al\n",
        set(5, 3)
            + &set(0, 0x0F)
            + &set(3, 0x19)
            + &set(8, 0xFF)
            + "mov al, [1] | mov byte [1], 30h\n",
        set(5, 8) + &set(2, 5) + "report [0]\n",
        set(5, 0) + &set(4, 1) + "report [0]",
    ];
    assert_eq!(Rig::new(&program.concat()).run().reports, [0xE0F0, 0x1800]);
}

#[test]
fn retrace_comes_70_times_a_second() {
    let program = "mov dx, 3DAh | mov cx, 70 | a: in al, dx | test al, 8 | jnz a | b: in al, dx | test al, 8 | jz b | loop a";
    let rig = Rig::with(&real_clock(), program).run();
    assert!((990..1010).contains(&(rig.host.time / MILLISECOND)), "{}", rig.host.time);
}

#[test]
fn the_state_is_reported_saved_and_restored() {
    let program = "bios 10h, 13h | bios 10h, 1010h, 1, 0203h, 0100h | bios 10h, 1C01h, 2000h, 7
                   bios 10h, 3 | bios 10h, 1C02h, 2000h, 7 | bios 10h, 1015h, 1 | report cx
                   mov di, 3000h | bios 10h, 1B00h | report [di + 4] | report [di + 27h] | bios 10h, 1A00h | report bx";
    let rig = Rig::new(program).run();
    assert_eq!(rig.reports, [0x0203, 0x2813, 256, 8]);
    assert_eq!(rig.pc.screen().pixel_size(), (320, 200));
}

#[test]
fn the_fingerprint_follows_the_picture() {
    let fingerprint = |program| Rig::new(program).run().pc.screen().fingerprint();
    assert_eq!(fingerprint("nop"), fingerprint("hlt | bios 10h, 300h"));
    for change in ["bios 10h, 0A41h, 0, 1", "bios 10h, 200h, 0, 0, 1", "bios 10h, 1010h, 0, 1"] {
        assert_ne!(fingerprint("nop"), fingerprint(change));
    }
}

/// Waits for the start of a sync pulse.
const SYNC: &str = "
%macro sync 0
%%during: in al, dx
    test al, 8
    jnz %%during
%%before: in al, dx
    test al, 8
    jz %%before
%endmacro
";

#[test]
fn the_beam_blanks_once_a_line_and_syncs_once_a_frame() {
    for (mode, lines, milliseconds) in
        [(3, 400, 998..1015), (0x10, 350, 998..1015), (0x12, 480, 1165..1186)]
    {
        let program = format!(
            "{SYNC} bios 10h, {mode} | mov dx, 3DAh | sync | xor bx, bx | pulse: in al, dx | test al, 8 | jnz pulse
             line: mov ah, al | in al, dx | cmp ax, 0001h | jne same | inc bx | same: test al, 8 | jz line
             report bx | mov cx, 69 | frame: sync | loop frame"
        );
        let mut rig = Rig::new(&program).run();
        assert_eq!(rig.reports, [lines], "mode {mode:02X}");
        let uptime = rig.uptime() / MILLISECOND;
        assert!(milliseconds.contains(&uptime), "mode {mode:02X}: {uptime}");
    }
}

#[test]
fn a_mode_set_follows_a_program_s_own_tables() {
    let program = "push 40h | pop fs | lds si, [fs:0A8h] | lds si, [si] | mov di, 2000h | mov cx, 29 * 64
                   rep movsb | push cs | pop ds | report [2000h + 1Ch * 64] | mov byte [2000h + 18h * 64 + 35], 9
                   mov word [fs:0A8h], pointers | mov [fs:0AAh], cs | bios 10h, 3
                   bios 10h, 1007h | report bx | report [3000h] | report [fs:84h]
                   bios 10h, 1000h, 2A01h | report [3000h] | int 20h
                   pointers: dw 2000h, 1000h, 3000h, 1000h, font, 1000h | times 4 dd 0
                   font: db 8, 0 | dw 1, 0, 4000h, 1000h | db 0FFh, 3, 0FFh";
    assert_eq!(Rig::new(program).run().reports, [0x1828, 0x0900, 0x0109, 0x0831, 0x2A09]);
}
