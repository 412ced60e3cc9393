//! The VESA modes.

use crate::support::{Scratch, tests_dir};
use crate::{NUMBERED_DAC, Picture, Rgb, cga, fill_planes, numbered, planar_color};

/// Sets a mode in place of the one that [`Picture::of`] has set.
fn vesa(mode: u16) -> String {
    format!("mov ax, 4F02h | mov bx, {mode} | int 10h |")
}

/// Fills so many banks with [`banked`] bytes. `switch` goes to the bank in DX.
fn fill_banks(count: usize, switch: &str) -> String {
    format!(
        "push 0A000h | pop es | xor dx, dx | bank: xor bx, bx | {switch} | xor di, di
         byte_: mov ax, di | add al, ah | add al, dl | stosb | test di, di | jnz byte_
         inc dx | cmp dx, {count} | jb bank |"
    )
}

const BY_BIOS: &str = "mov ax, 4F05h | int 10h";

fn banked(offset: usize) -> usize {
    (offset + (offset >> 8) + (offset >> 16)) % 256
}

/// A direct colour, from the widths of its fields.
fn direct(offset: usize, widths: [usize; 3]) -> Rgb {
    let pixel = (0..3).map(|byte| banked(offset + byte) << (8 * byte)).sum::<usize>();
    [0, 1, 2].map(|field| {
        let (width, shift) = (widths[field], widths[field + 1..].iter().sum::<usize>());
        let level = pixel >> shift & ((1 << width) - 1);
        (level << (8 - width) | level << (8 - width) >> width) as u8
    })
}

#[test]
fn every_depth_shows_what_was_written_through_the_banks() {
    let by_call =
        "push es | push cs | pop es | mov di, 8000h | mov cx, 101h | mov ax, 4F01h | int 10h
                   pop es | call far [800Ch]";
    for (mode, (width, height), bytes, widths, switch) in [
        (0x101, (640, 480), 1, None, BY_BIOS),
        (0x107, (1280, 1024), 1, None, by_call),
        (0x10D, (320, 200), 2, Some([5, 5, 5]), BY_BIOS),
        (0x111, (640, 480), 2, Some([5, 6, 5]), by_call),
        (0x154, (320, 240), 3, Some([8, 8, 8]), BY_BIOS),
        (0x112, (640, 480), 4, Some([8, 8, 8]), BY_BIOS),
    ] {
        let banks = fill_banks(usize::div_ceil(width * height * bytes, 0x1_0000), switch);
        let picture = Picture::of(3, &format!("{}{NUMBERED_DAC}{banks}", vesa(mode)));
        picture.assert_is((width, height), |x, y| {
            let offset = (y * width + x) * bytes;
            widths.map_or(numbered(banked(offset)), |widths| direct(offset, widths))
        });
    }
}

#[test]
fn a_wide_picture_pans_under_a_wide_dac() {
    let palette =
        "mov ax, 4F08h | mov bx, 800h | int 10h | push cs | pop es | mov di, 8000h | xor ax, ax
        entry: stosb | not al | stosb | not al | stosb | stosb | inc al | jnz entry
        mov ax, 4F09h | xor bx, bx | mov cx, 256 | xor dx, dx | mov di, 8000h | int 10h |";
    let pan = "mov ax, 4F06h | xor bx, bx | mov cx, 1000 | int 10h
               mov ax, 4F07h | mov bx, 80h | mov cx, 33 | mov dx, 100 | int 10h";
    let source = format!("{}{palette}{}{pan}", vesa(0x100), fill_banks(8, BY_BIOS));
    Picture::of(3, &source).assert_is((640, 400), |x, y| {
        let level = banked((y + 100) * 1000 + x + 33) as u8;
        [level, !level, level]
    });
}

