//! The list of lists and the swappable data area.

use rundos_cpu::{FarPtr, Memory, Registers};
use rundos_fs::ShortName;

use super::{DeviceHeader, Field, view};
use crate::layout;

view!(
    /// What function 52h points to.
    pub ListOfLists {
        0x00 first_dpb: FarPtr,
        0x04 sft: FarPtr,
        0x08 clock: FarPtr,
        0x0C console: FarPtr,
        0x10 largest_sector: u16,
        0x12 buffers: FarPtr,
        0x16 cds: FarPtr,
        0x1A fcb_sft: FarPtr,
        0x20 block_devices: u8,
        0x21 drive_letters: u8,
        0x3F buffer_count: u16,
        0x43 boot_drive: u8,
        0x44 has_386: u8,
        0x45 extended_kib: u16,
        0x63 upper_memory_linked: u8,
        /// The block that spans the gap between conventional and upper memory.
        0x66 upper_memory_link: u16,
    }
);

impl ListOfLists {
    pub const THE: Self = Self(layout::LIST_OF_LISTS);

    pub fn nul(self) -> DeviceHeader {
        DeviceHeader(self.0.plus(0x22))
    }

    pub fn first_mcb(self) -> Field<u16> {
        self.before(2)
    }

    pub fn sharing_retry_delay(self) -> Field<u16> {
        self.before(10)
    }

    pub fn sharing_retries(self) -> Field<u16> {
        self.before(12)
    }

    fn before(self, distance: u16) -> Field<u16> {
        Field::at(self.0.plus(distance.wrapping_neg()))
    }
}

view!(
    /// What a resident program must save before it calls DOS from an interrupt.
    pub SwapArea {
        0x00 in_critical_error: u8,
        0x01 in_dos: u8,
        0x03 error_locus: u8,
        0x04 error: u16,
        0x06 error_action: u8,
        0x07 error_class: u8,
        0x08 error_pointer: FarPtr,
        0x0C dta: FarPtr,
        0x10 psp: u16,
        0x14 exit_status: u16,
        0x16 drive: u8,
        0x17 check_break: u8,
        /// From here on, the fields belong to the call that is being served.
        0x1A call: u16,
        0x1C calling_process: u16,
        /// Whether a wait calls INT 28h.
        0x38 may_idle: u8,
        0x22B name: ShortName,
        /// Where the caller's registers are.
        0x264 caller_stack: FarPtr,
        0x27E current_file: FarPtr,
        0x282 current_cds: FarPtr,
    }
);

impl SwapArea {
    pub const THE: Self = Self(layout::SWAP_AREA);
    /// The part that must be saved even while DOS is not busy.
    pub const ALWAYS_SWAPPED: u16 = 0x1A;
}

view!(
    /// The registers of a call, as functions 5Dxxh take them.
    pub ParameterList {
        0x00 ax: u16,
        0x02 bx: u16,
        0x04 cx: u16,
        0x06 dx: u16,
        0x08 si: u16,
        0x0A di: u16,
        0x0C ds: u16,
        0x0E es: u16,
        0x12 computer: u16,
        0x14 process: u16,
    }
);

impl ParameterList {
    pub(crate) fn load(self, memory: &Memory, regs: &mut Registers) {
        regs.set_ax(self.ax().get(memory));
        regs.set_bx(self.bx().get(memory));
        regs.set_cx(self.cx().get(memory));
        regs.set_dx(self.dx().get(memory));
        regs.set_si(self.si().get(memory));
        regs.set_di(self.di().get(memory));
        regs.set_ds(self.ds().get(memory));
        regs.set_es(self.es().get(memory));
    }
}
