//! Where the kernel keeps things in guest memory.

use rundos_cpu::FarPtr;
use rundos_pc::{DOS_ROM_OFFSET, ROM_SEGMENT};
use rundos_roms::dos::Stub;

pub const DRIVES: u8 = 26;
/// A job file table has a byte for each handle, and FFh means none.
pub const HANDLE_FILES: u8 = 255;
pub const FCB_FILES: u8 = 16;

/// Each built-in device has its own segment from here, since EMS is found at offset 0 of one.
pub const DEVICE_SEGMENT: u16 = 0x70;
pub const DEVICE_PARAGRAPHS: u16 = 3;

pub const DATA_SEGMENT: u16 = 0xAA;

const fn data(offset: u16) -> FarPtr {
    FarPtr::new(DATA_SEGMENT, offset)
}

/// These three are at their MS-DOS offsets, which some programs assume. Microsoft's language
/// products warn of a foreign DOS unless the first says where the swappable area is.
pub const LAYOUT_VERSION: FarPtr = data(0x04);
pub const LIST_OF_LISTS: FarPtr = data(0x26);
pub const SWAP_AREA: FarPtr = data(0x320);
pub const SWAP_AREA_SIZE: u16 = 0x78C;

/// Tables of the current code page.
pub const NLS_TABLES: FarPtr = data(0xA0);
pub const DBCS_TABLE: FarPtr = data(0x240);
pub const NUL_CODE: FarPtr = data(0x250);
/// The answer of function 5D0Bh.
pub const SWAP_AREA_LIST: FarPtr = data(0x260);
pub const CLOCK_RECORD: FarPtr = data(0x270);
/// Bytes that the kernel itself sends to or takes from a driver.
pub const TRANSFER: FarPtr = data(0x2A0);
pub const TRANSFER_SIZE: usize = 128;
/// As in DOS, the kernel's stack is inside the swappable area.
pub const STACK_TOP: FarPtr = data(0x800);

/// Tables of another code page that a program has asked about.
pub const OTHER_NLS_TABLES: FarPtr = data(0x800);
/// Code in the kernel's data segment, where programs look for it.
pub const LANDMARKS: FarPtr = data(0xAB0);
const DATA_PARAGRAPHS: u16 = 0xAE;

/// A block of the system's, which holds only the record that leads to the disk buffer.
pub const FIRST_MCB: u16 = DATA_SEGMENT + DATA_PARAGRAPHS;
pub const BUFFER_INFO: FarPtr = FarPtr::new(FIRST_MCB + 2, 0);
pub const ROOT_PSP: u16 = BUFFER_INFO.segment + 3;

/// From the end of the video ROM to the EMS frame.
pub const UPPER_MEMORY: std::ops::Range<u16> = 0xC400..0xE000;

/// What programs reach through pointers alone is in a block of the system's at the start of upper
/// memory. Each part has a header of one paragraph.
pub const SFT: FarPtr = FarPtr::new(UPPER_MEMORY.start + 2, 0);
pub const FCB_SFT: FarPtr = FarPtr::new(SFT.segment + 0x3AE, 0);
pub const CDS_TABLE: FarPtr = FarPtr::new(FCB_SFT.segment + 0x3D, 0);
pub const DPBS: FarPtr = FarPtr::new(CDS_TABLE.segment + 0x8F, 0);
pub const INTERRUPT_STACKS: u16 = DPBS.segment + 0x37;
/// The root process's stack, and what it gives to EXEC.
pub const ROOT_WORKSPACE: u16 = INTERRUPT_STACKS + 0x95;
/// It is never used.
pub const DISK_BUFFER: u16 = ROOT_WORKSPACE + 0x19;
pub const FREE_UPPER_MCB: u16 = DISK_BUFFER + 0x22;

pub const fn stub(stub: Stub) -> FarPtr {
    FarPtr::new(ROM_SEGMENT, DOS_ROM_OFFSET + stub.offset())
}

pub const fn far_jump(to: FarPtr) -> [u8; 5] {
    const JMP_FAR: u8 = 0xEA;
    let (offset, segment) = (to.offset.to_le_bytes(), to.segment.to_le_bytes());
    [JMP_FAR, offset[0], offset[1], segment[0], segment[1]]
}
