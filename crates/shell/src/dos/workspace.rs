//! The shell's segment: what DOS calls point at, its Ctrl-C handler and its stack.

use rundos_dos::tables::{Psp, SwapArea};

use super::Dos;
use crate::failure::Result;

const BREAK_HANDLER: u16 = 0x110;
pub const EXEC_BLOCK: u16 = 0x130;
pub const FCBS: [u16; 2] = [0x140, 0x160];
pub const DTA: u16 = 0x180;
pub const PATH_SIZE: u16 = 0x80;
pub const PATH: u16 = 0x1B0;
pub const OTHER_PATH: u16 = PATH + PATH_SIZE;
pub const BUFFER: u16 = OTHER_PATH + PATH_SIZE;
pub const BUFFER_SIZE: u16 = 0x200;
/// Interrupt handlers and resident programs run on this stack too.
pub const STACK_TOP: u16 = BUFFER + BUFFER_SIZE + 0x400;

/// With carry, the error code of a call that Ctrl-C interrupted.
pub const BROKEN: u16 = 0xFFFF;

/// Ends a program that inherited it, but makes the call fail if `shell` is the current process.
fn break_handler(shell: Psp) -> Vec<u8> {
    let current = SwapArea::THE.psp().address();
    let [segment, offset, shell] = [current.segment, current.offset, shell.0].map(u16::to_le_bytes);
    #[rustfmt::skip]
    let code = [
        0x1E, 0x50,                                           // push ds; push ax
        0xB8, segment[0], segment[1], 0x8E, 0xD8,             // mov ax, segment; mov ds, ax
        0x81, 0x3E, offset[0], offset[1], shell[0], shell[1], // cmp word [offset], shell
        0x58, 0x1F, 0xF9,                                     // pop ax; pop ds; stc
        0x75, 0x0A,                                           // jne .abort
        0x83, 0xC4, 0x06,                                     // add sp, 6
        0xB8, 0xFF, 0xFF, 0xF9,                               // mov ax, BROKEN; stc
        0xCA, 0x02, 0x00,                                     // retf 2
        0xCB,                                                 // .abort: retf
    ];
    code.into()
}

impl Dos<'_, '_, '_> {
    pub fn catch_breaks(&mut self) -> Result<()> {
        self.put(BREAK_HANDLER, &break_handler(self.psp()))?;
        self.call([0x2523, 0, 0, BREAK_HANDLER]).map(drop)
    }
}
