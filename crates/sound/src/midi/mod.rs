//! A General MIDI module made of an OPL3. A game that finds an MPU-401 sends its music there, and
//! would otherwise have none.

mod parser;
mod patches;

use self::parser::Parser;
use self::patches::Patch;
use crate::fm::{self, Opl3};

const PERCUSSION: u8 = 9;
const SYSTEM_RESET: u8 = 0xFF;

#[derive(Clone, Copy)]
struct Channel {
    program: u8,
    volume: u8,
    expression: u8,
    pan: u8,
    is_sustained: bool,
    /// From -1 to 1, and what that comes to in semitones.
    bend: f32,
    bend_range: u8,
    /// The registered parameter that data entry sets. The bend's range is number 0.
    parameter: [u8; 2],
}

impl Default for Channel {
    fn default() -> Self {
        Self {
            program: 0,
            volume: 100,
            expression: 127,
            pan: 64,
            is_sustained: false,
            bend: 0.0,
            bend_range: 2,
            parameter: [127; 2],
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    #[default]
    Up,
    /// Only the pedal holds it.
    Sustained,
    Down,
}

#[derive(Clone, Copy, Default)]
struct Voice {
    channel: u8,
    note: u8,
    /// A drum's differs from its note.
    pitch: u8,
    velocity: u8,
    patch: Patch,
    key: Key,
    /// The number of the message that last pressed or released it.
    changed: u64,
}

pub struct Midi {
    pub opl: Opl3,
    parser: Parser,
    channels: [Channel; 16],
    voices: [Voice; fm::CHANNELS],
    messages: u64,
}

impl Default for Midi {
    fn default() -> Self {
        let (mut opl, parser, channels, voices) = <(Opl3, _, _, _)>::default();
        opl.write(0x105, 1);
        Self { opl, parser, channels, voices, messages: 0 }
    }
}

impl Midi {
    pub fn write(&mut self, byte: u8) {
        if byte == SYSTEM_RESET {
            return *self = Self::default();
        }
        let Some([status, first, second]) = self.parser.take(byte) else { return };
        self.messages += 1;
        let number = status & 15;
        let channel = &mut self.channels[usize::from(number)];
        let (mut released, mut releases_all) = (None, false);
        match (status >> 4, first) {
            (0x9, _) if second > 0 => return self.press(number, first, second),
            (0x8 | 0x9, _) => released = Some(first),
            (0xB, 6) if channel.parameter == [0, 0] => channel.bend_range = second.min(24),
            (0xB, 7) => channel.volume = second,
            (0xB, 10) => channel.pan = second,
            (0xB, 11) => channel.expression = second,
            (0xB, 64) => channel.is_sustained = second >= 64,
            (0xB, 98 | 99) => channel.parameter = [127; 2],
            (0xB, 100 | 101) => channel.parameter[usize::from(first - 100)] = second,
            (0xB, 121) => {
                (channel.expression, channel.is_sustained, channel.bend) = (127, false, 0.0)
            }
            (0xB, 120 | 123..) => {
                (releases_all, channel.is_sustained) = (true, channel.is_sustained && first != 120)
            }
            (0xC, _) => return channel.program = first,
            (0xE, _) => {
                channel.bend = f32::from(u16::from(second) << 7 | u16::from(first)) / 8192.0 - 1.0
            }
            _ => return,
        }
        let lifted = if channel.is_sustained { Key::Sustained } else { Key::Up };
        for index in 0..fm::CHANNELS {
            let voice = &mut self.voices[index];
            if voice.channel != number {
                continue;
            }
            if voice.key > lifted
                && (releases_all || released == Some(voice.note) || voice.key == Key::Sustained)
            {
                (voice.key, voice.changed) = (lifted, self.messages);
            }
            self.update(index);
        }
    }

    fn press(&mut self, channel: u8, note: u8, velocity: u8) {
        let program = self.channels[usize::from(channel)].program;
        let sound = if channel == PERCUSSION {
            patches::drum(note)
        } else {
            Some((patches::instrument(program), note))
        };
        let Some((patch, pitch)) = sound else { return };
        // The voice that has this note, or else the one that will be missed least.
        let need = |&index: &usize| {
            let voice = &self.voices[index];
            let key = if voice.channel == PERCUSSION { Key::Up } else { voice.key };
            ((voice.channel, voice.note) != (channel, note), key, voice.changed)
        };
        let index = (0..fm::CHANNELS).min_by_key(need).unwrap_or_default();
        self.opl.cut(index);
        self.opl.set_operators(index, [patch.0, patch.1]);
        self.voices[index] =
            Voice { channel, note, pitch, velocity, patch, key: Key::Down, changed: self.messages };
        self.update(index);
    }

    /// Gives the OPL3 a voice's level, side, pitch and key.
    fn update(&mut self, index: usize) {
        let voice = self.voices[index];
        let (channel, Patch(modulator, mut carrier, feedback)) =
            (self.channels[usize::from(voice.channel)], voice.patch);
        let level: f32 = [voice.velocity, channel.volume, channel.expression]
            .map(|it| f32::from(it) / 127.0)
            .iter()
            .product();
        // General MIDI's levels are squared, and the OPL3 has steps of 0.75 dB.
        let attenuation = carrier[1].saturating_add((level.log10() * -40.0 / 0.75) as u8);
        carrier[1] = attenuation.min(63);
        self.opl.set_operators(index, [modulator, carrier]);
        let sides = match channel.pan {
            _ if attenuation > 80 => 0,
            ..16 => 0x10,
            112.. => 0x20,
            _ => 0x30,
        };
        let semitones =
            f32::from(voice.pitch) - 69.0 + channel.bend * f32::from(channel.bend_range);
        let in_block_0 =
            (440.0 * (semitones / 12.0).exp2() * (1 << 20) as f32 / fm::RATE as f32) as u32;
        let block = (in_block_0 | 1023).ilog2().min(16) - 9;
        let [low, high, ..] = (in_block_0 >> block).min(1023).to_le_bytes();
        let key = u8::from(voice.key != Key::Up) << 5;
        let offset = (index / 9 * 0x100 + index % 9) as u16;
        for (register, value) in
            [(0xC0, sides | feedback << 1), (0xA0, low), (0xB0, key | (block as u8) << 2 | high)]
        {
            self.opl.write(register + offset, value);
        }
    }
}
