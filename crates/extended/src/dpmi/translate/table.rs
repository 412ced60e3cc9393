//! The pointers that the functions of DOS, the video BIOS and the mouse driver take and give.

use rundos_cpu::Registers;

use self::Size::{Counted, Fixed, Text, UpToCount};
use crate::dpmi::places::*;

#[derive(Clone, Copy)]
pub enum Size {
    Fixed(u16),
    /// CX items of this size.
    Counted(u16),
    /// A short answer, in a buffer of CX bytes.
    UpToCount,
    /// Up to this terminator, and so many bytes that the call may add.
    Text(u8, u16),
}

pub const PATH: Size = Text(0, 0);
/// Function 5Ah adds a backslash and a name.
const DIRECTORY_FOR_NAME: Size = Text(0, 13);
const LONGEST_PATH: Size = Fixed(261);
/// An extended FCB, with room for the second name of function 17h.
pub const FCB: Size = Fixed(44);
const LINE: Size = Fixed(2 + 255);
const COUNTRY: Size = Fixed(34);
const BPB: Size = Fixed(25);
const DPB: Size = Fixed(33);
const PARAMETER_LIST: Size = Fixed(22);
const MEDIA_ID: Size = Fixed(25);
/// The parameters of a drive, with the layout of a track.
const IOCTL_BLOCK: Size = Fixed(0x128);
const LONG_FIND_DATA: Size = Fixed(318);
const FILE_INFORMATION: Size = Fixed(52);
const FILE_TIME: Size = Fixed(8);

pub fn buffers(vector: u8, regs: &Registers) -> &'static [(Pointer, Size)] {
    match (vector, regs.ah(), regs.al()) {
        (0x21, ..) => dos_buffers(regs),
        // The palette registers, a block of colours, a string, and the state of the adapter.
        (0x10, 0x10, 0x02 | 0x09) => &[(ES_EDX, Fixed(17))],
        (0x10, 0x10, 0x12 | 0x17) => &[(ES_EDX, Counted(3))],
        (0x10, 0x13, 0 | 1) => &[(ES_EBP, Counted(1))],
        (0x10, 0x13, _) => &[(ES_EBP, Counted(2))],
        (0x10, 0x1B, _) => &[(ES_EDI, Fixed(64))],
        (0x25 | 0x26, ..) => &[(DS_EBX, Counted(512))],
        // The shape of the pointer, and the state of the driver.
        (0x33, 0, 0x09) => &[(ES_EDX, Fixed(64))],
        (0x33, 0, 0x16 | 0x17) => &[(ES_EDX, Fixed(512))],
        _ => &[],
    }
}

fn dos_buffers(regs: &Registers) -> &'static [(Pointer, Size)] {
    const SETS_COUNTRY: u16 = 0xFFFF;
    match (regs.ah(), regs.al()) {
        (0x09, _) => &[(DS_EDX, Text(b'$', 0))],
        (0x0A, _) | (0x0C, 0x0A) => &[(DS_EDX, LINE)],
        (0x0F..=0x17 | 0x21..=0x24 | 0x27 | 0x28, _) => &[(DS_EDX, FCB)],
        (0x29, _) => &[(DS_ESI, LINE), (ES_EDI, FCB)],
        (0x38, _) if regs.dx() != SETS_COUNTRY => &[(DS_EDX, COUNTRY)],
        (0x39..=0x3D | 0x41 | 0x43 | 0x4E | 0x5B, _)
        | (0x5E, 0x01)
        | (0x65, 0x22 | 0xA2)
        | (0x71, 0x39..=0x3B | 0x41 | 0x43) => &[(DS_EDX, PATH)],
        (0x44, 0x02..=0x05) | (0x65, 0x21 | 0xA1) => &[(DS_EDX, Counted(1))],
        (0x44, 0x0C | 0x0D) => &[(DS_EDX, IOCTL_BLOCK)],
        (0x47, _) | (0x71, 0x47) => &[(DS_ESI, LONGEST_PATH)],
        (0x53, _) => &[(DS_ESI, BPB), (ES_EBP, DPB)],
        (0x56, _) | (0x71, 0x56) => &[(DS_EDX, PATH), (ES_EDI, PATH)],
        (0x5A, _) => &[(DS_EDX, DIRECTORY_FOR_NAME)],
        (0x5D, 0x0A) | (0x5E, 0x00) => &[(DS_EDX, PARAMETER_LIST)],
        (0x60, _) | (0x71, 0x60 | 0xA8) => &[(DS_ESI, PATH), (ES_EDI, LONGEST_PATH)],
        (0x65, 0x01..=0x07) => &[(ES_EDI, UpToCount)],
        (0x69, _) => &[(DS_EDX, MEDIA_ID)],
        (0x6C, _) | (0x71, 0x6C) => &[(DS_ESI, PATH)],
        (0x71, 0x4E) => &[(DS_EDX, PATH), (ES_EDI, LONG_FIND_DATA)],
        (0x71, 0x4F) => &[(ES_EDI, LONG_FIND_DATA)],
        (0x71, 0xA0) => &[(DS_EDX, PATH), (ES_EDI, UpToCount)],
        (0x71, 0xA6) => &[(DS_EDX, FILE_INFORMATION)],
        (0x71, 0xA7) if regs.bl() == 0 => &[(DS_ESI, FILE_TIME)],
        (0x71, 0xA7) => &[(ES_EDI, FILE_TIME)],
        _ => &[],
    }
}

pub fn returned_pointer(vector: u8, regs: &Registers) -> Option<Pointer> {
    match (vector, regs.ah(), regs.al()) {
        (0x21, 0x1B | 0x1C | 0x1F | 0x32, _) => Some(DS_EBX),
        (0x21, 0x34 | 0x52, _) | (0x15, 0xC0, _) => Some(ES_EBX),
        (0x21, 0x5D, 0x06) | (0x21, 0x63, 0x00) => Some(DS_ESI),
        (0x10, 0x11, 0x30) => Some(ES_EBP),
        _ => None,
    }
}
