//! The sound devices, as the guest sees them. What they play is worked out elsewhere, from the [`Track`].

mod blaster;
mod dsp;
mod mixer;
mod mpu;
mod opl;
mod track;
mod transfer;

pub use blaster::SoundBlaster;
pub use mpu::Mpu401;
pub use opl::OplPorts;
pub use track::Track;

use crate::PcConfig;
use crate::chips::{Device, OPEN_BUS, Wires};

/// The value of BLASTER: the card's port, interrupt and two DMA channels, the MPU-401's port, and
/// the type of a Sound Blaster 16.
pub const BLASTER: &str = "A220 I7 D1 H5 P330 T6";

/// A device that the user may leave out.
#[derive(Clone)]
pub struct SoundCard<D>(Option<D>);

impl<D: Device> Device for SoundCard<D> {
    const IRQS: &[u8] = D::IRQS;
    const DMA_CHANNELS: &[u8] = D::DMA_CHANNELS;

    fn power_on(config: &PcConfig) -> Self {
        Self(config.has_sound_cards.then(|| D::power_on(config)))
    }

    fn decodes(port: u16) -> bool {
        D::decodes(port)
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        self.0.as_mut().map_or(OPEN_BUS, |card| card.read(port, wires))
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        self.0.iter_mut().for_each(|card| card.write(port, value, wires));
    }

    fn deadline(&self, now: u64) -> Option<u64> {
        self.0.as_ref()?.deadline(now)
    }

    fn advance(&mut self, wires: &mut Wires) {
        self.0.iter_mut().for_each(|card| card.advance(wires));
    }
}
