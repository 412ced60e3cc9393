//! The Sound Blaster 16's mixer, the CT1745, with the registers of older cards mapped onto its own.

use rundos_sound::Event;

const RESET: u8 = 0x00;
const OLD_MICROPHONE: u8 = 0x0A;
/// The Sound Blaster Pro's output switches. The 16 has dropped them, but programs count on this bit.
const SWITCHES: u8 = 0x0E;
const STEREO: u8 = 0x02;
/// Levels, in the top five bits. The right one follows the left.
const MASTER: u8 = 0x30;
const VOICE: u8 = 0x32;
const FM: u8 = 0x34;
const CD: u8 = 0x36;
const LINE: u8 = 0x38;
const MICROPHONE: u8 = 0x3A;
const LAST: u8 = 0x47;
/// They name IRQ 7 and channels 1 and 5, and cannot be changed, as on a Plug and Play card.
const IRQ_SETUP: u8 = 0x80;
const DMA_SETUP: u8 = 0x81;
const IRQ_STATUS: u8 = 0x82;

#[derive(Clone)]
pub struct Mixer {
    pub index: u8,
    registers: [u8; LAST as usize + 1],
}

/// The levels that an older card's register sets, and whether it has a digit for each side.
fn older(index: u8) -> Option<(usize, bool)> {
    let levels = match index {
        0x02 | 0x22 => MASTER,
        0x04 => VOICE,
        0x06 | 0x26 => FM,
        0x08 | 0x28 => CD,
        0x2E => LINE,
        _ => return None,
    };
    Some((levels.into(), index == 0x04 || index > 0x20))
}

impl Default for Mixer {
    /// The sources are at full level, as no driver has run that could turn them up.
    fn default() -> Self {
        let mut registers = [0; _];
        registers[MASTER.into()..CD.into()].fill(0xF8);
        // The output switches and those of the two inputs, then treble and bass.
        registers[0x3C..=0x3E].copy_from_slice(&[0x1F, 0x15, 0x0B]);
        registers[0x44..].fill(0x80);
        Self { index: 0, registers }
    }
}

impl Mixer {
    fn register(&self, index: u8) -> u8 {
        self.registers[usize::from(index)]
    }

    pub fn is_stereo(&self) -> bool {
        self.register(SWITCHES) & STEREO != 0
    }

    pub fn volume(&self) -> Event {
        let cut = |levels: u8, side: u8| 31 - (self.register(levels + side) >> 3);
        let [voice, fm] =
            [VOICE, FM].map(|source| [0, 1].map(|side| cut(MASTER, side) + cut(source, side)));
        Event::Volume { voice, fm }
    }

    /// `interrupts` has a bit for each cause that is waiting.
    pub fn read(&self, interrupts: u8) -> u8 {
        match (self.index, older(self.index)) {
            (_, Some((left, true))) => self.registers[left] & 0xF0 | self.registers[left + 1] >> 4,
            (_, Some((left, false))) => self.registers[left] >> 4,
            (OLD_MICROPHONE, _) => self.register(MICROPHONE) >> 5,
            (index @ ..=LAST, _) => self.register(index),
            (IRQ_SETUP, _) => 0x04,
            (DMA_SETUP, _) => 0x22,
            (IRQ_STATUS, _) => 0x20 | interrupts,
            _ => 0xFF,
        }
    }

    pub fn write(&mut self, value: u8) {
        match (self.index, older(self.index)) {
            (_, Some((left, has_sides))) => {
                self.registers[left] = if has_sides { value & 0xF0 } else { value << 4 } | 0x08;
                self.registers[left + 1] = value << 4 | 0x08;
            }
            (RESET, _) => *self = Self::default(),
            (OLD_MICROPHONE, _) => self.registers[usize::from(MICROPHONE)] = value << 5 | 0x18,
            (index @ MASTER..=MICROPHONE, _) => self.registers[usize::from(index)] = value & 0xF8,
            (index @ ..=LAST, _) => self.registers[usize::from(index)] = value,
            _ => {}
        }
    }
}
