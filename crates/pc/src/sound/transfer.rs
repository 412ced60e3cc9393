//! The DSP's work on a block of samples: a DMA transfer at each tick of the sample rate.
//!
//! Transfers are not made one by one. Those that are due are made together when somebody looks.

use rundos_sound::{Encoding, Event, Format};

use crate::chips::Wires;
use crate::clock::{MILLISECOND, SECOND};

pub const DMA_8: u8 = 1;
pub const DMA_16: u8 = 5;
/// The transfers that a closed channel can owe: the FIFO plays on while a program reads the count.
const FIFO: u32 = 8;
/// More than this is never made up for.
const BACKLOG: u64 = SECOND;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Play,
    /// The samples are fetched, and not heard.
    Discard,
    /// Nothing is plugged into the inputs.
    Record,
    /// Time passes, with no DMA.
    Rest,
}

#[derive(Clone)]
pub struct Transfer {
    direction: Direction,
    format: Format,
    /// Transfers to the end of this block, and in each further one if the DSP goes on by itself.
    left: u32,
    pub reload: Option<u32>,
    /// The picosecond at which the next transfer begins. It is made when it ends.
    next: u128,
    is_paused: bool,
    /// Whether the 8237 stops short of the block's end.
    is_starved: bool,
}

fn picoseconds(nanos: u64) -> u128 {
    u128::from(nanos) * 1000
}

impl Transfer {
    pub fn new(direction: Direction, format: Format, length: u32, repeats: bool, now: u64) -> Self {
        let (reload, next) = (repeats.then_some(length), picoseconds(now));
        Self { direction, format, left: length, reload, next, is_paused: false, is_starved: false }
    }

    pub fn is_16_bit(&self) -> bool {
        self.format.encoding.width() == 2
    }

    pub fn is_over(&self) -> bool {
        self.left == 0
    }

    /// The picoseconds that so many transfers take.
    fn span(&self, transfers: u32) -> u128 {
        u128::from(self.format.picoseconds) * u128::from(self.format.encoding.width() * transfers)
    }

    /// Takes over without a gap from a block that has just ended, however late its interrupt came.
    pub fn follow(&mut self, last: &Self) {
        let gap = self.next.saturating_sub(last.next);
        if last.is_over() && gap < (self.span(self.left) / 4).min(picoseconds(4 * MILLISECOND)) {
            self.next -= gap;
        }
    }

    pub fn set_paused(&mut self, is_paused: bool, now: u64) {
        if std::mem::replace(&mut self.is_paused, is_paused) {
            self.next = picoseconds(now);
        }
    }

    /// Changes how long a byte lasts.
    pub fn set_pace(&mut self, picoseconds: impl FnOnce(Format) -> u32, wires: &mut Wires) {
        let paced = Format { picoseconds: picoseconds(self.format), ..self.format };
        if std::mem::replace(&mut self.format, paced) != paced && !self.is_over() {
            self.announce(wires);
        }
    }

    pub fn announce(&self, wires: &mut Wires) {
        if self.direction == Direction::Play {
            wires.sound.add(wires.now, Event::Format(self.format));
        }
    }

    pub fn block_ends(&self) -> Option<u64> {
        let is_moving = !(self.is_over() || self.is_paused || self.is_starved);
        is_moving.then(|| (self.next + self.span(self.left)).div_ceil(1000) as u64)
    }

    /// Makes the transfers that are due, and returns whether a block has ended. If that `interrupts`,
    /// the DSP waits out a stall of the host, so that the program can fill each block in time.
    pub fn advance(&mut self, interrupts: bool, wires: &mut Wires) -> bool {
        if self.is_over() || self.is_paused {
            return false;
        }
        let (now, mut has_ended) = (picoseconds(wires.now), false);
        self.next = self.next.max(now.saturating_sub(picoseconds(BACKLOG)));
        while !self.is_over() {
            let wanted = self.left.min((now.saturating_sub(self.next) / self.span(1)) as u32);
            let Some(made) = self.make(wanted, wires) else {
                self.next = self.next.max(now.saturating_sub(self.span(FIFO)));
                break;
            };
            self.next += self.span(made);
            self.left -= made;
            if self.is_over() {
                (has_ended, self.left) = (true, self.reload.unwrap_or(0));
                if interrupts && !self.is_over() {
                    self.next = self.next.max(now.saturating_sub(self.span(self.left) / 2));
                }
            }
        }
        self.is_starved = self.direction != Direction::Rest
            && wires.dma.available(self.channel()) < self.left.into();
        has_ended
    }

    fn channel(&self) -> u8 {
        if self.is_16_bit() { DMA_16 } else { DMA_8 }
    }

    /// Makes up to `wanted` transfers, and returns how many.
    fn make(&mut self, wanted: u32, wires: &mut Wires) -> Option<u32> {
        if self.direction == Direction::Rest {
            return (wanted > 0).then_some(wanted);
        }
        let burst = wires.dma.request(self.channel(), wanted)?;
        let silence: &[u8] = match self.format.encoding {
            Encoding::Signed8 => &[0],
            Encoding::Signed16 => &[0, 0],
            Encoding::Unsigned16 => &[0, 0x80],
            _ => &[0x80],
        };
        if self.direction == Direction::Record {
            wires.dma.fill(burst, silence);
        } else if self.direction == Direction::Play {
            let length = burst.transfers * self.format.encoding.width();
            let samples =
                Event::Samples { address: burst.address, length, descends: burst.descends };
            wires.sound.add((self.next / 1000) as u64, samples);
            self.format.has_reference = false;
        }
        Some(burst.transfers)
    }
}
