//! The program segment prefix and its job file table.

use rundos_cpu::{FarPtr, Memory};

use super::{Field, Mcb, fields};

/// A process, by the segment of its prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Psp(pub u16);

fields!(Psp {
    0x00 exit_code: [u8; 2],
    0x02 memory_top: u16,
    0x05 cpm_opcode: u8,
    0x06 cpm_entry: FarPtr,
    /// INT 22h, 23h and 24h as they were when the process started.
    0x0A saved_vectors: [u8; 12],
    0x0A return_address: FarPtr,
    0x16 parent: u16,
    0x18 own_handles: [u8; 20],
    0x2C environment: u16,
    /// Where the registers of the last DOS call are.
    0x2E stack: FarPtr,
    0x32 handle_count: u16,
    0x34 handles: FarPtr,
    0x38 previous: FarPtr,
    0x40 version: [u8; 2],
    0x50 dos_call: [u8; 3],
    0x5C first_fcb: [u8; 16],
    0x6C second_fcb: [u8; 16],
    0x80 tail: [u8; 128],
});

impl Psp {
    pub const SIZE: u16 = 0x100;
    pub const PARAGRAPHS: u16 = Self::SIZE / 16;
    pub const HANDLES: u16 = 20;
    pub const UNUSED_HANDLE: u8 = 0xFF;

    pub fn address(self) -> FarPtr {
        FarPtr::new(self.0, 0)
    }

    /// The job file table's slot for `handle`, which holds an SFT number.
    pub fn handle(self, memory: &Memory, handle: u16) -> Option<Field<u8>> {
        (handle < self.handle_count().get(memory))
            .then(|| Field::at(self.handles().get(memory).plus(handle)))
    }

    /// The program's name, from its memory block.
    pub fn name(self, memory: &Memory) -> Vec<u8> {
        let name = Mcb::of_block(self.0).name().get(memory);
        name.into_iter().take_while(|&byte| byte != 0).collect()
    }
}
