//! The OPL3's ports and timers: an AdLib at 388h, and the Sound Blaster's own addresses for it.

use rundos_sound::Event;

use crate::PcConfig;
use crate::chips::{Device, OPEN_BUS, Wires};
use crate::clock::MICROSECOND;

const TIMER_CONTROL: u16 = 0x004;
/// Its low bit makes the chip an OPL3.
const MODE: u16 = 0x105;
/// Of the timer control, it clears the flags. Of the status, it is their sum.
const IRQ: u8 = 0x80;
/// Each timer's step, and its bit in the status and in the mask.
const TIMERS: [(u64, u8); 2] = [(80 * MICROSECOND, 0x40), (320 * MICROSECOND, 0x20)];

#[derive(Clone, Default)]
pub struct OplPorts {
    register: u16,
    is_opl3: bool,
    presets: [u8; 2],
    /// When each running timer next overflows.
    overflows: [Option<u64>; 2],
    masks: u8,
    flags: u8,
}

impl OplPorts {
    fn period(&self, timer: usize) -> u64 {
        (256 - u64::from(self.presets[timer])) * TIMERS[timer].0
    }

    /// The interrupt line leads nowhere, so the timers need move only when they are looked at.
    fn run_timers(&mut self, now: u64) {
        for (timer, (_, flag)) in TIMERS.into_iter().enumerate() {
            if let Some(due) = self.overflows[timer].filter(|&due| due <= now) {
                let period = self.period(timer);
                self.overflows[timer] = Some(now + period - (now - due) % period);
                self.flags |= flag & !self.masks;
            }
        }
    }

    fn control_timers(&mut self, value: u8, now: u64) {
        if value & IRQ != 0 {
            return self.flags = 0;
        }
        (self.masks, self.flags) = (value, self.flags & !value);
        for (timer, (step, _)) in TIMERS.into_iter().enumerate() {
            // The steps come from a divider that never stops.
            let due = self.overflows[timer].unwrap_or(now - now % step + self.period(timer));
            self.overflows[timer] = (value >> timer & 1 != 0).then_some(due);
        }
    }
}

impl Device for OplPorts {
    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        matches!(port, 0x388..=0x38B | 0x220..=0x223 | 0x228 | 0x229)
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        self.run_timers(wires.now);
        match (port & 3, self.flags) {
            (0, 0) => 0,
            (0, flags) => flags | IRQ,
            _ => OPEN_BUS,
        }
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        if port & 1 == 0 {
            // An OPL2 has one bank.
            let register = (port & 2) << 7 | u16::from(value);
            return self.register =
                if self.is_opl3 || register == MODE { register } else { value.into() };
        }
        self.run_timers(wires.now);
        match self.register {
            register @ (2 | 3) => self.presets[usize::from(register - 2)] = value,
            TIMER_CONTROL => self.control_timers(value, wires.now),
            register => {
                if register == MODE {
                    self.is_opl3 = value & 1 != 0;
                }
                wires.sound.add(wires.now, Event::Fm { register, value });
            }
        }
    }
}
