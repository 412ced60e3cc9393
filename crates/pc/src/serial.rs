//! The serial ports, as the run loop and DOS see them. COM1 is port 0.

use crate::chips::serial::SERIAL_IRQS;
use crate::chips::uart::Uart;
use crate::{Host, Pc, Readiness, Stream, StreamError};

impl Pc {
    pub fn serial_read(&mut self, port: u8, host: &mut dyn Host) -> Readiness<u8> {
        let now = self.now();
        let uart = self.chips.serial.uarts.get_mut(usize::from(port));
        let byte = uart.map_or(Readiness::End, |uart| uart.receive(now, host));
        self.chips.serial.follow_lines(&mut self.chips.pics);
        byte
    }

    pub fn serial_peek(&mut self, port: u8, host: &mut dyn Host) -> Readiness<u8> {
        let next = host.peek(Stream::Serial(port));
        if next == Readiness::Pending {
            self.note_other_hope();
        }
        next
    }

    pub fn serial_write(
        &mut self,
        port: u8,
        data: &[u8],
        host: &mut dyn Host,
    ) -> Result<usize, StreamError> {
        host.write(Stream::Serial(port), data)
    }

    /// The ports whose interrupts would reach the processor.
    fn heard_ports(&self) -> impl Iterator<Item = &Uart> {
        let ports = self.chips.serial.uarts.iter().zip(SERIAL_IRQS);
        ports.filter(|&(_, irq)| self.chips.pics.would_pass(irq)).map(|(uart, _)| uart)
    }

    /// A stream whose next byte would interrupt at once.
    pub(crate) fn awaited_port(&self) -> Option<Stream> {
        let is_due = |uart: &&Uart| uart.next_event(self.now()).is_none();
        self.heard_ports().filter(is_due).find_map(Uart::awaited_stream)
    }
}
