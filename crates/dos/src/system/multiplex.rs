//! INT 2Fh. A question for something that is not installed comes back unchanged, which means no.

use rundos_cpu::{FarPtr, Flag};
use rundos_pc::{KeyItem, KeyStack};

use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::{Field, ListOfLists, read_until};
use crate::{DosError, DosResult, layout};

const INSTALLED: u8 = 0xFF;

impl Dos<'_> {
    pub(crate) fn multiplex(&mut self) -> DosResult<()> {
        if self.extension().multiplex(self)? {
            return Ok(());
        }
        match self.regs.ax() {
            // SHARE, the kernel, NLSFUNC and ANSI.SYS, whose work is built in.
            0x1000 | 0x1200 | 0x1400 | 0x1A00 => self.regs.set_al(INSTALLED),
            0x1101..=0x11FF => self.return_result(Err(DosError::InvalidFunction)),
            0x122B => self.nested_ioctl()?,
            0x1201..=0x12FF => {
                let result = self.kernel_internal();
                self.return_result(result);
            }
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

    /// The kernel's services for its own utilities.
    fn kernel_internal(&mut self) -> Result<(), DosError> {
        match self.regs.al() {
            0x03 => self.regs.set_ds(layout::DATA_SEGMENT),
            function @ (0x12 | 0x25) => {
                let text = if function == 0x12 { self.regs.es_di() } else { self.regs.ds_si() };
                self.regs.set_cx(read_until(self.memory(), text, 0, 0xFFFE).len() as u16 + 1);
            }
            0x13 => {
                let pushed = self.get(Field::at(self.regs.ss_sp().plus(6)));
                self.regs.set_al(self.machine.code_page().to_upper(pushed));
            }
            0x16 if self.regs.bx() >= layout::HANDLE_FILES.into() => {
                return Err(DosError::InvalidHandle);
            }
            0x16 => self.return_es_di(self.machine.sft_entry(self.regs.bl()).address()),
            0x20 => {
                let slot = self.psp().handle(self.memory(), self.regs.bx());
                self.return_es_di(slot.ok_or(DosError::InvalidHandle)?.address());
            }
            0x2C => {
                let first = self.get(ListOfLists::THE.nul().next());
                self.regs.set_bx(first.segment);
                self.regs.set_ax(first.offset);
            }
            0x2E => self.message_table()?,
            function => {
                log::warn!("unsupported INT 2Fh AX=12{function:02X}");
                return Err(DosError::InvalidFunction);
            }
        }
        Ok(())
    }

    /// AX=122Bh: IOCTL with the function in BP, for callers that are already inside DOS.
    fn nested_ioctl(&mut self) -> DosResult<()> {
        self.regs.set_ax(0x4400 | self.regs.bp() & 0xFF);
        let result = attempt(self.run_nested())?;
        self.return_result(result);
        Ok(())
    }

    /// An even DL gets a table's address, and the next odd one sets it.
    fn message_table(&mut self) -> Result<(), DosError> {
        let (request, given) = (self.regs.dl(), self.regs.es_di());
        let tables = &mut self.machine.kernel.system.message_tables;
        let table = tables.get_mut(usize::from(request / 2)).ok_or(DosError::InvalidFunction)?;
        if request % 2 == 1 {
            *table = given;
        }
        let table = *table;
        self.return_es_di(table);
        Ok(())
    }

    fn return_result(&mut self, result: Result<(), DosError>) {
        if let Err(error) = result {
            self.record_error(error);
            self.regs.set_ax(error.reported_by(0x44).code());
        }
        self.return_flag(Flag::Carry, result.is_err());
    }

    fn return_es_di(&mut self, address: FarPtr) {
        self.regs.set_es(address.segment);
        self.regs.set_di(address.offset);
    }
}
