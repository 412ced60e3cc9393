//! The sound of a Yamaha YMF262 (OPL3): 18 channels of two operators, pairs of them with four, and drums.

mod operator;
mod tables;

use self::operator::{Lfo, Operator, Pitch};
use self::tables::{TABLES, Tables};
use crate::Stereo;

/// Its clock of 14.318 MHz, over 288.
pub const RATE: u32 = 49_716;

pub const CHANNELS: usize = 18;
const BASS_DRUM: usize = 6;
/// Bits of register BDh, and the ones that strike each operator of the drums' three channels.
const DEEP_TREMOLO: u8 = 0x80;
const DEEP_VIBRATO: u8 = 0x40;
const RHYTHM: u8 = 0x20;
const DRUM_KEYS: [[u8; 2]; 3] = [[0x10, 0x10], [0x01, 0x08], [0x04, 0x02]];
/// A bit of register B0h, one of C0h and one of 08h.
const KEY_ON: u8 = 0x20;
const ADDITIVE: u8 = 0x01;
const NOTE_SELECT: u8 = 0x40;

#[derive(Clone, Copy, Default)]
struct Channel {
    operators: [Operator; 2],
    /// Its bytes at A0h and B0h.
    frequency: [u8; 2],
    /// Its byte at C0h.
    connection: u8,
}

impl Channel {
    fn is_silent(&self) -> bool {
        self.operators.iter().all(Operator::is_silent)
    }

    fn is_additive(&self) -> bool {
        self.connection & ADDITIVE != 0
    }

    /// The next samples of both operators.
    #[inline]
    fn next(&mut self, lfo: Lfo, tables: &Tables) -> [i32; 2] {
        let first = self.operators[0].next_with_feedback(self.connection >> 1 & 7, lfo, tables);
        let modulation = if self.is_additive() { 0 } else { first };
        [first, self.operators[1].next(modulation, lfo, tables)]
    }
}

#[derive(Default)]
pub struct Opl3 {
    channels: [Channel; CHANNELS],
    /// Registers 08h, BDh and 104h.
    keyboard_split: u8,
    rhythm: u8,
    pairs: u8,
    /// Until it is set, the chip is an OPL2: mono, with four waveforms and no pairs.
    is_opl3: bool,
    samples: u64,
    noise: u32,
}

impl Opl3 {
    pub fn write(&mut self, register: u16, value: u8) {
        let (first, low) = (usize::from(register >> 8 & 1) * 9, usize::from(register & 0xFF));
        match (register, low) {
            (0x008, _) => self.keyboard_split = value,
            (0x0BD, _) => self.rhythm = value,
            (0x104, _) => self.pairs = value,
            (0x105, _) => self.is_opl3 = value & 1 != 0,
            // Operators come in rows of eight: the first ones of three channels, their second ones, a gap.
            (_, 0x20..0xA0 | 0xE0..) if low % 8 < 6 && low % 32 < 24 => {
                let (channel, which) = (first + low % 32 / 8 * 3 + low % 8 % 3, low % 8 / 3);
                self.channels[channel].operators[which].registers[(low / 32 - 1).min(4)] = value;
                return self.configure(channel);
            }
            (_, 0xA0..=0xA8 | 0xB0..=0xB8) => {
                let channel = first + low % 16;
                self.channels[channel].frequency[low / 16 % 2] = value;
                if self.leads_pair(channel) {
                    self.configure(channel + 3);
                }
                return self.configure(channel);
            }
            (_, 0xC0..=0xC8) => return self.channels[first + low % 16].connection = value,
            _ => return,
        }
        (0..CHANNELS).for_each(|channel| self.configure(channel));
    }

    /// As writes to all registers of a channel's two operators.
    pub fn set_operators(&mut self, channel: usize, registers: [[u8; 5]; 2]) {
        for (operator, registers) in self.channels[channel].operators.iter_mut().zip(registers) {
            operator.registers = registers;
        }
        self.configure(channel);
    }

    /// Silences a channel at once, so that its next note begins from nothing.
    pub fn cut(&mut self, channel: usize) {
        self.channels[channel] = Channel::default();
    }

    /// Whether a channel and the third after it are one of four operators.
    fn leads_pair(&self, channel: usize) -> bool {
        self.is_opl3 && channel % 9 < 3 && self.pairs >> (channel / 9 * 3 + channel % 9) & 1 != 0
    }

    fn follows_in_pair(&self, channel: usize) -> bool {
        channel >= 3 && self.leads_pair(channel - 3)
    }

    fn is_drum(&self, channel: usize) -> bool {
        self.rhythm & RHYTHM != 0 && (BASS_DRUM..9).contains(&channel)
    }

