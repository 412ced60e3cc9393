//! Port 92h: the fast ways to gate A20 and to reset.

use super::{Device, Wires};
use crate::PcConfig;

#[derive(Clone)]
pub struct SystemControl;

impl Device for SystemControl {
    fn power_on(_: &PcConfig) -> Self {
        Self
    }

    fn decodes(port: u16) -> bool {
        port == 0x92
    }

    fn read(&mut self, _: u16, wires: &mut Wires) -> u8 {
        u8::from(*wires.a20) << 1
    }

    fn write(&mut self, _: u16, value: u8, wires: &mut Wires) {
        (*wires.a20, *wires.reset_requested) = (value & 2 != 0, value & 1 != 0);
        wires.attend();
    }
}
