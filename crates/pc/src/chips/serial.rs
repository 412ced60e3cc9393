//! The addresses and interrupts of the serial ports.

use super::pic::Pics;
use super::uart::Uart;
use super::{Device, Wires, irq};
use crate::PcConfig;

pub const SERIAL_BASES: [u16; 4] = [0x3F8, 0x2F8, 0x3E8, 0x2E8];
pub const SERIAL_IRQS: [u8; 4] = [irq::COM1, irq::COM2, irq::COM1, irq::COM2];

#[derive(Clone)]
pub struct SerialPorts {
    pub uarts: [Uart; 4],
    /// The levels of the two interrupt lines. Two ports share each.
    lines: [bool; 2],
}

fn unit(port: u16) -> Option<usize> {
    SERIAL_BASES.iter().position(|&base| base == port & !7)
}

impl SerialPorts {
    /// Passes changes of the interrupt lines on.
    pub fn follow_lines(&mut self, pics: &mut Pics) {
        for (line, &irq) in Self::IRQS.iter().enumerate() {
            let is_high = self.uarts[line].interrupts() || self.uarts[line + 2].interrupts();
            match (std::mem::replace(&mut self.lines[line], is_high), is_high) {
                (false, true) => pics.raise(irq),
                (true, false) => pics.lower(irq),
                _ => {}
            }
        }
    }

    fn access<T>(
        &mut self,
        port: u16,
        wires: &mut Wires,
        access: impl FnOnce(&mut Uart, usize, &mut Wires) -> T,
    ) -> T {
        let (unit, now) = (unit(port).unwrap_or_default(), wires.now);
        let state = |ports: &Self| (ports.lines, ports.uarts[unit].next_event(now));
        let before = state(self);
        let result = access(&mut self.uarts[unit], usize::from(port & 7), wires);
        self.follow_lines(wires.pics);
        if state(self) != before {
            wires.attend();
        }
        result
    }
}

impl Device for SerialPorts {
    const IRQS: &[u8] = &[irq::COM1, irq::COM2];

    fn power_on(_: &PcConfig) -> Self {
        Self { uarts: [0, 1, 2, 3].map(Uart::new), lines: [false; 2] }
    }

    fn decodes(port: u16) -> bool {
        unit(port).is_some()
    }

    fn read(&mut self, port: u16, wires: &mut Wires) -> u8 {
        self.access(port, wires, |uart, register, wires| uart.read(register, wires.now, wires.host))
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        self.access(port, wires, |uart, at, wires| uart.write(at, value, wires.now, wires.host));
    }

    fn deadline(&self, now: u64) -> Option<u64> {
        self.uarts.iter().filter_map(|uart| uart.next_event(now)).min()
    }

    fn is_armed(&self, _: u64) -> bool {
        self.uarts.iter().any(|uart| uart.is_sending() || uart.awaited_stream().is_some())
    }

    fn advance(&mut self, wires: &mut Wires) {
        self.uarts.iter_mut().for_each(|uart| uart.advance(wires.now, wires.host));
        self.follow_lines(wires.pics);
    }
}