#[test]
fn a_saved_state_brings_the_picture_back_after_another_mode() {
    let state = |function| {
        format!(
            "push cs | pop es | mov ax, 4F04h | mov bx, 8000h | mov cx, 15 | mov dl, {function} | int 10h |"
        )
    };
    let draw = format!("{}{NUMBERED_DAC}{}", vesa(0x101), fill_banks(5, BY_BIOS));
    let source = format!("{draw}{} mov ax, 12h | int 10h | {}", state(1), state(2));
    Picture::of(3, &source).assert_is((640, 480), |x, y| numbered(banked(y * 640 + x)));
    // So does a mode that is told to keep the memory, here a linear one.
    let source = format!("{draw}{}{}", vesa(0xC100), NUMBERED_DAC.replace("dac", "again"));
    Picture::of(3, &source).assert_is((640, 400), |x, y| numbered(banked(y * 640 + x)));
}

#[test]
fn there_are_600_lines_in_16_colours() {
    Picture::of(0x6A, &fill_planes()).assert_is((800, 600), |x, y| cga(planar_color(y * 800 + x)));
}

#[test]
fn the_bios_prints_and_scrolls_in_every_kind_of_mode() {
    for (mode, rows) in
        [(0x101, 30), (0x4111, 30), (0x115, 37), (0x154, 30), (0x102, 37), (0x10A, 43)]
    {
        let source = format!(
            "{} mov si, 70 | line: mov ax, si | add ax, 0E30h | mov bx, 14 | int 10h | mov ax, 0E0Dh | int 10h
             mov ax, 0E0Ah | int 10h | dec si | jnz line | ret",
            vesa(mode)
        );
        let scratch = Scratch::new();
        scratch.com("print.com", &source.replace('|', "\n"));
        scratch.run(&["--screen-text", "text", "print"]);
        let expected: Vec<u8> = (1..rows).rev().flat_map(|line| [b'0' + line, b'\n']).collect();
        assert_eq!(scratch.read("text"), expected, "{mode:X}");
    }
}

fn client(options: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.assemble("draw.com", &format!("{options}\n{}", include_str!("linear.asm")));
    scratch
}

fn second_page(x: usize, y: usize) -> Rgb {
    let offset = (480 + y) * 640 + x;
    numbered((offset + (offset >> 16)) % 256)
}

#[test]
fn a_client_s_picture_is_the_same_live_and_replayed() {
    for way in ["MODE equ 4101h", "MODE equ 101h\n%define BANKED"] {
        let scratch = client(&format!("START equ 640 * 480\n{way}"));
        Picture::after(&scratch, &["--record", "../run", "draw"])
            .assert_is((640, 480), second_page);
        Picture::after(&scratch, &["--replay", "../run"]).assert_is((640, 480), second_page);
        assert!(scratch.read("../run").len() < 40_000, "the picture is not in the recording");
    }
}

#[test]
fn a_stored_recording_keeps_its_picture() {
    let recording = tests_dir().join("recordings/3/vesa.rec");
    let picture = Picture::after(&Scratch::new(), &["--replay", recording.to_str().unwrap()]);
    picture.assert_is((640, 480), second_page);
}

#[test]
fn the_linear_addresses_also_work_in_a_banked_mode() {
    for memory in ["1", "1024"] {
        let scratch = client("START equ 0\nMODE equ 101h");
        let picture = Picture::after(&scratch, &["--extended-memory", memory, "draw"]);
        picture.assert_is((640, 480), |x, y| numbered(if (x, y) == (1, 0) { 9 } else { 0 }));
    }
}

#[test]
fn stepping_back_undoes_a_change_of_bank() {
    let source = format!(
        "{} push 0A000h | pop es | mov byte [es:0], 5Ah | mov ax, 4F05h | xor bx, bx | mov dx, 1
         int 10h | mov byte [es:0], 0A5h | jmp short last | times 80h - ($ - $$) nop | last: ret",
        vesa(0x101)
    );
    let scratch = Scratch::new();
    scratch.com("p.com", &source.replace('|', "\n"));
    let look = "d a000:0 l1";
    scratch.write("../script", format!("b 180\nc\n{look}\nrs 2\n{look}\nrs 6\n{look}\nq\n"));
    let shown = scratch.run(&["--debug-script", "../script", "p"]).stderr;
    let bytes =
        shown.lines().filter_map(|line| line.strip_prefix("A000:0000")?.split_whitespace().next());
    assert_eq!(bytes.collect::<Vec<_>>(), ["A5", "00", "5A"], "{shown}");
}
