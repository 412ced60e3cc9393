//! The system file table.

use bitflags::bitflags;
use rundos_cpu::FarPtr;
use rundos_fs::ShortName;

use super::{Psp, fields, stored_as};
use crate::{Machine, layout};

bitflags! {
    /// The low byte is what IOCTL 4400h returns. For a file, its low six bits are the drive.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct SftFlags: u16 {
        const CONSOLE_INPUT = 0x0001;
        const CONSOLE_OUTPUT = 0x0002;
        const NUL = 0x0004;
        const RAW = 0x0020;
        /// A device that has not reached the end of its input.
        const MORE_INPUT = 0x0040;
        /// A file that has not been written since it was opened.
        const CLEAN = 0x0040;
        const DEVICE = 0x0080;
        const NO_INHERIT = 0x1000;
        /// The program has set the time, so closing must not.
        const KEEP_TIME = 0x4000;
    }
}

stored_as!(SftFlags, u16, Self::from_bits_retain, |set: Self| set.bits());

/// An open file or device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SftEntry {
    /// Within its table: that of handles, or that of FCBs.
    pub number: u8,
    is_for_fcb: bool,
    address: FarPtr,
}

fields!(SftEntry {
    0x00 references: u16,
    0x02 mode: u16,
    0x04 attributes: u8,
    0x05 flags: SftFlags,
    /// The device header, or the drive's DPB.
    0x07 owner: FarPtr,
    0x0B first_cluster: u16,
    0x0D time: u16,
    0x0F date: u16,
    0x11 size: u32,
    0x15 position: u32,
    0x20 name: ShortName,
    0x31 process: u16,
});

impl SftEntry {
    /// Before DOS 4, and since.
    pub const NARROW_SIZE: u16 = 0x35;
    pub const WIDE_SIZE: u16 = 0x3B;
    /// Bits of the mode.
    pub const NO_CRITICAL_ERRORS: u16 = 0x2000;
    pub const COMMIT_WRITES: u16 = 0x4000;
    pub const FCB: u16 = 0x8000;

    pub(super) fn at(number: u8, address: FarPtr) -> Self {
        Self { number, is_for_fcb: false, address }
    }

    pub fn address(self) -> FarPtr {
        self.address
    }

    /// Its place among the entries of both tables.
    pub(crate) fn index(self) -> usize {
        usize::from(self.number) + usize::from(self.is_for_fcb) * usize::from(layout::HANDLE_FILES)
    }
}

impl Machine {
    fn table_entry(&self, number: u8, is_for_fcb: bool) -> SftEntry {
        const HEADER: u16 = 6;
        let size = if self.has_wide_tables() { SftEntry::WIDE_SIZE } else { SftEntry::NARROW_SIZE };
        let table = if is_for_fcb { layout::FCB_SFT } else { layout::SFT };
        SftEntry { number, is_for_fcb, address: table.plus(HEADER + u16::from(number) * size) }
    }

    pub fn sft_entry(&self, number: u8) -> SftEntry {
        self.table_entry(number, false)
    }

    pub(crate) fn fcb_sft_entries(&self) -> impl Iterator<Item = SftEntry> {
        (0..layout::FCB_FILES).map(|number| self.fcb_sft_entry(number))
    }

    pub(crate) fn fcb_sft_entry(&self, number: u8) -> SftEntry {
        self.table_entry(number, true)
    }

    /// Those of handles, then those of FCBs.
    pub fn sft_entries(&self) -> impl Iterator<Item = SftEntry> {
        let for_handles = (0..layout::HANDLE_FILES).map(|number| self.sft_entry(number));
        for_handles.chain(self.fcb_sft_entries())
    }

    /// The entry behind a handle of `psp`, if the handle is open.
    pub fn handle_entry(&self, psp: Psp, handle: u16) -> Option<SftEntry> {
        let number = psp.handle(self.memory(), handle)?.get(self.memory());
        let entry = (number < layout::HANDLE_FILES).then(|| self.sft_entry(number))?;
        (entry.references().get(self.memory()) > 0).then_some(entry)
    }
}
