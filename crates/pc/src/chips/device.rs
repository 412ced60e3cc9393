//! What a device on the bus is, and what it can reach from there.

use super::dma::Dma;
use super::pic::Pics;
use crate::clock::Clock;
use crate::sound::Track;
use crate::{Host, PcConfig};

/// What a read gives when no device drives the data lines.
pub const OPEN_BUS: u8 = 0xFF;

pub trait Device {
    /// The interrupts that its deadlines are for.
    const IRQS: &[u8] = &[];
    /// The channels on which it may ask for transfers. It is advanced round each access to the 8237s.
    const DMA_CHANNELS: &[u8] = &[];

    fn power_on(config: &PcConfig) -> Self;

    /// Several devices may decode a port. All get a write, and a read is the AND of their bytes.
    fn decodes(port: u16) -> bool;

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8;

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires);

    /// The machine time at which [`Self::advance`] next has something to do.
    fn deadline(&self, _now: u64) -> Option<u64> {
        None
    }

    /// Whether it may yet interrupt with no further access.
    fn is_armed(&self, now: u64) -> bool {
        self.deadline(now).is_some()
    }

    /// Catches up with `wires.now`. It may be called early, late and any number of times.
    fn advance(&mut self, _wires: &mut Wires) {}
}

/// A device's side of the bus.
pub struct Wires<'a> {
    pub now: u64,
    /// The instructions that have run.
    pub count: u64,
    pub clock: &'a mut Clock,
    pub pics: &'a mut Pics,
    pub dma: &'a mut Dma,
    pub sound: &'a mut Track,
    pub host: &'a mut dyn Host,
    pub a20: &'a mut bool,
    pub reset_requested: &'a mut bool,
    pub(super) needs_attention: &'a mut bool,
}

impl Wires<'_> {
    pub fn raise(&mut self, irq: u8) {
        self.pics.raise(irq);
        self.attend();
    }

    /// Has memory read and written for the transfers so far, before the program can act on them.
    pub fn settle_dma(&mut self) {
        *self.needs_attention |= self.sound.hurry_samples() || self.dma.has_writes();
    }

    /// Ends the processor's run after this instruction. A write that moves a deadline does so anyway.
    pub fn attend(&mut self) {
        *self.needs_attention = true;
    }
}
