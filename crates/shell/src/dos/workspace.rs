//! The shell's segment: what DOS calls point at, its Ctrl-C handler and its stack.

use super::Dos;
use crate::failure::Result;

const BREAK_HANDLER: u16 = 0x110;
/// A byte that is 1 while a program runs.
pub const IN_PROGRAM: u16 = 0x12F;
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

/// Ends a program that inherited it, but makes the shell's own call fail.
#[rustfmt::skip]
const BREAK_CODE: [u8; 20] = [
    0x2E, 0x80, 0x3E, IN_PROGRAM as u8, (IN_PROGRAM >> 8) as u8, 0, // cmp byte [cs:IN_PROGRAM], 0
    0xF9,             // stc
    0x75, 0x0A,       // jne .end
    0x83, 0xC4, 0x06, // add sp, 6
    0xB8, 0xFF, 0xFF, // mov ax, BROKEN
    0xF9,             // stc
    0xCA, 0x02, 0x00, // retf 2
    0xCB,             // .end: retf
];

impl Dos<'_, '_, '_> {
    pub fn catch_breaks(&mut self) -> Result<()> {
        self.put(IN_PROGRAM, &[0])?;
        self.put(BREAK_HANDLER, &BREAK_CODE)?;
        self.call([0x2523, 0, 0, BREAK_HANDLER]).map(drop)
    }
}