    fn configure(&mut self, channel: usize) {
        let leader = if self.follows_in_pair(channel) { channel - 3 } else { channel };
        let [low, high] = self.channels[leader].frequency;
        let (number, block) = (u16::from_le_bytes([low, high & 3]), high >> 2 & 7);
        let upper_half = if self.keyboard_split & NOTE_SELECT == 0 { high >> 1 } else { high } & 1;
        let pitch = Pitch { number, block, key: block * 2 + upper_half };
        let drum_keys = if self.is_drum(channel) { DRUM_KEYS[channel - BASS_DRUM] } else { [0; 2] };
        for (operator, drum_key) in self.channels[channel].operators.iter_mut().zip(drum_keys) {
            operator.configure(
                pitch,
                high & KEY_ON != 0 || self.rhythm & drum_key != 0,
                self.is_opl3,
            );
        }
    }

    pub fn is_silent(&self) -> bool {
        self.channels.iter().all(Channel::is_silent)
    }

    /// Triangles of 3.7 Hz and 6.1 Hz.
    fn lfo(&self) -> Lfo {
        let along = (self.samples / 64 % 210) as u32;
        let vibrato = [0, 1, 2, 1, 0, -1, -2, -1][(self.samples / 1024 % 8) as usize];
        Lfo {
            tremolo: along.min(210 - along) >> if self.rhythm & DEEP_TREMOLO == 0 { 4 } else { 2 },
            vibrato: vibrato * if self.rhythm & DEEP_VIBRATO == 0 { 1 } else { 2 },
        }
    }

    fn next_of_pair(&mut self, leader: usize, lfo: Lfo, tables: &Tables) -> i32 {
        let (heads, tails) = self.channels.split_at_mut(leader + 3);
        let (head, tail) = (&mut heads[leader], &mut tails[0]);
        if head.is_silent() && tail.is_silent() {
            return 0;
        }
        let [first, second] = head.next(lfo, tables);
        let additive = (head.is_additive(), tail.is_additive());
        let third =
            tail.operators[0].next(if additive == (false, true) { 0 } else { second }, lfo, tables);
        let fourth =
            tail.operators[1].next(if additive == (true, true) { 0 } else { third }, lfo, tables);
        fourth
            + match additive {
                (false, false) => 0,
                (true, false) => first,
                (false, true) => second,
                (true, true) => first + third,
            }
    }

    /// The three channels' levels. Hi-hat, snare and cymbal take their phases from noise, and from bits
    /// of the hi-hat's and the cymbal's oscillators.
    fn next_of_drums(&mut self, lfo: Lfo, tables: &Tables) -> [i32; 3] {
        self.noise = self.noise >> 1 | (!(self.noise ^ self.noise >> 14) & 1) << 22;
        let noise = (self.noise & 1) as i32;
        let bass = self.channels[BASS_DRUM].next(lfo, tables)[1];
        let [[hat, _], [tom, cymbal]] = [1, 2].map(|after| {
            self.channels[BASS_DRUM + after]
                .operators
                .each_mut()
                .map(|operator| operator.advance(lfo))
        });
        let ring =
            ((hat >> 2 ^ hat >> 7) | (hat >> 3 ^ cymbal >> 5) | (cymbal >> 3 ^ cymbal >> 5)) & 1;
        let snare = hat >> 8 & 1;
        let levels = |after: usize, phases: [i32; 2]| {
            let operators = self.channels[BASS_DRUM + after].operators.iter().zip(phases);
            operators.map(|(operator, phase)| operator.level_at(phase, lfo, tables)).sum()
        };
        let hat = ring << 9 | if ring == noise { 0x34 } else { 0xD0 };
        [
            bass,
            levels(1, [hat, snare << 9 | (snare ^ noise) << 8]),
            levels(2, [tom, ring << 9 | 0x80]),
        ]
        .map(|level: i32| level * 2)
    }

    pub fn next_frame(&mut self) -> Stereo<i32> {
        self.samples += 1;
        let (lfo, tables, mut frame) = (self.lfo(), &*TABLES, [0; 2]);
        let drums = if self.is_drum(BASS_DRUM) { self.next_of_drums(lfo, tables) } else { [0; 3] };
        for number in 0..CHANNELS {
            let level = if self.is_drum(number) {
                drums[number - BASS_DRUM]
            } else if self.leads_pair(number) {
                self.next_of_pair(number, lfo, tables)
            } else if self.channels[number].is_silent() || self.follows_in_pair(number) {
                continue;
            } else {
                let [first, second] = self.channels[number].next(lfo, tables);
                second + if self.channels[number].is_additive() { first } else { 0 }
            };
            let sides = if self.is_opl3 { self.channels[number].connection >> 4 } else { 3 };
            frame[0] += level * i32::from(sides & 1);
            frame[1] += level * i32::from(sides >> 1 & 1);
        }
        frame
    }
}
