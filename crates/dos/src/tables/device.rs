//! Device headers and their chain.

use bitflags::bitflags;
use rundos_cpu::{FarPtr, Memory};

use super::{ListOfLists, stored_as, view};

/// Ends the walk of a chain that a guest has closed into a ring.
const MAX_DEVICES: usize = 256;

bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct DeviceAttributes: u16 {
        const CONSOLE_INPUT = 0x0001;
        const CONSOLE_OUTPUT = 0x0002;
        const NUL = 0x0004;
        const CLOCK = 0x0008;
        /// Takes its output through INT 29h.
        const FAST_CONSOLE = 0x0010;
        const GENERIC_IOCTL = 0x0040;
        const QUERY_IOCTL = 0x0080;
        const OPEN_CLOSE = 0x0800;
        const OUTPUT_UNTIL_BUSY = 0x2000;
        const CONTROL_CHANNEL = 0x4000;
        const CHARACTER = 0x8000;
    }
}

stored_as!(DeviceAttributes, u16, Self::from_bits_retain, |set: Self| set.bits());

view!(pub DeviceHeader {
    0x00 next: FarPtr,
    0x04 attributes: DeviceAttributes,
    0x06 strategy: u16,
    0x08 interrupt: u16,
    /// For a block device, the first byte counts its units.
    0x0A name: [u8; 8],
});

impl DeviceHeader {
    pub fn chain(memory: &Memory) -> impl Iterator<Item = Self> {
        ListOfLists::THE.nul().and_following(memory)
    }

    pub fn and_following(self, memory: &Memory) -> impl Iterator<Item = Self> {
        let next = |header: &Self| Some(Self(header.next().get(memory)));
        std::iter::successors(Some(self), next)
            .take_while(|header| header.0.offset != 0xFFFF)
            .take(MAX_DEVICES)
    }
}
