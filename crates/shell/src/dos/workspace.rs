//! The shell's segment: what DOS calls point at, its Ctrl-C handler and its stack.

use rundos_cpu::FarPtr;
use rundos_dos::tables::{Field, Psp, SwapArea};

use super::Dos;
use crate::failure::Result;

/// These two are in the place of the PSP's FCBs.
pub const PARSER_ENTRY: u16 = 0x5C;
const UNWINDING_HANDLER: u16 = 0x6C;
pub const BREAK_HANDLER: u16 = 0x110;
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

const BREAK_VECTOR: u8 = 0x23;

/// Where a path goes that is too long for `PATH` or `OTHER_PATH`: in a half of the buffer.
pub fn long_path(place: u16, length: usize) -> Option<u16> {
    const HALF: u16 = BUFFER_SIZE / 2;
    (length < HALF.into()).then_some(if place == PATH { BUFFER } else { BUFFER + HALF })
}

/// Makes the interrupt that the shell has called return at once, from however deep within it.
fn unwinding_handler(stack_segment: u16) -> Vec<u8> {
    const INTERRUPT_FRAME: u16 = 6;
    let [segment, frame] = [stack_segment, STACK_TOP - INTERRUPT_FRAME].map(u16::to_le_bytes);
    #[rustfmt::skip]
    let code = [
        0xB8, segment[0], segment[1], 0x8E, 0xD0, // mov ax, segment; mov ss, ax
        0xBC, frame[0], frame[1],                 // mov sp, frame
        0xB8, 0xFF, 0xFF, 0xF9,                   // mov ax, BROKEN; stc
        0xCA, 0x02, 0x00,                         // retf 2
    ];
    code.into()
}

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
    /// Installs the Ctrl-C handler at `place`.
    pub fn catch_breaks(&mut self, place: FarPtr) -> Result<()> {
        self.put_far(place, &break_handler(self.psp()))?;
        self.call_pointing(0x2523, place)
    }

    /// A call that takes AX, and an address in DS:DX.
    pub fn call_pointing(&mut self, ax: u16, address: FarPtr) -> Result<()> {
        let mut registers = self.registers([ax, 0, 0, address.offset]);
        registers.set_ds(address.segment);
        self.call_with(registers).map(drop)
    }

    /// For a call of a resident program, which does not expect its own DOS calls to be broken off.
    pub fn unwinding_at_break<T>(
        &mut self,
        call: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let exchange = |dos: &mut Self, handler| {
            dos.once(|dos| {
                let old = dos.get(Field::vector(BREAK_VECTOR));
                dos.set(Field::vector(BREAK_VECTOR), handler);
                Ok(old)
            })
        };
        self.put(UNWINDING_HANDLER, &unwinding_handler(self.segment))?;
        let usual = exchange(self, self.at(UNWINDING_HANDLER))?;
        self.finally(call, |dos| exchange(dos, usual).map(drop))
    }
}
