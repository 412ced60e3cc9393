//! What MS-DOS leaves in AX after a call that succeeds, where its manual promises nothing.
//!
//! Programs were tested against these values and not against the manual. Zortech's `getcwd`, for
//! one, takes AL for the status of function 47h.

use rundos_cpu::{Flag, Registers};

use crate::DosError;
use crate::runtime::Dos;

impl Dos<'_> {
    /// `given` has the registers that the call was made with.
    pub(super) fn leave_as_dos_does(&mut self, given: &Registers) {
        if !self.machine.leaves_what_dos_does() {
            return;
        }
        let ax = self.regs.ax();
        let with_al = |al: u8| u16::from_le_bytes([al, given.ah()]);
        let left = match (given.ah(), given.al()) {
            // The NUL that ended a name, or a status of "no error".
            (0x24 | 0x2C, _) | (0x44, 0x0A | 0x0B) | (0x65, 0x22 | 0xA2) => with_al(0),
            (0x3B | 0x4E | 0x4F | 0x5C | 0x60, _) | (0x44, 0x0E | 0x0F) => 0,
            (0x4B, 0x03) | (0x5E, 0x00 | 0x01) => 0,
            (0x47, _) => 0x0100,
            // The argument or the result, on its way through AX.
            (0x2E, on) => with_al(on & 1),
            (0x43, 0x00) | (0x46, _) => self.regs.cx(),
            (0x49, _) => given.es().wrapping_sub(1),
            (0x65, 0x20 | 0xA0) => with_al(self.regs.dl()),
            // The error code that DOS had ready in case the last step failed.
            (0x39 | 0x3A, _) => DosError::AccessDenied.code(),
            (0x56, _) => DosError::NoMoreFiles.code(),
            // The argument of DOS's own last inner call.
            (0x44, 0x07) => u16::from_le_bytes([self.regs.al(), 0x01]),
            (0x44, 0x09) => 0x0300,
            (0x6A, al) => u16::from_le_bytes([al, 0x68]),
            // These do not touch AL, which other calls of their kind set to 0.
            (0x37, _) => given.ax(),
            // These report in AL, and clear carry as well.
            (0x63, _) => return self.return_flag(Flag::Carry, false),
            _ => ax,
        };
        self.regs.set_ax(left);
    }
}
