//! The PC speaker, reduced to a tone.

use super::pit::Pit;
use super::{Device, OPEN_BUS, Wires};
use crate::PcConfig;
use crate::clock::{MILLISECOND, SECOND};

const BELL_HERTZ: u32 = 896;
const BELL_LENGTH: u64 = 150 * MILLISECOND;
const AUDIBLE: std::ops::RangeInclusive<u32> = 18..=20_000;
/// How long the speaker's bit is watched to find the pitch of a program that toggles it.
const WINDOW: u64 = 40 * MILLISECOND;

#[derive(Clone, Default)]
pub struct Speaker {
    /// The low bits of port 61h.
    control: u8,
    bell_ends: u64,
    window_start: u64,
    pulses: u64,
    toggled_hertz: Option<u32>,
    sounding: Option<u32>,
}

impl Speaker {
    fn set_control(&mut self, value: u8) {
        self.pulses += u64::from(value & 3 == 2 && self.control & 2 == 0);
        self.control = value & 0x0F;
    }

    pub fn ring_bell(&mut self, now: u64) {
        self.bell_ends = now + BELL_LENGTH;
    }

    /// The new tone, if it differs from the last one reported.
    pub fn take_change(&mut self, pit: &Pit, now: u64) -> Option<Option<u32>> {
        if now - self.window_start >= WINDOW {
            let hertz = self.pulses * SECOND / (now - self.window_start);
            self.toggled_hertz = (self.pulses > 1).then_some(hertz as u32);
            (self.window_start, self.pulses) = (now, 0);
        }
        let timed = pit.speaker_hertz().filter(|_| self.control & 2 != 0);
        let bell = (now < self.bell_ends).then_some(BELL_HERTZ);
        let tone = timed.or(self.toggled_hertz).or(bell).filter(|hertz| AUDIBLE.contains(hertz));
        (std::mem::replace(&mut self.sounding, tone) != tone).then_some(tone)
    }
}

impl Device for Speaker {
    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        matches!(port, 0x42 | 0x43 | 0x61)
    }

    fn read(&mut self, _: u16, _: &mut Wires) -> u8 {
        OPEN_BUS
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        if port == 0x61 {
            self.set_control(value);
        }
        wires.attend();
    }
}
