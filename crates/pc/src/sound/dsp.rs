//! The commands of the Sound Blaster 16's DSP, version 4.05, which include those of the older ones.

use std::collections::VecDeque;

use rundos_sound::{Encoding, Event, Format};

use super::transfer::{DMA_8, Direction, Transfer};
use crate::chips::Wires;
use crate::clock::MICROSECOND;

/// The causes of an interrupt, as the mixer reports them.
pub const IRQ_8: u8 = 0x01;
pub const IRQ_16: u8 = 0x02;

const VERSION: [u8; 2] = [4, 5];
/// Drivers compare it.
const COPYRIGHT: &[u8] = b"COPYRIGHT (C) CREATIVE TECHNOLOGY LTD, 1992.\0";
const READY: u8 = 0xAA;
const MAX_REPLIES: usize = 64;
/// Drivers find the interrupt by playing a few bytes of anything with the speaker off.
const LONGEST_PROBE: u32 = 4;
/// They wait for it in a short loop. A DSP interrupts once it has the bytes, before it has played them.
const PROBE_PERIOD: u32 = 20_000_000;
/// How long the DSP takes to raise an interrupt that is asked for.
const IRQ_DELAY: u64 = 10 * MICROSECOND;
/// Picoseconds a sample, at 3,906 Hz and at 96,000 Hz: a Pro counts both sides in its rate.
const SLOWEST: u32 = 256_000_000;
const FASTEST: u32 = 10_416_667;

#[derive(Clone)]
pub struct Dsp {
    /// A command, and those of its arguments that have come.
    command: Vec<u8>,
    replies: VecDeque<u8>,
    last_reply: u8,
    /// Picoseconds a sample.
    period: u32,
    /// For the older commands that repeat, or are of high speed.
    block_length: u32,
    transfer: Option<Transfer>,
    /// Whether its rate counts frames, as the 16's commands do.
    counts_frames: bool,
    pub interrupts: u8,
    /// Causes that a command has asked for, and when they are due.
    requested: Option<(u8, u64)>,
    /// A 16 plays either way, and programs for it do not switch it on.
    is_speaker_on: bool,
    test_register: u8,
    /// The sum and the key of command E2h, and whether the sum waits for DMA.
    challenge: (u8, u8),
    has_answer: bool,
    /// All further bytes are MIDI, until a reset.
    is_uart: bool,
}

impl Default for Dsp {
    fn default() -> Self {
        Self {
            command: Vec::new(),
            replies: VecDeque::new(),
            last_reply: READY,
            period: 45_000_000,
            block_length: 0x800,
            transfer: None,
            counts_frames: false,
            interrupts: 0,
            requested: None,
            is_speaker_on: false,
            test_register: 0,
            challenge: (0xAA, 0x96),
            has_answer: false,
            is_uart: false,
        }
    }
}

fn argument_count(command: u8) -> usize {
    match command {
        0x04 | 0x08 | 0x0F | 0x10 | 0x38 | 0x40 | 0xE0 | 0xE2 | 0xE4 | 0xF9 => 1,
        0x05 | 0x0E | 0x14..=0x17 | 0x24 | 0x41 | 0x42 | 0x48 | 0x74..=0x77 | 0x80 | 0xFA => 2,
        0xB0..=0xCF => 3,
        _ => 0,
    }
}

fn byte_period(period: u32, format: Format, counts_frames: bool) -> u32 {
    let sides = 1 + u32::from(format.is_stereo && counts_frames);
    period * format.encoding.samples() / format.encoding.width() / sides
}

fn cause(transfer: &Transfer) -> u8 {
    if transfer.is_16_bit() { IRQ_16 } else { IRQ_8 }
}

impl Dsp {
    pub fn reset(&mut self) {
        *self = Self { test_register: self.test_register, ..Self::default() };
    }

    pub fn end_reset(&mut self) {
        self.reply(&[READY]);
    }

    fn reply(&mut self, bytes: &[u8]) {
        self.replies.extend(bytes);
        self.replies.truncate(MAX_REPLIES);
    }

