//! INT 2Fh. A question for something that is not installed comes back unchanged, which means no.

use rundos_cpu::{FarPtr, Flag};
use rundos_pc::{KeyItem, KeyStack};

use crate::runtime::Dos;
use crate::{DosError, DosResult};

const INSTALLED: u8 = 0xFF;

impl Dos<'_> {
    pub(crate) fn multiplex(&mut self) -> DosResult<()> {
        if self.extension().multiplex(self)? {
            return Ok(());
        }
        match self.regs.ax() {
            // SHARE, the kernel, NLSFUNC and ANSI.SYS, whose work is built in.
            0x1000 | 0x1200 | 0x1400 | 0x1A00 => self.regs.set_al(INSTALLED),
            0x1100 if self.has_mscdex() => self.mscdex_is_installed(),
            0x1500..=0x15FF if self.has_mscdex() => self.mscdex()?,
            // The network redirector, which is not loaded.
            0x1101..=0x11FF => self.return_result(Err(DosError::InvalidFunction)),
            0x1201..=0x12FF => self.helper()?,
            // "Release the time slice": the program has nothing to do.
            0x1680 => {
                self.machine.pc.release_time_slice();
                self.regs.set_al(0);
            }
            // DOS is not in the high memory area, so it has none of it to give.
            0x4A01 | 0x4A02 => {
                self.regs.set_bx(0);
                self.return_es_di(crate::tables::END_OF_CHAIN);
            }
            0xD44F => self.stack_keys(),
            function => log::debug!("INT 2Fh AX={function:04X} has no handler"),
        }
        Ok(())
    }

    /// KEYSTACK as 4DOS 4 has it.
    fn stack_keys(&mut self) {
        match self.regs.bx() {
            0 => self.regs.set_ax(0x44DD),
            1 => {
                let items =
                    KeyItem::from_4dos_words(&self.read_words(self.regs.ds_dx(), self.regs.cx()));
                let fits = items.len() <= KeyStack::CAPACITY;
                if fits {
                    self.machine.pc.key_stack_mut().replace(&items);
                }
                self.regs.set_ax((!fits).into());
            }
            function => log::warn!("unsupported KEYSTACK function {function}"),
        }
    }

    pub(super) fn return_result(&mut self, result: Result<(), DosError>) {
        if let Err(error) = result {
            self.record_error(error);
            self.regs.set_ax(error.reported_by(self.regs.ax()).code());
        }
        self.return_flag(Flag::Carry, result.is_err());
    }

    pub(super) fn return_es_di(&mut self, address: FarPtr) {
        self.regs.set_es(address.segment);
        self.regs.set_di(address.offset);
    }
}
