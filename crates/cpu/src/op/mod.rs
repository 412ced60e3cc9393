//! An instruction with its operands resolved: what both engines run.

mod kind;

pub use kind::*;

use crate::x87;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Width {
    Byte = 1,
    #[default]
    Word = 2,
    Dword = 4,
}

impl Width {
    pub const fn of(wide: bool) -> Self {
        if wide { Self::Dword } else { Self::Word }
    }

    pub const fn bytes(self) -> u32 {
        self as u32
    }

    pub const fn bits(self) -> u32 {
        self.bytes() * 8
    }

    pub const fn mask(self) -> u32 {
        u32::MAX >> (32 - self.bits())
    }

    pub const fn is_negative(self, value: u32) -> bool {
        value >> (self.bits() - 1) & 1 != 0
    }

    pub const fn sign_extend(self, value: u32) -> i32 {
        (value << (32 - self.bits())) as i32 >> (32 - self.bits())
    }
}

/// A general register by its encoding. At byte width `Sp` to `Di` mean AH, CH, DH and BH.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Reg {
    Ax,
    Cx,
    Dx,
    Bx,
    Sp,
    Bp,
    Si,
    Di,
    /// Reads as zero.
    #[default]
    None,
}

impl Reg {
    pub const ALL: [Self; 8] =
        [Self::Ax, Self::Cx, Self::Dx, Self::Bx, Self::Sp, Self::Bp, Self::Si, Self::Di];

    /// Where a product's upper half and a remainder go: AH, DX or EDX.
    pub const fn upper_half(width: Width) -> Self {
        if matches!(width, Width::Byte) { Self::Sp } else { Self::Dx }
    }
}

/// A segment register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Segment {
    Es,
    Cs,
    Ss,
    #[default]
    Ds,
    Fs,
    Gs,
}

impl Segment {
    pub const ALL: [Self; 6] = [Self::Es, Self::Cs, Self::Ss, Self::Ds, Self::Fs, Self::Gs];
}

/// What decides how code is read and run, beside its bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mode(u8);

impl Mode {
    pub const fn new(protected: bool, big_code: bool, big_stack: bool) -> Self {
        Self(protected as u8 | (big_code as u8) << 1 | (big_stack as u8) << 2)
    }

    pub const fn is_protected(self) -> bool {
        self.0 & 1 != 0
    }

    pub const fn code(self) -> Width {
        Width::of(self.0 & 2 != 0)
    }

    pub const fn stack(self) -> Width {
        Width::of(self.0 & 4 != 0)
    }
}

/// Where an operand is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Place {
    #[default]
    Register,
    Memory,
    Immediate,
    /// An immediate that the program keeps rewriting. `Op::immediate` is its physical address.
    Patched,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Addressing {
    #[default]
    Narrow,
    /// 32-bit offsets and counters.
    Wide,
    /// 16-bit, with a displacement that the program keeps rewriting.
    /// `Op::displacement` is its physical address.
    Patched,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Op {
    pub kind: Kind,
    pub width: Width,
    pub dst: Place,
    pub src: Place,
    pub dst_reg: Reg,
    pub src_reg: Reg,
    pub repeat: Repeat,
    /// Also the absolute IP of a direct branch's target.
    pub immediate: u32,

    pub segment: Segment,
    pub addressing: Addressing,
    pub base: Reg,
    pub index: Reg,
    /// How far the index is shifted left.
    pub scale: u8,
    pub displacement: u32,

    pub ip: u32,
    pub length: u8,
    pub mode: Mode,
}

/// The part of an op that the interpreter's handlers are specialised for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Form {
    pub width: Width,
    pub dst: Place,
    pub src: Place,
}

impl Op {
    pub const fn next_ip(&self) -> u32 {
        self.ip.wrapping_add(self.length as u32) & self.mode.code().mask()
    }

    /// Where a direct near jump, call or loop leads.
    pub const fn near_target(&self) -> Option<u32> {
        match (self.kind, self.src) {
            (Kind::Branch(_) | Kind::Loop(_) | Kind::Jump | Kind::Call, Place::Immediate) => {
                Some(self.immediate & self.width.mask())
            }
            _ => None,
        }
    }