    pub fn has_reply(&self) -> bool {
        !self.replies.is_empty()
    }

    pub fn read(&mut self) -> u8 {
        self.last_reply = self.replies.pop_front().unwrap_or(self.last_reply);
        self.last_reply
    }

    /// `is_stereo` is the mixer's switch for the older commands.
    pub fn write(&mut self, byte: u8, is_stereo: bool, wires: &mut Wires) {
        if self.is_uart {
            return wires.sound.add(wires.now, Event::Midi(byte));
        }
        self.command.push(byte);
        if self.command.len() > argument_count(self.command[0]) {
            let bytes = std::array::from_fn(|at| self.command.get(at).copied().unwrap_or(0));
            self.command.clear();
            self.execute(bytes, is_stereo, wires);
        }
    }

    fn execute(&mut self, bytes: [u8; 4], is_stereo: bool, wires: &mut Wires) {
        let [command, first, second, _] = bytes;
        let (now, word) = (wires.now, u32::from(u16::from_le_bytes([first, second])));
        match command {
            0x10 => wires.sound.add(now, Event::Direct(first)),
            0x14..=0x17 | 0x24 | 0x74..=0x77 | 0x80 => {
                self.start_older(command, word + 1, is_stereo, wires)
            }
            0x1C | 0x1F | 0x2C | 0x7D | 0x7F | 0x90 | 0x91 | 0x98 | 0x99 => {
                self.start_older(command, self.block_length, is_stereo, wires);
            }
            0xB0..=0xCF => self.start_newer(bytes, wires),
            0x20 => self.reply(&[0x80]),
            0x34..=0x37 => self.is_uart = true,
            0x38 => wires.sound.add(now, Event::Midi(first)),
            0x40 => self.set_period((256 - u32::from(first)) * 1_000_000, wires),
            0x41 | 0x42 => {
                let hertz = u64::from(u16::from_be_bytes([first, second])).max(1000);
                self.set_period((1_000_000_000_000 / hertz) as u32, wires);
            }
            0x48 => self.block_length = word + 1,
            // Programs mix up the commands of the two widths, and there is only one transfer.
            0xD0 | 0xD4 | 0xD5 | 0xD6 => {
                self.transfer
                    .iter_mut()
                    .for_each(|it| it.set_paused(matches!(command, 0xD0 | 0xD5), now));
            }
            0xD9 | 0xDA => self.transfer.iter_mut().for_each(|it| it.reload = None),
            0x45 | 0x47 => {
                let running = self.transfer.as_mut().filter(|it| !it.is_over());
                running.into_iter().for_each(|it| it.reload = Some(self.block_length));
            }
            0xD1 | 0xD3 => self.is_speaker_on = command == 0xD1,
            0xD8 => self.reply(&[if self.is_speaker_on { 0xFF } else { 0 }]),
            0xE0 => self.reply(&[!first]),
            0xE1 => self.reply(&VERSION),
            // Creative's drivers find the DMA channel, and check the card, by what this writes to memory.
            0xE2 => {
                let (sum, key) = self.challenge;
                (self.challenge, self.has_answer) =
                    ((sum.wrapping_add(first ^ key), key.rotate_right(2)), true);
            }
            0xE3 => self.reply(COPYRIGHT),
            0xE4 => self.test_register = first,
            0xE8 => self.reply(&[self.test_register]),
            0xF2 => self.requested = Some((IRQ_8, now + IRQ_DELAY)),
            0xF3 => self.requested = Some((IRQ_16, now + IRQ_DELAY)),
            0xF8 | 0xF9 => self.reply(&[0]),
            // The socket of the signal processor is empty.
            0x08 | 0x0F => self.reply(&[0xFF]),
            0x04 | 0x05 | 0x0E | 0xFA => {}
            // The inputs, also of MIDI, have nothing on them.
            0x30..=0x33 | 0xA0 | 0xA8 => {}
            _ => log::warn!("unsupported: Sound Blaster command {command:02X}"),
        }
    }

