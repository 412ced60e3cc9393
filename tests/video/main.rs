//! Pictures from every video mode, compared pixel by pixel through --screenshot.

#[path = "../support/mod.rs"]
mod support;
mod vesa;

use support::Scratch;

type Rgb = [u8; 3];

struct Picture {
    size: (usize, usize),
    pixels: Vec<Rgb>,
}

impl Picture {
    /// Runs NASM source, whose lines may also be parted by `|`, in a video mode.
    fn of(mode: u8, source: &str) -> Self {
        let scratch = Scratch::new();
        let program = format!("mov ax, {mode} | int 10h | {source} | int 20h");
        scratch.com("draw.com", &program.replace('|', "\n"));
        Self::after(&scratch, &["draw"])
    }

    fn after(scratch: &Scratch, arguments: &[&str]) -> Self {
        let outcome = scratch.run(&[&["--screenshot", "shot.png"], arguments].concat());
        assert_eq!(outcome.status, 0, "{outcome:?}");
        let file = std::io::Cursor::new(scratch.read("shot.png"));
        let mut reader = png::Decoder::new(file).read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut bytes).unwrap();
        let size = (frame.width as usize, frame.height as usize);
        Self { size, pixels: bytes.as_chunks().0.to_vec() }
    }

    #[track_caller]
    fn assert_is(&self, size: (usize, usize), expected: impl Fn(usize, usize) -> Rgb) {
        assert_eq!(self.size, size);
        for (at, &pixel) in self.pixels.iter().enumerate() {
            let (x, y) = (at % size.0, at / size.0);
            assert_eq!(pixel, expected(x, y), "at {x},{y} of {size:?}");
        }
    }
}

fn cga(color: usize) -> Rgb {
    const COLORS: [u32; 16] = [
        0x000000, 0x0000AA, 0x00AA00, 0x00AAAA, 0xAA0000, 0xAA00AA, 0xAA5500, 0xAAAAAA, 0x555555,
        0x5555FF, 0x55FF55, 0x55FFFF, 0xFF5555, 0xFF55FF, 0xFFFF55, 0xFFFFFF,
    ];
    let [_, rgb @ ..] = COLORS[color].to_be_bytes();
    rgb
}

fn out(port: u16, index: u8, value: u8) -> String {
    format!("mov dx, {port} | mov ax, {value} * 256 + {index} | out dx, ax |")
}

/// Fills `count` bytes at `segment` with the sum of each offset's two bytes and `seed`.
fn fill(segment: u16, count: u16, seed: usize) -> String {
    format!(
        "push {segment} | pop es | xor di, di | fill{seed}: mov ax, di | add al, ah | add al, {seed}
         stosb | cmp di, {count} | jne fill{seed} |"
    )
}

fn filled(offset: usize, seed: usize) -> usize {
    (offset + offset / 256 + seed) % 256
}

fn fill_planes() -> String {
    (0..4).map(|plane| out(0x3C4, 2, 1 << plane) + &fill(0xA000, 0, plane * 37)).collect()
}

fn planar_color(pixel: usize) -> usize {
    (0..4).map(|plane| (filled(pixel / 8, plane * 37) >> (7 - pixel % 8) & 1) << plane).sum()
}

/// Makes each DAC entry show its own number, as red and green.
const NUMBERED_DAC: &str = "mov dx, 3C8h | xor al, al | out dx, al | inc dx | xor bl, bl
    dac: mov al, bl | out dx, al | shr al, 6 | out dx, al | mov al, 63 | out dx, al | inc bl | jnz dac |";

fn numbered(color: usize) -> Rgb {
    [color % 64, color / 64, 63].map(|level| ((level << 2) | (level >> 4)) as u8)
}

#[test]
fn the_bios_plots_every_pixel_of_every_graphics_mode() {
    let all: Vec<usize> = (0..16).collect();
    for (mode, (width, height), colors) in [
        (0x04, (320, 200), &[0, 11, 13, 15][..]),
        (0x05, (320, 200), &[0, 11, 13, 15]),
        (0x06, (640, 200), &[0, 15]),
        (0x0D, (320, 200), &all),
        (0x0E, (640, 200), &all),
        (0x0F, (640, 350), &[0, 7, 0, 7, 15, 15, 15, 15]),
        (0x10, (640, 350), &all),
        (0x11, (640, 480), &[0, 15]),
        (0x12, (640, 480), &all),
        (0x13, (320, 200), &all),
    ] {
        let source = format!(
            "xor dx, dx | row: xor cx, cx | dot: mov ax, cx | shr ax, 1 | xor ax, dx | and al, {}
             mov ah, 0Ch | mov bh, 0 | int 10h | inc cx | cmp cx, {width} | jb dot
             inc dx | cmp dx, {height} | jb row",
            colors.len() - 1
        );
        let expected = |x: usize, y| cga(colors[((x / 2) ^ y) % colors.len()]);
        Picture::of(mode, &source).assert_is((width, height), expected);
    }
}

