//! The OPL3 works in logarithms: an attenuation of 256 halves a level, and adding them multiplies.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// In a waveform's entry, beside its attenuation.
const NEGATIVE: u16 = 0x8000;
const MUTE: u16 = 0x1000;

pub struct Tables {
    /// A period in 1024 steps.
    waveforms: [[u16; 1024]; 8],
    powers: [u16; 256],
}

pub static TABLES: LazyLock<Tables> = LazyLock::new(|| Tables {
    waveforms: std::array::from_fn(|number| std::array::from_fn(|at| waveform(number, at as u16))),
    powers: std::array::from_fn(|at| {
        (((255 - at) as f64 / 256.0).exp2() * 1024.0).round() as u16 * 2
    }),
});

fn sine(phase: u16) -> u16 {
    let level = ((f64::from(phase % 512) + 0.5) * PI / 512.0).sin();
    (level.log2() * -256.0).round() as u16 | if phase & 512 == 0 { 0 } else { NEGATIVE }
}

fn waveform(number: usize, phase: u16) -> u16 {
    match (number, phase < 512) {
        (0, _) | (1, true) => sine(phase),
        (2, _) => sine(phase % 512),
        (3, _) if phase & 256 == 0 => sine(phase % 512),
        (4, true) => sine(phase * 2),
        (5, true) => sine(phase * 2 % 512),
        (6, true) => 0,
        (6, false) => NEGATIVE,
        (7, true) => phase * 8,
        (7, false) => NEGATIVE | ((1023 - phase) * 8),
        _ => MUTE,
    }
}

impl Tables {
    /// A level of 13 bits. `attenuation` is in the envelope's steps of 3/16 dB.
    #[inline]
    pub fn level(&self, waveform: u8, phase: i32, attenuation: u32) -> i32 {
        let entry = self.waveforms[usize::from(waveform & 7)][phase as usize & 1023];
        let total = u32::from(entry & !NEGATIVE) + attenuation * 8;
        let level = i32::from(self.powers[total as usize & 255]) >> (total >> 8).min(15);
        if entry & NEGATIVE == 0 { level } else { -level }
    }
}
