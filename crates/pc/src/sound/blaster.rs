//! A Sound Blaster 16 at 220h: its ports and its interrupt line.

use super::dsp::{Dsp, IRQ_8, IRQ_16};
use super::mixer::Mixer;
use super::transfer::{DMA_8, DMA_16};
use crate::PcConfig;
use crate::chips::{Device, OPEN_BUS, Wires, irq};

const MIXER_INDEX: u16 = 0x224;
const MIXER_DATA: u16 = 0x225;
const RESET: u16 = 0x226;
const REPLY: u16 = 0x22A;
/// Read, its top bit says that the DSP is busy.
const COMMAND: u16 = 0x22C;
/// Its top bit says that there is a reply. A read also acknowledges an 8-bit interrupt.
const STATUS: u16 = 0x22E;
const ACKNOWLEDGE_16: u16 = 0x22F;

/// The DSP is busy at one look in so many. Some drivers wait for that before they halt it.
const BUSY_EVERY: u8 = 8;

#[derive(Clone, Default)]
pub struct SoundBlaster {
    dsp: Dsp,
    mixer: Mixer,
    is_in_reset: bool,
    looks: u8,
    /// The level of the interrupt line.
    line: bool,
    /// Whether the other interrupt has been raised since the line rose.
    is_diverted: bool,
}

impl Device for SoundBlaster {
    const IRQS: &[u8] = &[irq::SOUND, irq::OTHER_SOUND];
    const DMA_CHANNELS: &[u8] = &[DMA_8, DMA_16];

    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        matches!(port, MIXER_INDEX..=RESET | REPLY..=ACKNOWLEDGE_16)
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        self.advance(wires);
        let top_bit = |is_set: bool| u8::from(is_set) << 7 | 0x7F;
        match port {
            MIXER_INDEX => self.mixer.index,
            MIXER_DATA => self.mixer.read(self.dsp.interrupts),
            REPLY => self.dsp.read(),
            COMMAND => {
                self.looks = (self.looks + 1) % BUSY_EVERY;
                top_bit(self.looks == 0 || self.is_in_reset)
            }
            STATUS => {
                self.acknowledge(IRQ_8, wires);
                top_bit(self.dsp.has_reply())
            }
            ACKNOWLEDGE_16 => {
                self.acknowledge(IRQ_16, wires);
                OPEN_BUS
            }
            _ => OPEN_BUS,
        }
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        self.advance(wires);
        match port {
            MIXER_INDEX => self.mixer.index = value,
            MIXER_DATA => {
                let before = self.mixer.volume();
                self.mixer.write(value);
                if self.mixer.volume() != before {
                    wires.sound.add(wires.now, self.mixer.volume());
                }
            }
            RESET => match (std::mem::replace(&mut self.is_in_reset, value & 1 != 0), value & 1) {
                (false, 1) => self.dsp.reset(),
                (true, 0) => self.dsp.end_reset(),
                _ => {}
            },
            COMMAND if !self.is_in_reset => {
                self.looks = 0;
                self.dsp.write(value, self.mixer.is_stereo(), wires);
            }
            _ => {}
        }
        self.follow_line(wires);
        self.advance(wires);
        wires.settle_dma();
    }

    fn deadline(&self, _: u64) -> Option<u64> {
        self.dsp.deadline()
    }

    fn advance(&mut self, wires: &mut Wires) {
        self.dsp.advance(wires);
        self.follow_line(wires);
    }
}

impl SoundBlaster {
    /// Programs come set up for IRQ 5 as often as for 7. One that leaves 7 to the BIOS, which masks it,
    /// and opens 5, is served there.
    fn follow_line(&mut self, wires: &mut Wires) {
        match (std::mem::replace(&mut self.line, self.dsp.interrupts != 0), self.line) {
            (false, true) => wires.raise(irq::SOUND),
            (true, false) => {
                Self::IRQS.iter().for_each(|&irq| wires.pics.lower(irq));
                self.is_diverted = false;
            }
            _ => {}
        }
        let is_unheard = wires.pics.is_masked(irq::SOUND) && !wires.pics.is_in_service(irq::SOUND);
        if self.line && !self.is_diverted && is_unheard && !wires.pics.is_masked(irq::OTHER_SOUND) {
            wires.raise(irq::OTHER_SOUND);
            self.is_diverted = true;
        }
    }

    fn acknowledge(&mut self, cause: u8, wires: &mut Wires) {
        if self.dsp.interrupts & cause != 0 {
            self.dsp.interrupts &= !cause;
            self.follow_line(wires);
            // The next block's end is a deadline from now on.
            wires.attend();
        }
    }
}