    fn set_period(&mut self, picoseconds: u32, wires: &mut Wires) {
        self.period = picoseconds.clamp(FASTEST, SLOWEST);
        if let Some(transfer) = &mut self.transfer {
            transfer.set_pace(|format| byte_period(self.period, format, self.counts_frames), wires);
        }
    }

    fn start_older(&mut self, command: u8, length: u32, is_stereo: bool, wires: &mut Wires) {
        let encoding = match command {
            0x16 | 0x17 | 0x1F => Encoding::Adpcm2,
            0x76 | 0x77 | 0x7F => Encoding::Adpcm3,
            0x74 | 0x75 | 0x7D => Encoding::Adpcm4,
            _ => Encoding::Unsigned8,
        };
        let direction = match command {
            0x24 | 0x2C | 0x98 | 0x99 => Direction::Record,
            0x80 => Direction::Rest,
            0x14 if length <= LONGEST_PROBE && !self.is_speaker_on => Direction::Discard,
            _ => Direction::Play,
        };
        let is_adpcm = encoding != Encoding::Unsigned8;
        let (is_stereo, has_reference) = (is_stereo && !is_adpcm, is_adpcm && command & 1 != 0);
        let repeats = matches!(command, 0x1C | 0x1F | 0x2C | 0x7D | 0x7F | 0x90 | 0x98);
        self.counts_frames = false;
        let format = Format { encoding, is_stereo, has_reference, picoseconds: 0 };
        self.start(direction, format, length, repeats, wires);
    }

    fn start_newer(&mut self, [command, mode, low, high]: [u8; 4], wires: &mut Wires) {
        let encoding = match (command < 0xC0, mode & 0x10 != 0) {
            (false, false) => Encoding::Unsigned8,
            (false, true) => Encoding::Signed8,
            (true, false) => Encoding::Unsigned16,
            (true, true) => Encoding::Signed16,
        };
        let direction = if command & 0x08 == 0 { Direction::Play } else { Direction::Record };
        self.block_length = u32::from(u16::from_le_bytes([low, high])) + 1;
        self.counts_frames = true;
        let format = Format { encoding, is_stereo: mode & 0x20 != 0, ..Format::default() };
        self.start(direction, format, self.block_length, command & 0x04 != 0, wires);
    }

    fn start(
        &mut self,
        direction: Direction,
        format: Format,
        length: u32,
        repeats: bool,
        wires: &mut Wires,
    ) {
        let period = if direction == Direction::Discard { PROBE_PERIOD } else { self.period };
        let picoseconds = byte_period(period, format, self.counts_frames);
        let mut transfer =
            Transfer::new(direction, Format { picoseconds, ..format }, length, repeats, wires.now);
        self.transfer.iter().for_each(|last| transfer.follow(last));
        transfer.announce(wires);
        self.interrupts &= !cause(&transfer);
        self.transfer = Some(transfer);
    }

    /// A block's end matters only if the last one has been acknowledged.
    pub fn deadline(&self) -> Option<u64> {
        let heard = self.transfer.as_ref().filter(|it| self.interrupts & cause(it) == 0);
        heard
            .and_then(Transfer::block_ends)
            .into_iter()
            .chain(self.requested.map(|(_, due)| due))
            .min()
    }

    pub fn advance(&mut self, wires: &mut Wires) {
        if let Some((causes, _)) = self.requested.take_if(|&mut (_, due)| due <= wires.now) {
            self.interrupts |= causes;
        }
        if self.has_answer
            && let Some(burst) = wires.dma.request(DMA_8, 1)
        {
            wires.dma.fill(burst, &[self.challenge.0]);
            self.has_answer = false;
        }
        if let Some(transfer) = &mut self.transfer
            && transfer.advance(self.interrupts & cause(transfer) == 0, wires)
        {
            self.interrupts |= cause(transfer);
            wires.settle_dma();
        }
    }
}
