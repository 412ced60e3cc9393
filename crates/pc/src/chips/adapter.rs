//! The VGA as a device on the bus.

use super::{Device, Wires};
use crate::PcConfig;
use crate::vga::modes::BOOT_MODE;
use crate::vga::{self, FrameBuffer, Vga};

impl Device for Vga {
    fn power_on(config: &PcConfig) -> Self {
        Self::new(&BOOT_MODE, config.code_page)
    }

    fn decodes(port: u16) -> bool {
        vga::has_port(port)
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        self.port_in(port, |vga| vga.beam_status(wires.now, wires.count))
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        let mapping =
            |vga: &Vga| (vga.window(), vga.is_chained(), vga.frame.as_ref().map(FrameBuffer::bank));
        let before = mapping(self);
        self.port_out(port, value);
        if mapping(self) != before {
            wires.attend();
        }
    }
}
