//! Serial and printer services, INT 14h and 17h.

use crate::chips::ports::{MODEM_READY, line_status, receive};
use crate::clock::MILLISECOND;
use crate::{Host, Pc, Readiness, Stream, StreamError};

const TIMED_OUT: u8 = 0x80;
/// For 110 to 9600 baud.
const DIVISORS: [u16; 8] = [1047, 768, 384, 192, 96, 48, 24, 12];

impl Pc {
    /// COM1 is port 0.
    pub fn serial_read(&mut self, port: u8, host: &mut dyn Host) -> Readiness<u8> {
        receive(host, port)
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

    /// LPT1 is port 0. INT 17h reports a failure until the next write or reset.
    pub fn printer_write(
        &mut self,
        port: u8,
        data: &[u8],
        host: &mut dyn Host,
    ) -> Result<usize, StreamError> {
        self.chips
            .printers
            .get_mut(usize::from(port))
            .ok_or(StreamError::Unattached)?
            .write(port, data, host)
    }

    pub(super) fn serial_service(&mut self, host: &mut dyn Host) {
        self.note_work();
        let regs = &mut self.cpu.regs;
        let Some(uart) = self.chips.uarts.get_mut(usize::from(regs.dx())) else {
            return regs.set_ah(TIMED_OUT);
        };
        let (port, value) = (regs.dl(), regs.al());
        match regs.ah() {
            function @ (0 | 3) => {
                if function == 0 {
                    uart.configure(DIVISORS[usize::from(value >> 5)], value & 0x1F);
                }
                regs.set_ax(u16::from_be_bytes([line_status(host, port), MODEM_READY]));
            }
            1 => {
                let sent = host.write(Stream::Serial(port), &[value]) == Ok(1);
                regs.set_ah(line_status(host, port) | if sent { 0 } else { TIMED_OUT });
            }
            2 => {
                if host.peek(Stream::Serial(port)) == Readiness::Pending {
                    host.wait(1000 * MILLISECOND, Some(Stream::Serial(port)));
                }
                match receive(host, port) {
                    Readiness::Ready(byte) => regs.set_ax(byte.into()),
                    _ => regs.set_ah(TIMED_OUT),
                }
                self.end_slice_within(0);
            }
            _ => self.log_unsupported(0x14),
        }
    }

    pub(super) fn printer_service(&mut self, host: &mut dyn Host) {
        self.note_work();
        let regs = &mut self.cpu.regs;
        let Some(printer) = self.chips.printers.get_mut(usize::from(regs.dx())) else {
            return regs.set_ah(1);
        };
        match regs.ah() {
            0 => _ = printer.write(regs.dl(), &[regs.al()], host),
            1 => printer.failed = false,
            2 => {}
            _ => return self.log_unsupported(0x17),
        }
        regs.set_ah(printer.status() & 0xF8 ^ 0x48 | u8::from(printer.failed));
    }
}
