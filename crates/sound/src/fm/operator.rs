//! An operator: an oscillator and its envelope.

use super::tables::Tables;

/// Bits of register 20h.
const TREMOLO: u8 = 0x80;
const VIBRATO: u8 = 0x40;
const SUSTAINS: u8 = 0x20;
const SCALES_RATE: u8 = 0x10;

/// Twice the multiple of the channel's frequency.
const MULTIPLES: [u32; 16] = [1, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 20, 24, 24, 30, 30];
/// Key scaling at 6 dB an octave in block 7, by the top of the F-number, in steps of 3/4 dB.
const KEY_SCALING: [u8; 16] = [0, 24, 32, 37, 40, 43, 45, 47, 48, 50, 51, 52, 53, 54, 55, 56];
/// The envelope's largest attenuation, 96 dB.
const SILENT: u32 = 511;
/// The envelope moves by fractions of a step, of this many bits.
const FRACTION: u32 = 15;
const TOP_SPEED: u32 = 4 << FRACTION;

#[derive(Clone, Copy, Default)]
pub struct Pitch {
    pub number: u16,
    pub block: u8,
    /// The half octave, from 0 to 15, by which rates are scaled.
    pub key: u8,
}

/// What the two low-frequency oscillators give all operators.
#[derive(Clone, Copy)]
pub struct Lfo {
    pub tremolo: u32,
    /// From -4 to 4, in quarters of the deepest vibrato.
    pub vibrato: i32,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Stage {
    Attack,
    Decay,
    Sustain,
    #[default]
    Release,
}

#[derive(Clone, Copy)]
pub struct Operator {
    /// Its bytes at 20h, 40h, 60h, 80h and E0h.
    pub registers: [u8; 5],
    pitch: Pitch,
    waveform: u8,
    /// From the total level and key scaling.
    attenuation: u32,
    /// The envelope's, in each stage.
    speeds: [u32; 4],
    sustain_level: u32,
    stage: Stage,
    envelope: u32,
    fraction: u32,
    /// A period has 19 bits.
    phase: u32,
    outputs: [i32; 2],
}

impl Default for Operator {
    fn default() -> Self {
        Self {
            registers: [0; 5],
            pitch: Pitch::default(),
            waveform: 0,
            attenuation: 0,
            speeds: [0; 4],
            sustain_level: 0,
            stage: Stage::Release,
            envelope: SILENT,
            fraction: 0,
            phase: 0,
            outputs: [0; 2],
        }
    }
}

impl Operator {
    /// Takes up its registers and those of its channel. Only a change of the key starts or ends a note.
    pub fn configure(&mut self, pitch: Pitch, is_keyed: bool, is_opl3: bool) {
        let [flags, level, attack_decay, sustain_release, waveform] = self.registers;
        (self.pitch, self.waveform) = (pitch, waveform & if is_opl3 { 7 } else { 3 });
        let scaling =
            KEY_SCALING[usize::from(pitch.number >> 6)].saturating_sub(8 * (7 - pitch.block));
        // The two bits choose 0, 3, 1.5 or 6 dB an octave.
        self.attenuation =
            u32::from(level & 63) * 4 + u32::from(scaling) * [0, 2, 1, 4][usize::from(level >> 6)];
        let offset = if flags & SCALES_RATE == 0 { pitch.key >> 2 } else { pitch.key };
        let release = sustain_release & 15;
        let rates = [
            attack_decay >> 4,
            attack_decay & 15,
            if flags & SUSTAINS == 0 { release } else { 0 },
            release,
        ];
        self.speeds = rates.map(|rate| {
            let scaled = u32::from(rate * 4 + offset);
            if rate == 0 { 0 } else { ((4 + scaled % 4) << (scaled / 4)).min(TOP_SPEED) }
        });
        self.sustain_level =
            16 * u32::from(if sustain_release >= 0xF0 { 31 } else { sustain_release >> 4 });
        if !is_keyed {
            self.stage = Stage::Release;
        } else if self.stage == Stage::Release {
            (self.stage, self.phase) = (Stage::Attack, 0);
            if self.speeds[Stage::Attack as usize] == TOP_SPEED {
                self.envelope = 0;
            }
        }
    }

    pub fn is_silent(&self) -> bool {
        self.envelope == SILENT && self.stage != Stage::Attack
    }

    #[inline]
    fn follow_envelope(&mut self) {
        if self.stage == Stage::Attack && self.envelope == 0 {
            self.stage = Stage::Decay;
        }
        if self.stage == Stage::Decay && self.envelope >= self.sustain_level {
            self.stage = Stage::Sustain;
        }
        self.fraction += self.speeds[self.stage as usize];
        let steps = self.fraction >> FRACTION;
        self.fraction -= steps << FRACTION;
        self.envelope = match self.stage {
            Stage::Attack => {
                self.envelope.saturating_sub(((self.envelope + 1) * steps).div_ceil(8))
            }
            _ => (self.envelope + steps).min(SILENT),
        };
    }

    /// Moves on by one sample. Returns the phase, of 10 bits.
    #[inline]
    pub fn advance(&mut self, lfo: Lfo) -> i32 {
        self.follow_envelope();
        let (flags, mut number) = (self.registers[0], i32::from(self.pitch.number));
        if flags & VIBRATO != 0 {
            number += (number >> 7) * lfo.vibrato / 4;
        }
        let step =
            ((number as u32) << self.pitch.block >> 1) * MULTIPLES[usize::from(flags & 15)] / 2;
        let phase = self.phase;
        self.phase = phase.wrapping_add(step);
        (phase >> 9 & 1023) as i32
    }

    #[inline]
    pub fn level_at(&self, phase: i32, lfo: Lfo, tables: &Tables) -> i32 {
        let tremolo = if self.registers[0] & TREMOLO == 0 { 0 } else { lfo.tremolo };
        tables.level(self.waveform, phase, self.envelope + self.attenuation + tremolo)
    }

    /// The next sample, with its phase shifted by another operator's.
    #[inline]
    pub fn next(&mut self, modulation: i32, lfo: Lfo, tables: &Tables) -> i32 {
        let phase = self.advance(lfo) + modulation;
        self.level_at(phase, lfo, tables)
    }

    /// The next sample of a channel's first operator, which modulates itself by `depth`, 0 to 7.
    #[inline]
    pub fn next_with_feedback(&mut self, depth: u8, lfo: Lfo, tables: &Tables) -> i32 {
        let [older, newer] = self.outputs;
        let level =
            self.next(if depth == 0 { 0 } else { (older + newer) >> (9 - depth) }, lfo, tables);
        self.outputs = [newer, level];
        level
    }
}
