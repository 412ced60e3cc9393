//! The frame buffer of the VESA modes: 4 MiB of ordinary guest memory, above extended memory.
//!
//! The bank that the window at A0000h shows is copied there, and back when another is chosen. So
//! banked and linear access both run at the speed of RAM, and a recording needs nothing new.

use std::ops::Range;

use rundos_cpu::Memory;
use rundos_cpu::log::{Put, Reader};

use super::GRAPHICS_BASE;

pub const FRAME_BUFFER_BYTES: u32 = 4 << 20;
pub const BANK_BYTES: u32 = 0x1_0000;
pub const BANKS: u8 = (FRAME_BUFFER_BYTES / BANK_BYTES) as u8;
pub const LARGEST_PICTURE: (u16, u16) = (1280, 1024);

/// The physical addresses of the frame buffer on a machine with so much extended memory.
pub fn frame_buffer_range(extended_mib: u16) -> Range<u32> {
    let memory_end = (1 + u32::from(extended_mib.min(2048))) << 20;
    let highest = (Memory::MAX_SIZE / FRAME_BUFFER_BYTES - 1) * FRAME_BUFFER_BYTES;
    let start = memory_end.next_multiple_of(FRAME_BUFFER_BYTES).min(highest);
    start..start + FRAME_BUFFER_BYTES
}

/// The format of a pixel, numbered by its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Depth {
    Indexed = 8,
    Rgb555 = 15,
    Rgb565 = 16,
    Rgb24 = 24,
    Rgb32 = 32,
}

impl Depth {
    pub const ALL: [Self; 5] =
        [Self::Indexed, Self::Rgb555, Self::Rgb565, Self::Rgb32, Self::Rgb24];

    pub const fn bytes(self) -> u32 {
        (self as u32).div_ceil(8)
    }

    /// The width and the lowest bit of red, green, blue and the spare field.
    pub const fn fields(self) -> [[u8; 2]; 4] {
        match self {
            Self::Indexed => [[0; 2]; 4],
            Self::Rgb555 => [[5, 10], [5, 5], [5, 0], [1, 15]],
            Self::Rgb565 => [[5, 11], [6, 5], [5, 0], [0, 0]],
            Self::Rgb24 => [[8, 16], [8, 8], [8, 0], [0, 0]],
            Self::Rgb32 => [[8, 16], [8, 8], [8, 0], [8, 24]],
        }
    }

    /// The direct-colour pixel that is nearest to a colour.
    pub fn encode(self, color: [u8; 3]) -> u32 {
        let place =
            |(level, [width, shift]): (u8, [u8; 2])| u32::from(level) >> (8 - width) << shift;
        color.into_iter().zip(self.fields()).map(place).sum()
    }

    /// The colour of a direct-colour pixel.
    #[inline(always)]
    pub fn decode(self, pixel: u32) -> [u8; 3] {
        let level = |[width, shift]: [u8; 2]| {
            let high = (pixel >> shift << (8 - width)) as u8;
            high | (u32::from(high) >> width) as u8
        };
        let [red, green, blue, _] = self.fields();
        [level(red), level(green), level(blue)]
    }
}

/// What the window at A0000h is to the frame buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Window {
    /// The mode is a linear one.
    Off,
    /// It has held bank 0 since the mode cleared it. Cards let a program draw through the linear
    /// addresses in any mode, so while this window is all zeros it hides nothing.
    Fresh,
    Used,
}

#[derive(Clone, Copy, Debug, Hash)]
pub struct FrameBuffer {
    /// Its physical address.
    pub base: u32,
    pub depth: Depth,
    pub width: u16,
    pub height: u16,
    /// Bytes from one line to the next.
    pub pitch: u16,
    /// The offset of the first pixel that is shown.
    pub start: u32,
    /// The low bytes of a start address, until the high one comes.
    pub(super) next_start: [u8; 2],
    bank: u8,
    window: Window,
    /// What the window still holds, between a change of bank and [`Self::follow_bank`].
    leaving: Option<(u8, Window)>,
}

impl FrameBuffer {
    pub fn new(base: u32, depth: Depth, (width, height): (u16, u16), is_linear: bool) -> Self {
        let window = if is_linear { Window::Off } else { Window::Fresh };
        let (pitch, start, next_start) = (width * depth.bytes() as u16, 0, [0; 2]);
        Self {
            base,
            depth,
            width,
            height,
            pitch,
            start,
            next_start,
            bank: 0,
            window,
            leaving: None,
        }
    }

    /// `None` in a linear mode.
    pub fn bank(&self) -> Option<u8> {
        (self.window != Window::Off).then_some(self.bank)
    }

    pub fn select_bank(&mut self, bank: u8) {
        if self.bank().is_some_and(|old| old != bank % BANKS) {
            self.leaving.get_or_insert((self.bank, self.window));
            (self.bank, self.window) = (bank % BANKS, Window::Used);
        }
    }

