//! Where the kernel keeps things in guest memory. What has moved between releases is in [`Layout`].

use rundos_cpu::FarPtr;
use rundos_pc::{DOS_ROM_OFFSET, ROM_SEGMENT};
use rundos_release::Layout;
use rundos_roms::dos::Stub;

use crate::Machine;

pub const DRIVES: u8 = 26;
pub const HANDLE_FILES: u8 = 96;
pub const FCB_FILES: u8 = 16;

/// Each built-in device has its own segment from here, since EMS is found at offset 0 of one.
pub const DEVICE_SEGMENT: u16 = 0x70;
pub const DEVICE_PARAGRAPHS: u16 = 3;

pub const DATA_SEGMENT: u16 = 0xB0;

const fn data(offset: u16) -> FarPtr {
    FarPtr::new(DATA_SEGMENT, offset)
}

/// These three are at their MS-DOS offsets, which some programs assume. Microsoft's language
/// products warn of a foreign DOS unless the first says where the swappable area is.
pub const LAYOUT_VERSION: FarPtr = data(0x04);
pub const LIST_OF_LISTS: FarPtr = data(0x26);
pub const SWAP_AREA: FarPtr = data(0x320);

/// Tables of the current code page.
pub const NLS_TABLES: FarPtr = data(0xA0);
pub const DBCS_TABLE: FarPtr = data(0x240);
pub const NUL_CODE: FarPtr = data(0x250);
/// The answer of function 5D0Bh.
pub const SWAP_AREA_LIST: FarPtr = data(0x260);
pub const CLOCK_RECORD: FarPtr = data(0x270);
pub const BUFFER_INFO: FarPtr = data(0x280);
/// Bytes that the kernel itself sends to or takes from a driver.
pub const TRANSFER: FarPtr = data(0x2A0);
pub const TRANSFER_SIZE: usize = 128;
/// As in DOS, the kernel's stack is inside the swappable area.
pub const STACK_TOP: FarPtr = data(0x800);

pub const UPPER_MEMORY: std::ops::Range<u16> = 0xC800..0xE000;

pub const fn stub(stub: Stub) -> FarPtr {
    FarPtr::new(ROM_SEGMENT, DOS_ROM_OFFSET + stub.offset())
}

pub const fn far_jump(to: FarPtr) -> [u8; 5] {
    const JMP_FAR: u8 = 0xEA;
    let (offset, segment) = (to.offset.to_le_bytes(), to.segment.to_le_bytes());
    [JMP_FAR, offset[0], offset[1], segment[0], segment[1]]
}

impl Machine {
    pub fn leaves_what_dos_does(&self) -> bool {
        self.config().release.kernel.leaves_what_dos_does
    }

    pub(crate) fn layout(&self) -> &'static Layout {
        &self.config().release.kernel.layout
    }
}