#[test]
fn cga_memory_is_interlaced_and_has_two_palettes() {
    let byte = |column: usize, y: usize| filled(y % 2 * 0x2000 + y / 2 * 80 + column, 0);
    let memory = fill(0xB800, 0x4000, 0);
    let palette = "mov ah, 0Bh | mov bx, 100h | int 10h | mov ah, 0Bh | mov bx, 1 | int 10h |";
    Picture::of(4, &format!("{memory}{palette}"))
        .assert_is((320, 200), |x, y| cga([1, 2, 4, 6][byte(x / 4, y) >> (6 - x % 4 * 2) & 3]));
    Picture::of(6, &memory)
        .assert_is((640, 200), |x, y| cga((byte(x / 8, y) >> (7 - x % 8) & 1) * 15));
}

#[test]
fn planes_combine_into_colours() {
    for (mode, size) in
        [(0x0D, (320, 200)), (0x0E, (640, 200)), (0x10, (640, 350)), (0x12, (640, 480))]
    {
        Picture::of(mode, &fill_planes()).assert_is(size, |x, y| cga(planar_color(y * size.0 + x)));
    }
}

#[test]
fn a_wide_picture_scrolls_pans_and_splits() {
    let pan = "mov dx, 3DAh | in al, dx | mov dx, 3C0h | mov al, 33h | out dx, al | mov al, 3 | out dx, al |";
    let crtc = [(0x13, 50), (0x0C, 1), (0x0D, 2), (0x18, 99), (0x07, 0x0F), (0x09, 0)];
    let crtc: String = crtc.into_iter().map(|(index, value)| out(0x3D4, index, value)).collect();
    Picture::of(0x10, &format!("{}{crtc}{pan}", fill_planes())).assert_is((640, 350), |x, y| {
        let start = y.checked_sub(100).map_or(0x102 + y * 100, |below| below * 100);
        cga(planar_color(start * 8 + x + 3))
    });
}

#[test]
fn lines_in_the_vertical_blanking_are_dark() {
    let blanking = out(0x3D4, 0x15, 99) + &out(0x3D4, 0x16, 199);
    Picture::of(0x12, &format!("{}{blanking}", fill_planes())).assert_is((640, 480), |x, y| {
        cga(if (356..456).contains(&y) { 0 } else { planar_color(y * 640 + x) })
    });
}

#[test]
fn mode_13h_shows_bytes_through_the_dac() {
    Picture::of(0x13, &format!("{NUMBERED_DAC}{}", fill(0xA000, 64000, 0)))
        .assert_is((320, 200), |x, y| numbered(filled(y * 320 + x, 0)));
}

#[test]
fn an_unchained_mode_has_240_lines_and_pages() {
    let crtc = [(0x11, 0x2C), (0x07, 0x3E), (0x12, 0xDF), (0x14, 0), (0x17, 0xE3), (0x0C, 0x4B)];
    let crtc = crtc.into_iter().chain([(0x15, 0xE7), (0x16, 0x06)]);
    let crtc: String = crtc.map(|(index, value)| out(0x3D4, index, value)).collect();
    Picture::of(0x13, &format!("{NUMBERED_DAC}{}{crtc}{}", out(0x3C4, 4, 6), fill_planes()))
        .assert_is((320, 240), |x, y| numbered(filled(0x4B00 + y * 80 + x / 4, x % 4 * 37)));
}

#[test]
fn text_modes_have_nine_dots_and_their_attributes() {
    // A right half block, which runs into the ninth dot, on bright blue.
    let blocks = "mov ax, 1003h | xor bx, bx | int 10h | mov ax, 09DEh | mov bx, 9Eh | mov cx, 4000 | int 10h";
    let halves = |x: usize, _| cga(if x % 9 < 4 { 9 } else { 14 });
    Picture::of(1, blocks).assert_is((360, 400), halves);
    Picture::of(3, blocks).assert_is((720, 400), halves);
    Picture::of(3, &format!("mov ax, 1112h | mov bl, 0 | int 10h | {blocks}"))
        .assert_is((720, 400), halves);
    Picture::of(7, "mov ax, 0920h | mov bx, 1 | mov cx, 2000 | int 10h")
        .assert_is((720, 400), |_, y| cga(if y % 16 == 15 { 7 } else { 0 }));
}

#[test]
fn a_file_can_be_read_straight_into_the_planes() {
    let load = format!(
        "{} mov ax, 3D00h | mov dx, name | int 21h | mov bx, ax | push 0A000h | pop ds
         mov ah, 3Fh | xor dx, dx | mov cx, 1 | int 21h | int 20h | name: db 'draw.com', 0",
        out(0x3C4, 2, 4)
    );
    // The program's first byte is B8h.
    let red = |x, y| y == 0 && [0, 2, 3, 4].contains(&x);
    Picture::of(0x0D, &load).assert_is((320, 200), |x, y| cga(if red(x, y) { 4 } else { 0 }));
}
