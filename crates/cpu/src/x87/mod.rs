//! The numeric coprocessor: an 8087, 287 or 387 to go with the processor.
//!
//! Everything is computed with integers, so results are the same on every host.

mod arithmetic;
mod convert;
mod decode;
mod execute;
mod float;
mod flow;
mod quick;
mod rounding;
mod series;
mod state;
#[cfg(test)]
mod tests;
mod transcendental;
mod wide;

pub use decode::{MAX_OPERAND, Operand, operand, waits};
pub(crate) use decode::{is_alike_on_all_chips, is_control};
pub use float::Float80;
pub(crate) use flow::flows;
pub(crate) use quick::shape;
pub(crate) use state::IMAGE_SIZE;

use crate::Model;

// Bits of the status word. The six exceptions have their masks at the same place in the control word.
const INVALID: u16 = 0x0001;
const DENORMAL: u16 = 0x0002;
const ZERO_DIVIDE: u16 = 0x0004;
const OVERFLOW: u16 = 0x0008;
const UNDERFLOW: u16 = 0x0010;
const INEXACT: u16 = 0x0020;
const EXCEPTIONS: u16 = 0x003F;
const STACK_FAULT: u16 = 0x0040;
const ERROR_AND_BUSY: u16 = 0x8080;
const C0: u16 = 0x0100;
const C1: u16 = 0x0200;
const C2: u16 = 0x0400;
const C3: u16 = 0x4000;
const TOP: u16 = 0x3800;

/// In the control word of an 8087 only.
const INTERRUPTS_DISABLED: u16 = 0x0080;
/// In the control word; a 387 stores it but is always affine.
const AFFINE: u16 = 0x1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Chip {
    I8087,
    I287,
    I387,
}

/// Where an instruction and its memory operand are: linear addresses, or offsets in `selectors`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Context {
    pub instruction: u32,
    pub operand: u32,
    /// Present in protected mode.
    pub selectors: Option<[u16; 2]>,
    /// The operand size is 32 bits, which selects the long form of a saved state.
    pub wide: bool,
}

/// The last instruction that was no control instruction. Translated code writes these fields in pairs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub(crate) struct LastOperation {
    pub instruction: u32,
    pub opcode: u16,
    /// This selector and `data` are zero in real mode.
    pub code: u16,
    pub operand: u32,
    pub data: u32,
}

/// What the processor has to do after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    None,
    /// Write the operand to memory. An unmasked exception withholds this.
    Store,
    SetAx(u16),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fpu {
    chip: Chip,
    /// By physical number.
    registers: [Float80; 8],
    /// A bit for each physical register. The other tags follow from the contents.
    occupied: u8,
    top: u8,
    control: u16,
    /// Without the bits that follow from other state.
    status: u16,
    pub(crate) last: LastOperation,
}

impl Default for Fpu {
    fn default() -> Self {
        Self::new(Model::I386)
    }
}

impl Fpu {
    /// The coprocessor that goes with `model`, as after FINIT.
    pub fn new(model: Model) -> Self {
        let chip = match model {
            Model::I8086 | Model::I186 => Chip::I8087,
            Model::I286 => Chip::I287,
            Model::I386 | Model::I486 | Model::I586 => Chip::I387,
        };
        Self::initialised(chip, [Float80::ZERO; 8])
    }

    fn initialised(chip: Chip, registers: [Float80; 8]) -> Self {
        Self {
            chip,
            registers,
            occupied: 0,
            top: 0,
            control: if chip == Chip::I8087 { 0x03FF } else { 0x037F },
            status: 0,
            last: LastOperation::default(),
        }
    }

    /// Whether an unmasked exception is being signalled to the processor.
    #[inline]
    pub fn exception_pending(&self) -> bool {
        self.has_unmasked_exception() && self.control & INTERRUPTS_DISABLED == 0
    }

    #[inline]
    fn has_unmasked_exception(&self) -> bool {
        self.status & !self.control & EXCEPTIONS != 0
    }

    pub fn control_word(&self) -> u16 {
        self.control
    }

    pub fn set_control_word(&mut self, word: u16) {
        let writable = if self.chip == Chip::I8087 { 0x1FBF } else { 0x1F3F };
        self.control = word & writable | 0x0040;
    }

    pub fn status_word(&self) -> u16 {
        let summary = if self.has_unmasked_exception() { ERROR_AND_BUSY } else { 0 };
        let word = self.status | u16::from(self.top) << 11 | summary;
        match self.chip {
            Chip::I387 => word,
            // Before the 387, "busy" meant just that, and there was no stack fault bit.
            _ => word & !(STACK_FAULT | 0x8000),
        }
    }

    pub fn set_status_word(&mut self, word: u16) {
        self.status = word & !(TOP | ERROR_AND_BUSY);
        self.top = ((word & TOP) >> 11) as u8;
    }

    pub fn tag_word(&self) -> u16 {
        let tag = |number: usize| match self.occupied >> number & 1 {
            0 => 3,
            _ => self.registers[number].tag(),
        };
        (0..8).map(|number| tag(number) << (2 * number)).sum()
    }

    pub fn set_tag_word(&mut self, word: u16) {
        self.occupied = (0..8).map(|at| u8::from(word >> (2 * at) & 3 != 3) << at).sum();
    }

    /// The contents of ST(`index`), whether or not it is empty.
    #[inline]
    pub fn register(&self, index: u8) -> Float80 {
        self.registers[self.physical(index)]
    }

    /// Changes the contents of ST(`index`) and leaves it as empty or occupied as it was.
    #[inline]
    pub fn set_register(&mut self, index: u8, value: Float80) {
        self.registers[self.physical(index)] = value;
    }

    #[inline]
    pub fn is_empty(&self, index: u8) -> bool {
        self.occupied >> self.physical(index) & 1 == 0
    }

    /// The opcode of the last instruction that was not a control instruction, and its addresses.
    pub fn last_operation(&self) -> (u16, Context) {
        let (instruction, operand) = (self.last.instruction, self.last.operand);
        let selectors =
            Some([self.last.code, self.last.data as u16]).filter(|&selectors| selectors != [0; 2]);
        (self.last.opcode, Context { instruction, operand, selectors, wide: false })
    }

    #[inline]
    fn physical(&self, index: u8) -> usize {
        usize::from(self.top.wrapping_add(index) & 7)
    }
}