    /// Makes the window hold the bank that was chosen last.
    pub fn follow_bank(&mut self, memory: &mut Memory) {
        if let Some((bank, window)) = self.leaving.take() {
            Self { bank, window, ..*self }.close_window(memory);
            self.open_window(memory);
        }
    }

    pub fn open_window(&mut self, memory: &mut Memory) {
        if self.window != Window::Off {
            self.window = Window::Used;
            memory.copy(self.bank_address(), GRAPHICS_BASE, BANK_BYTES as usize);
        }
    }

    pub fn close_window(&self, memory: &mut Memory) {
        if self.view(memory).window.is_some() {
            memory.copy(GRAPHICS_BASE, self.bank_address(), BANK_BYTES as usize);
        }
    }

    fn bank_address(&self) -> u32 {
        self.base + u32::from(self.bank) * BANK_BYTES
    }

    /// Where the bytes are now.
    pub fn view(&self, memory: &Memory) -> Addresses {
        let window = &memory.bytes()[GRAPHICS_BASE as usize..][..BANK_BYTES as usize];
        let is_blank = self.window == Window::Fresh && *window == [0; BANK_BYTES as usize];
        Addresses { base: self.base, window: self.bank().filter(|_| !is_blank) }
    }

    /// Where the BIOS draws, which in a banked mode is through the window.
    pub fn addresses(&self) -> Addresses {
        Addresses { base: self.base, window: self.bank() }
    }

    pub fn offset_of(&self, x: usize, y: usize) -> u32 {
        let offset = y * usize::from(self.pitch) + x * self.depth.bytes() as usize;
        (offset % FRAME_BUFFER_BYTES as usize) as u32
    }

    /// For recordings and saved states. No byte ever changes its place or its meaning.
    pub fn save_image(&self, out: &mut Vec<u8>) {
        out.u8(self.depth as u8).u8(self.window as u8).u8(self.bank).u32(self.start);
        out.raw(&self.next_start).u16(self.pitch).u16(self.width).u16(self.height).u32(self.base);
    }

    /// `None` also where zeros stand for a standard mode.
    pub fn from_image(input: &mut Reader) -> Option<Self> {
        let [bits, window, bank] = input.array()?;
        let depth = Depth::ALL.into_iter().find(|&depth| depth as u8 == bits)?;
        let window = *[Window::Off, Window::Fresh, Window::Used].get(usize::from(window))?;
        let (start, next_start) = (input.u32()? % FRAME_BUFFER_BYTES, input.array()?);
        let (pitch, width, height, base) = (input.u16()?, input.u16()?, input.u16()?, input.u32()?);
        let is_sound = (1..=LARGEST_PICTURE.0).contains(&width)
            && (1..=LARGEST_PICTURE.1).contains(&height)
            && bank < BANKS
            && base <= Memory::MAX_SIZE;
        let leaving = None;
        let frame =
            Self { base, depth, width, height, pitch, start, next_start, bank, window, leaving };
        is_sound.then_some(frame)
    }
}

/// Turns offsets in the frame buffer, which wrap, into addresses of guest memory.
#[derive(Clone, Copy)]
pub struct Addresses {
    base: u32,
    window: Option<u8>,
}

impl Addresses {
    /// The address of an offset, and the bytes from there to the end of its bank.
    fn locate(self, offset: u32) -> (u32, usize) {
        let (offset, within) = (offset % FRAME_BUFFER_BYTES, offset % BANK_BYTES);
        let address = match self.window == Some((offset / BANK_BYTES) as u8) {
            true => GRAPHICS_BASE + within,
            false => self.base + offset,
        };
        (address, (BANK_BYTES - within) as usize)
    }

    /// The address of each piece of a run of bytes, and the piece's place in the run.
    pub fn pieces(self, offset: u32, length: usize) -> impl Iterator<Item = (u32, Range<usize>)> {
        let mut done = 0;
        std::iter::from_fn(move || {
            let (address, room) = self.locate(offset + done as u32);
            let piece = done..length.min(done + room);
            done = piece.end;
            (!piece.is_empty()).then_some((address, piece))
        })
    }

    pub fn read(self, memory: &Memory, offset: u32, bytes: &mut [u8]) {
        for (address, piece) in self.pieces(offset, bytes.len()) {
            memory.read(address, &mut bytes[piece]);
        }
    }

    pub fn write(self, memory: &mut Memory, offset: u32, bytes: &[u8]) {
        for (address, piece) in self.pieces(offset, bytes.len()) {
            memory.write(address, &bytes[piece]);
        }
    }

    pub fn copy(self, memory: &mut Memory, from: u32, to: u32, length: usize) {
        for (source, outer) in self.pieces(from, length) {
            for (target, inner) in self.pieces(to + outer.start as u32, outer.len()) {
                memory.copy(source + inner.start as u32, target, inner.len());
            }
        }
    }
}
