//! The processor's side of the bus.

use rundos_cpu::Bus;

use super::Chips;
use crate::Host;

/// One byte through a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PortAccess {
    pub port: u16,
    pub value: u8,
    pub write: bool,
}

/// The chips, plugged into a host for the length of one run of the processor.
pub struct Board<'a> {
    pub chips: &'a mut Chips,
    pub host: &'a mut dyn Host,
}

impl Board<'_> {
    fn log(&mut self, access: PortAccess) {
        if let Some(log) = &mut self.chips.port_log {
            log.push(access);
        }
    }

    #[inline(never)]
    fn output_bytes(&mut self, port: u16, values: &[u8], count: u64) -> bool {
        for (&value, index) in values.iter().zip(0..) {
            self.port_out(port.wrapping_add(index), value, count);
        }
        self.take_yield()
    }
}

impl Bus for Board<'_> {
    fn port_in(&mut self, port: u16, count: u64) -> u8 {
        let value = self.chips.read(port, count, self.host);
        self.log(PortAccess { port, value, write: false });
        value
    }

    #[inline]
    fn port_out(&mut self, port: u16, value: u8, count: u64) {
        if self.chips.vga.write_drawing_register(port, value) {
            self.chips.used = true;
        } else {
            self.chips.write(port, value, count, self.host);
        }
        self.log(PortAccess { port, value, write: true });
    }

    /// Programs set one of the graphics controller's registers for each pixel.
    fn output(&mut self, port: u16, bytes: u32, value: u32, count: u64) -> bool {
        let chips = &mut *self.chips;
        if bytes == 2 && chips.port_log.is_none() && chips.vga.set_drawing_register(port, value) {
            chips.used = true;
            return chips.needs_attention;
        }
        self.output_bytes(port, &value.to_le_bytes()[..bytes as usize], count)
    }

    fn device_read(&mut self, linear: u32) -> u8 {
        self.chips.vga.read(linear)
    }

    fn device_write(&mut self, linear: u32, value: u8) {
        self.chips.used = true;
        self.chips.vga.write(linear, value);
    }

    fn take_yield(&mut self) -> bool {
        self.chips.needs_attention || self.chips.port_log.is_some()
    }
}
