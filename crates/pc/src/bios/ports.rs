//! Serial and printer services, INT 14h, 17h and 5.

use crate::chips::uart::{LINE_STATUS, MODEM_STATUS};
use crate::clock::MILLISECOND;
use crate::{Host, Pc, Readiness, Stream, StreamError};

const TIMED_OUT: u8 = 0x80;
/// For 110 to 9600 baud.
const DIVISORS: [u16; 8] = [1047, 768, 384, 192, 96, 48, 24, 12];

impl Pc {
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
        let (now, regs) = (self.now(), &mut self.cpu.regs);
        let Some(uart) = self.chips.serial.uarts.get_mut(usize::from(regs.dx())) else {
            return regs.set_ah(TIMED_OUT);
        };
        let (stream, value) = (Stream::Serial(regs.dl()), regs.al());
        match regs.ah() {
            function @ (0 | 3) => {
                if function == 0 {
                    uart.configure(DIVISORS[usize::from(value >> 5)], value & 0x1F);
                }
                regs.set_ah(uart.read(LINE_STATUS, now, host));
                regs.set_al(uart.read(MODEM_STATUS, now, host));
            }
            1 => {
                let sent = uart.send(value, now, host);
                regs.set_ah(uart.read(LINE_STATUS, now, host) | if sent { 0 } else { TIMED_OUT });
            }
            2 => {
                if !uart.loops_back() && host.peek(stream) == Readiness::Pending {
                    host.wait(1000 * MILLISECOND, Some(stream));
                }
                match uart.receive(now, host) {
                    Readiness::Ready(byte) => regs.set_ax(byte.into()),
                    _ => regs.set_ah(TIMED_OUT),
                }
                self.end_slice_within(0);
            }
            _ => self.log_unsupported(0x14),
        }
        self.chips.serial.follow_lines(&mut self.chips.pics);
    }

    /// INT 5 prints the screen on LPT1, and leaves the result at 50:0.
    pub(super) fn print_screen(&mut self, host: &mut dyn Host) {
        const RESULT: u32 = 0x500;
        const FAILED: u8 = 0xFF;
        let screen = self.screen();
        let (columns, rows) = screen.text_size();
        // A printer would obey the control codes, which on the screen are pictures.
        let line = |row| (0..columns).map(move |column| screen.cell(column, row).code.max(b' '));
        let page: Vec<u8> = (0..rows).flat_map(|row| line(row).chain(*b"\r\n")).collect();
        let failed = self.printer_write(0, &page, host).is_err();
        self.cpu.memory.write8(RESULT, if failed { FAILED } else { 0 });
        self.note_work();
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
