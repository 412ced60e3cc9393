//! The addresses and interrupts of the serial ports, and the printer ports.

use super::{Board, Chips, irq, uart};
use crate::clock::MICROSECOND;
use crate::{Host, Stream, StreamError};

pub const SERIAL_BASES: [u16; 4] = [0x3F8, 0x2F8, 0x3E8, 0x2E8];
pub const PRINTER_BASES: [u16; 3] = [0x378, 0x278, 0x3BC];

pub const SERIAL_IRQS: [u8; 4] = [irq::COM1, irq::COM2, irq::COM1, irq::COM2];
/// Programs spin on this register. A byte takes longer than this at any baud rate.
const LINE_STATUS_COST: u64 = 20 * MICROSECOND;

#[derive(Clone, Default)]
pub struct Printer {
    data: u8,
    control: u8,
    /// Whether the last write did not get through.
    pub failed: bool,
    has_hinted: bool,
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
        if result == Err(StreamError::Unattached) && !std::mem::replace(&mut self.has_hinted, true)
        {
            let name = format!("LPT{}", port + 1);
            host.notice(&format!(
                "{name} has no printer; to print to a file, add --port-out {name}=FILE"
            ));
        }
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

impl Chips {
    /// Passes changes of the serial ports' interrupt lines on. Two ports share each line.
    pub fn follow_serial_lines(&mut self) {
        for (line, irq) in [irq::COM1, irq::COM2].into_iter().enumerate() {
            let is_high = self.uarts[line].interrupts() || self.uarts[line + 2].interrupts();
            match (std::mem::replace(&mut self.serial_lines[line], is_high), is_high) {
                (false, true) => self.pics.raise(irq),
                (true, false) => self.pics.lower(irq),
                _ => {}
            }
        }
    }
}

impl Board<'_> {
    pub(super) fn read_port_device(&mut self, port: u16, now: u64) -> Option<u8> {
        if let Some((unit, register)) = find(&PRINTER_BASES, 3, port) {
            let printer = &self.chips.printers[unit];
            return Some([printer.data, printer.status(), printer.control | 0xE0][register]);
        }
        let (unit, register) = find(&SERIAL_BASES, 8, port)?;
        if register == uart::LINE_STATUS {
            self.chips.charge_read(LINE_STATUS_COST, now);
        }
        Some(self.use_uart(unit, now, |uart, host| uart.read(register, now, host)))
    }

    fn use_uart<T>(
        &mut self,
        unit: usize,
        now: u64,
        access: impl FnOnce(&mut uart::Uart, &mut dyn Host) -> T,
    ) -> T {
        let chips = &mut *self.chips;
        let state = |chips: &Chips| (chips.serial_lines, chips.uarts[unit].next_event(now));
        let before = state(chips);
        let result = access(&mut chips.uarts[unit], self.host);
        chips.follow_serial_lines();
        chips.needs_attention |= state(chips) != before;
        result
    }

    pub(super) fn write_port_device(&mut self, port: u16, value: u8, now: u64) {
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
            self.use_uart(unit, now, |uart, host| uart.write(register, value, now, host));
        }
    }
}
