//! INT 2Fh AH=12h: routines that the kernel lends to SHARE, PRINT, NLSFUNC and redirectors.
//!
//! Some take a word that the caller has pushed, and some answer in the zero flag.

use rundos_cpu::{FarPtr, Flag};

use crate::error::{DiskError, attempt};
use crate::files::{is_separator, split_drive};
use crate::process::Remedy;
use crate::runtime::Dos;
use crate::tables::{Field, ListOfLists, SftEntry, SwapArea, read_until};
use crate::{DosError, DosResult, layout};

/// IP, CS and the flags are between the stack pointer and the caller's word.
const PUSHED_AT: u16 = 6;
/// A reference count that says: not free yet, though nobody has the file open.
const BUSY: u16 = 0xFFFF;
const NO_DRIVE: u8 = 0xFF;

impl Dos<'_> {
    pub(super) fn helper(&mut self) -> DosResult<()> {
        let pushed: u16 = self.get(Field::at(self.regs.ss_sp().plus(PUSHED_AT)));
        let result = attempt(match self.regs.al() {
            0x04 | 0x11..=0x14 | 0x1A | 0x1E | 0x25 => self.text_helper(pushed as u8),
            0x0D | 0x1B..=0x1D => self.date_helper(),
            0x05 | 0x21 | 0x26..=0x29 | 0x2B => self.nested_call(pushed as u8),
            0x01 | 0x08 | 0x0A..=0x0C | 0x16 | 0x20 => self.file_helper(),
            _ => self.table_helper(pushed),
        })?;
        self.return_result(result);
        Ok(())
    }

    fn text_at(&self, at: FarPtr) -> Vec<u8> {
        read_until(self.memory(), at, 0, u16::MAX - 1)
    }

    fn text_helper(&mut self, pushed: u8) -> DosResult<()> {
        let (source, target) = (self.regs.ds_si(), self.regs.es_di());
        match self.regs.al() {
            // Is the character a path separator?
            0x04 => {
                self.regs.set_al(if is_separator(pushed) { b'\\' } else { pushed });
                self.return_flag(Flag::Zero, is_separator(pushed));
            }
            // Copy a path, in upper case and with backslashes.
            0x11 => {
                let text = self.normalized(&self.text_at(source));
                self.write_text(target, &text);
                let length = text.len() as u16 + 1;
                self.regs.set_si(source.plus(length).offset);
                self.regs.set_di(target.plus(length).offset);
            }
            // The length of a string, with its NUL.
            0x12 => self.regs.set_cx(self.text_at(target).len() as u16 + 1),
            0x25 => self.regs.set_cx(self.text_at(source).len() as u16 + 1),
            // Upper case.
            0x13 => self.regs.set_al(self.machine.code_page().to_upper(pushed)),
            // Compare two pointers.
            0x14 => self.return_flag(Flag::Zero, source == target),
            // Take the drive off a path: 0 for none, 1 for A:.
            0x1A => {
                let text = self.text_at(source);
                let (drive, rest) = split_drive(&text);
                self.regs.set_al(drive.map_or(0, |drive| drive.checked_add(1).unwrap_or(NO_DRIVE)));
                self.regs.set_si(source.plus((text.len() - rest.len()) as u16).offset);
            }
            // 1Eh: compare two paths.
            _ => {
                let [one, other] = [source, target].map(|at| self.normalized(&self.text_at(at)));
                self.return_flag(Flag::Zero, one == other);
            }
        }
        Ok(())
    }

    fn date_helper(&mut self) -> DosResult<()> {
        let (table, count) = (self.regs.ds_si(), self.regs.cx());
        match self.regs.al() {
            // The date and time, as a directory entry has them.
            0x0D => {
                let now = self.timestamp()?;
                self.regs.set_ax(now.date);
                self.regs.set_dx(now.time);
            }
            // The days in February, CL years after 1980.
            0x1B => self.regs.set_al(if self.regs.cl().is_multiple_of(4) { 29 } else { 28 }),
            // Add the lengths of CX months to DX.
            0x1C => {
                let months = self.read_bytes(table, count).into_iter().map(u16::from);
                self.regs.set_dx(months.fold(self.regs.dx(), u16::wrapping_add));
                self.regs.set_si(table.plus(count).offset);
                self.regs.set_cx(0);
            }
            // 1Dh: the reverse. Take whole months from DX, and count them in CX.
            _ => {
                for at in 0..u16::MAX {
                    let days = u16::from(self.get::<u8>(Field::at(table.plus(at))));
                    self.regs.set_si(table.plus(at + 1).offset);
                    let Some(rest) = self.regs.dx().checked_sub(days) else { break };
                    self.regs.set_dx(rest);
                    self.regs.set_cx(count.wrapping_add(at + 1));
                }
            }
        }
        Ok(())
    }

    /// Functions of INT 21h, for a caller that is already inside DOS. BP stands in for AX.
    fn nested_call(&mut self, pushed: u8) -> DosResult<()> {
        let (function, al) = match self.regs.al() {
            0x05 => return self.write_char(pushed).map(drop),
            0x21 => (0x60, 0),
            0x26 => (0x3D, self.regs.cl()),
            0x27 => (0x3E, 0),
            0x28 => (0x42, self.regs.bp() as u8),
            0x29 => (0x3F, 0),
            _ => (0x44, self.regs.bp() as u8),
        };
        self.regs.set_ax(u16::from_le_bytes([al, function]));
        self.run_nested()
    }

    fn entry_at_address(&self, address: FarPtr) -> Result<SftEntry, DosError> {
        let mut entries = self.machine.sft_entries();
        let found = entries.find(|entry| entry.address().linear() == address.linear());
        found.ok_or(DosError::InvalidHandle)
    }

    fn file_helper(&mut self) -> DosResult<()> {
        let current = self.get(SwapArea::THE.current_file());
        match self.regs.al() {
            // Close the current file.
            0x01 => self.close_entry(self.entry_at_address(current)?)??,
            // Drop a reference to the entry at ES:DI, and give the count that it had.
            0x08 => {
                let references = self.entry_at_address(self.regs.es_di())?.references();
                let count = self.get(references);
                self.set(references, if count == 1 { BUSY } else { count.wrapping_sub(1) });
                self.regs.set_ax(count);
            }
            // Put a sharing violation to INT 24h. Success means that it wants another try.
            0x0A | 0x0B => {
                let (error, drive) = (DosError::SharingViolation, self.machine.current_drive());
                if self.critical_disk_error(DiskError { error, drive, writing: false })?
                    != Remedy::Retry
                {
                    return Err(error.into());
                }
            }
            // Make the current process the owner of the current file.
            0x0C => {
                self.set(self.entry_at_address(current)?.process(), self.psp().0);
                self.return_es_di(current);
            }
            // The SFT entry with the number in BX.
            0x16 if self.regs.bx() < layout::HANDLE_FILES.into() => {
                self.return_es_di(self.machine.sft_entry(self.regs.bl()).address());
            }
            0x16 => return Err(DosError::InvalidHandle.into()),
            // 20h: where the job file table has the handle in BX.
            _ => {
                let slot = self.psp().handle(self.memory(), self.regs.bx());
                self.return_es_di(slot.ok_or(DosError::InvalidHandle)?.address());
            }
        }
        Ok(())
    }

    fn table_helper(&mut self, pushed: u16) -> DosResult<()> {
        match self.regs.al() {
            // Where a vector is.
            0x02 => {
                let vector = Field::vector(pushed as u8).address();
                self.regs.set_es(vector.segment);
                self.regs.set_bx(vector.offset);
            }
            0x03 => self.regs.set_ds(layout::DATA_SEGMENT),
            // Call INT 24h, with the error in DI and AX on the stack, and give its answer.
            0x06 => {
                let error = DosError::from_driver(self.regs.di() as u8);
                let driver = FarPtr::new(self.regs.bp(), self.regs.si());
                let remedy = self.critical_error(error, pushed.to_le_bytes(), driver)?;
                self.regs.set_al(remedy as u8);
            }
            // Reorder or write out disk buffers, of which there are none, or pause between tries.
            0x07 | 0x09 | 0x0E..=0x10 | 0x15 | 0x24 => {}
            // The CDS of a drive. 17h counts from A:, and 19h from the current drive.
            0x17 if pushed as u8 >= layout::DRIVES => return Err(DosError::InvalidDrive.into()),
            0x17 => {
                let cds = self.select_cds(pushed as u8);
                self.return_ds_si(cds);
            }
            0x19 => _ = self.select_cds(self.drive_by_number(pushed as u8)?),
            // The registers of the program that called DOS.
            0x18 => self.return_ds_si(self.get(self.psp().stack())),
            // The CDS of a drive letter.
            0x1F => {
                let drive = self.drive_by_number((pushed as u8).wrapping_sub(b'@'))?;
                let cds = self.select_cds(drive);
                self.return_es_di(cds);
            }
            // Fill in the class, action and locus of the extended error.
            0x22 => {
                if let Some(error) = DosError::from_code(self.get(SwapArea::THE.error())) {
                    self.record_error(error);
                }
            }
            // Is the name in the swappable area a device's? BH gets its attributes.
            0x23 => {
                let device = self.device_named(self.get(SwapArea::THE.name()));
                let device = device.ok_or(DosError::FileNotFound)?;
                self.regs.set_bh(self.device_flags(device).bits() as u8);
            }
            // The device after NUL.
            0x2C => {
                let first = self.get(ListOfLists::THE.nul().next());
                self.regs.set_bx(first.segment);
                self.regs.set_ax(first.offset);
            }
            0x2D => self.regs.set_ax(self.get(SwapArea::THE.error())),
            0x2E => self.message_table()?,
            function => {
                log::warn!("unsupported INT 2Fh AX=12{function:02X}");
                return Err(DosError::InvalidFunction.into());
            }
        }
        Ok(())
    }

    fn select_cds(&mut self, drive: u8) -> FarPtr {
        let cds = self.machine.cds(drive).address();
        self.set(SwapArea::THE.current_cds(), cds);
        cds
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

    fn return_ds_si(&mut self, address: FarPtr) {
        self.regs.set_ds(address.segment);
        self.regs.set_si(address.offset);
    }
}