    /// The segment register that the op loads, unless by a transfer.
    pub const fn loaded_segment(&self) -> Option<Segment> {
        match self.kind {
            Kind::LoadSegment(segment) | Kind::LoadFar(segment) | Kind::PopSegment(segment) => {
                Some(segment)
            }
            _ => None,
        }
    }

    pub const fn has_memory_operand(&self) -> bool {
        matches!(self.src, Place::Memory) || matches!(self.dst, Place::Memory)
    }

    /// The bytes of the memory operand, for the kinds that the translator has code for.
    pub const fn operand_length(&self) -> u32 {
        match self.kind {
            Kind::LoadFar(_) | Kind::JumpFar | Kind::CallFar => self.width.bytes() + 2,
            Kind::ZeroExtend(from) | Kind::SignExtend(from) => from.bytes(),
            Kind::Escape => self.coprocessor_operand().length() as u32,
            _ => self.width.bytes(),
        }
    }

    pub const fn coprocessor_operand(&self) -> x87::Operand {
        x87::operand(self.immediate as u16, matches!(self.width, Width::Dword))
    }

    /// For a move, arithmetic or a coprocessor instruction.
    pub const fn writes_memory(&self) -> bool {
        match self.kind {
            Kind::Escape => matches!(self.coprocessor_operand(), x87::Operand::Write(_)),
            Kind::Alu(alu) if !alu.writes() => false,
            _ => matches!(self.dst, Place::Memory),
        }
    }

    pub const fn uses_stack(&self) -> bool {
        use Kind::{Enter, Interrupt, InterruptReturn, Leave};
        use Kind::{Pop, PopAll, PopFlags, PopSegment, Push, PushAll, PushFlags, PushSegment};
        matches!(self.kind, Push | PushSegment(_) | PushAll | PushFlags | Enter | Interrupt)
            || matches!(
                self.kind,
                Pop | PopSegment(_) | PopAll | PopFlags | Leave | InterruptReturn
            )
            || self.calls_or_returns()
    }

    pub const fn form(&self) -> Form {
        Form { width: self.width, dst: self.dst, src: self.src }
    }

    /// The width of offsets, and of the counter of LOOP and REP.
    pub const fn address_width(&self) -> Width {
        if matches!(self.addressing, Addressing::Wide) { Width::Dword } else { Width::Word }
    }

    /// Whether this is a string instruction that counts once for each element.
    pub const fn repeats(&self) -> bool {
        matches!(self.kind, Kind::Text(_)) && !matches!(self.repeat, Repeat::Once)
    }

    /// Whether the op itself decides where to go next, or leaves that to the machine.
    pub const fn transfers(&self) -> bool {
        matches!(
            self.kind,
            Kind::Branch(_)
                | Kind::Loop(_)
                | Kind::Jump
                | Kind::JumpFar
                | Kind::Interrupt
                | Kind::InterruptOnOverflow
                | Kind::InterruptReturn
                | Kind::Halt
                | Kind::Trap
                | Kind::Fault(_)
                | Kind::LoadSegment(Segment::Cs)
                | Kind::PopSegment(Segment::Cs)
                | Kind::Continue
        ) || self.calls_or_returns()
    }

    pub const fn calls_or_returns(&self) -> bool {
        matches!(self.kind, Kind::Call | Kind::CallFar | Kind::Return | Kind::ReturnFar)
    }
}

/// Exception vectors.
pub mod vector {
    pub const DIVIDE: u8 = 0;
    pub const SINGLE_STEP: u8 = 1;
    pub const OVERFLOW: u8 = 4;
    pub const BOUND: u8 = 5;
    pub const INVALID_OPCODE: u8 = 6;
    pub const NO_COPROCESSOR: u8 = 7;
    pub const NOT_PRESENT: u8 = 11;
    pub const STACK_OVERRUN: u8 = 12;
    pub const SEGMENT_OVERRUN: u8 = 13;
    pub const PAGE_FAULT: u8 = 14;

    pub fn name(vector: u8) -> &'static str {
        match vector {
            DIVIDE => "division by zero or overflow",
            BOUND => "BOUND range exceeded",
            INVALID_OPCODE => "invalid opcode",
            NO_COPROCESSOR => "coprocessor not available",
            NOT_PRESENT => "segment not present",
            STACK_OVERRUN => "stack fault",
            SEGMENT_OVERRUN => "general protection fault",
            PAGE_FAULT => "page fault",
            _ => "processor exception",
        }
    }
}
