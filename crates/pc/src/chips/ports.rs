//! Serial and printer ports, joined to host streams. They can be polled but raise no interrupts.

use super::Board;
use crate::{Host, Readiness, Stream, StreamError};

pub const SERIAL_BASES: [u16; 4] = [0x3F8, 0x2F8, 0x3E8, 0x2E8];
pub const PRINTER_BASES: [u16; 3] = [0x378, 0x278, 0x3BC];

const LINE_CONTROL: usize = 3;
const MODEM_CONTROL: usize = 4;
/// Carrier, data set ready and clear to send.
pub const MODEM_READY: u8 = 0xB0;

/// An 8250.
#[derive(Clone)]
pub struct Uart {
    registers: [u8; 8],
    divisor: [u8; 2],
}

impl Default for Uart {
    /// 2400 baud, no parity, 8 bits, as DOS sets it.
    fn default() -> Self {
        Self { registers: [0, 0, 0, 3, 0, 0, 0, 0], divisor: [48, 0] }
    }
}

impl Uart {
    pub fn configure(&mut self, divisor: u16, line_control: u8) {
        (self.divisor, self.registers[LINE_CONTROL]) = (divisor.to_le_bytes(), line_control);
    }

    fn shows_divisor(&self) -> bool {
        self.registers[LINE_CONTROL] & 0x80 != 0
    }
}

/// The line status register: always ready to send.
pub fn line_status(host: &mut dyn Host, port: u8) -> u8 {
    0x60 | u8::from(matches!(host.peek(Stream::Serial(port)), Readiness::Ready(_)))
}

pub fn receive(host: &mut dyn Host, port: u8) -> Readiness<u8> {
    let mut byte = [0];
    match host.read(Stream::Serial(port), &mut byte) {
        Readiness::Ready(1) => Readiness::Ready(byte[0]),
        Readiness::Pending => Readiness::Pending,
        _ => Readiness::End,
    }
}

#[derive(Clone, Default)]
pub struct Printer {
    data: u8,
    control: u8,
    /// Whether the last write did not get through.
    pub failed: bool,
}

impl Printer {
    pub fn write(
        &mut self,
        port: u8,
        data: &[u8],
        host: &mut dyn Host,
    ) -> Result<usize, StreamError> {
        let result = host.write(Stream::Printer(port), data);
        self.failed = result != Ok(data.len());
        result
    }

    /// The status register, whose busy, acknowledge and error lines are active low.
    pub fn status(&self) -> u8 {
        if self.failed { 0xE7 } else { 0xDF }
    }
}

/// The number of the device that has `port`, and the register.
fn find(bases: &[u16], registers: u16, port: u16) -> Option<(usize, usize)> {
    let unit = bases.iter().position(|&base| (base..base + registers).contains(&port))?;
    Some((unit, usize::from(port - bases[unit])))
}

impl Board<'_> {
    pub(super) fn read_port_device(&mut self, port: u16) -> Option<u8> {
        if let Some((unit, register)) = find(&PRINTER_BASES, 3, port) {
            let printer = &self.chips.printers[unit];
            return Some([printer.data, printer.status(), printer.control | 0xE0][register]);
        }
        let (unit, register) = find(&SERIAL_BASES, 8, port)?;
        let uart = &self.chips.uarts[unit];
        Some(match register {
            0 | 1 if uart.shows_divisor() => uart.divisor[register],
            0 => match receive(self.host, unit as u8) {
                Readiness::Ready(byte) => byte,
                _ => 0,
            },
            // No interrupt is pending.
            2 => 1,
            5 => line_status(self.host, unit as u8),
            6 => MODEM_READY,
            _ => uart.registers[register],
        })
    }

    pub(super) fn write_port_device(&mut self, port: u16, value: u8) {
        if let Some((unit, register)) = find(&PRINTER_BASES, 3, port) {
            let printer = &mut self.chips.printers[unit];
            match register {
                0 => printer.data = value,
                2 => {
                    let strobes = value & !printer.control & 1 != 0;
                    printer.control = value;
                    if strobes {
                        // The status register reports a failure.
                        printer.write(unit as u8, &[printer.data], self.host).ok();
                    }
                }
                _ => {}
            }
        } else if let Some((unit, register)) = find(&SERIAL_BASES, 8, port) {
            let uart = &mut self.chips.uarts[unit];
            match register {
                0 | 1 if uart.shows_divisor() => uart.divisor[register] = value,
                // A wire does not report that nobody listens.
                0 => _ = self.host.write(Stream::Serial(unit as u8), &[value]),
                1 => uart.registers[register] = value & 0x0F,
                MODEM_CONTROL => uart.registers[register] = value & 0x1F,
                _ => uart.registers[register] = value,
            }
        }
    }
}
