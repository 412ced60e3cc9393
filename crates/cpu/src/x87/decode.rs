//! What each of the 2,048 escape opcodes means.
//!
//! An opcode is the low three bits of the escape byte over the ModR/M byte.

use super::state::{REGISTERS_SIZE, environment_size};
use super::transcendental::Circular;

/// The size of the largest memory operand.
pub const MAX_OPERAND: usize = environment_size(true) + REGISTERS_SIZE;

/// What an instruction does with memory, and to how many bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    None,
    Read(usize),
    Write(usize),
}

impl Operand {
    pub const fn length(self) -> usize {
        match self {
            Self::None => 0,
            Self::Read(length) | Self::Write(length) => length,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Single,
    Double,
    Extended,
    Int16,
    Int32,
    Int64,
    Decimal,
}

impl Format {
    const fn size(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Single | Self::Int32 => 4,
            Self::Double | Self::Int64 => 8,
            Self::Extended | Self::Decimal => 10,
        }
    }
}

/// An operation whose first operand is ST(0).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Binary {
    Add,
    Multiply,
    Subtract,
    SubtractReversed,
    Divide,
    DivideReversed,
}

impl Binary {
    const fn from_field(field: u8) -> Self {
        match field {
            0 => Self::Add,
            1 => Self::Multiply,
            4 => Self::Subtract,
            5 => Self::SubtractReversed,
            6 => Self::Divide,
            _ => Self::DivideReversed,
        }
    }

    #[inline]
    pub fn is_reversed(self) -> bool {
        matches!(self, Self::SubtractReversed | Self::DivideReversed)
    }
}

/// Instructions that work on the top of the stack and name no operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    ChangeSign,
    Absolute,
    Test,
    Examine,
    Constant,
    PowerOfTwoMinusOne,
    Logarithm,
    LogarithmOfOnePlus,
    Arctangent,
    Circular(Circular),
    SineAndCosine,
    Extract,
    Remainder,
    NearestRemainder,
    SquareRoot,
    RoundToInteger,
    Scale,
    DecrementTop,
    IncrementTop,
    Nothing,
}

/// Instructions that leave the record of the last operation alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Control {
    LoadControlWord,
    StoreControlWord,
    StoreStatus,
    StatusToAx,
    LoadEnvironment,
    StoreEnvironment,
    Restore,
    Save,
    ClearExceptions,
    Initialise,
    EnableInterrupts,
    DisableInterrupts,
    /// FSETPM, which changes nothing that real mode can see.
    SetProtectedMode,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(super) enum Op {
    BinaryMemory(Binary, Format),
    BinaryIntoTop(Binary),
    BinaryIntoOther { operation: Binary, pop: bool },
    CompareMemory { format: Format, pops: u8 },
    Compare { quiet: bool, pops: u8 },
    Load(Format),
    Store { format: Format, pop: bool },
    LoadRegister,
    StoreRegister { pop: bool },
    Exchange,
    Free { pop: bool },
    Function(Function),
    Control(Control),
    Undefined,
}

impl Op {
    pub fn is_new_in_387(self) -> bool {
        use Function::{NearestRemainder, SineAndCosine};
        matches!(
            self,
            Self::Compare { quiet: true, .. }
                | Self::Function(SineAndCosine | NearestRemainder)
                | Self::Function(Function::Circular(Circular::Sine | Circular::Cosine))
        )
    }
}

static OPS: [Op; 0x800] = {
    let mut table = [Op::Undefined; 0x800];
    let mut opcode = 0;
    while opcode < table.len() {
        let (escape, modrm) = (0xD8 + (opcode >> 8) as u8, opcode as u8);
        table[opcode] = match modrm {
            0xC0.. => register_form(escape, modrm),
            _ => memory_form(escape, modrm >> 3 & 7),
        };
        opcode += 1;
    }
    table
};

#[inline]
pub(super) const fn decode(opcode: u16) -> Op {
    OPS[opcode as usize & 0x7FF]
}

/// The memory operand of an instruction. `wide` is the 32-bit operand size.
#[inline]
pub const fn operand(opcode: u16, wide: bool) -> Operand {
    match decode(opcode) {
        Op::BinaryMemory(_, format) | Op::CompareMemory { format, .. } | Op::Load(format) => {
            Operand::Read(format.size())
        }
        Op::Store { format, .. } => Operand::Write(format.size()),
        Op::Control(Control::LoadControlWord) => Operand::Read(2),
        Op::Control(Control::StoreControlWord | Control::StoreStatus) => Operand::Write(2),
        Op::Control(Control::LoadEnvironment) => Operand::Read(environment_size(wide)),
        Op::Control(Control::StoreEnvironment) => Operand::Write(environment_size(wide)),
        Op::Control(Control::Restore) => Operand::Read(environment_size(wide) + REGISTERS_SIZE),
        Op::Control(Control::Save) => Operand::Write(environment_size(wide) + REGISTERS_SIZE),
        _ => Operand::None,
    }
}

/// Whether a pending exception is delivered before the instruction. It is not for the FN forms.
#[inline]
pub const fn waits(opcode: u16) -> bool {
    match decode(opcode) {
        Op::Control(control) => {
            matches!(
                control,
                Control::LoadControlWord | Control::LoadEnvironment | Control::Restore
            )
        }
        _ => true,
    }
}

/// Whether the instruction leaves the record of the last operation alone.
pub(crate) const fn is_control(opcode: u16) -> bool {
    matches!(decode(opcode), Op::Control(_))
}

/// Whether every x87 since the 387 does with the instruction, bit for bit, what this one does.
pub(crate) const fn is_alike_on_all_chips(opcode: u16) -> bool {
    use Control::{ClearExceptions, LoadControlWord, StatusToAx, StoreControlWord, StoreStatus};
    use Function::{
        Absolute, ChangeSign, Constant, Examine, Extract, RoundToInteger, SquareRoot, Test,
    };
    match decode(opcode) {
        Op::Function(function) => matches!(
            function,
            ChangeSign
                | Absolute
                | Test
                | Examine
                | Constant
                | Extract
                | SquareRoot
                | RoundToInteger
        ),
        Op::Control(control) => matches!(
            control,
            LoadControlWord | StoreControlWord | StoreStatus | StatusToAx | ClearExceptions
        ),
        // This alias of FSTP does not report an empty stack on later chips.
        Op::StoreRegister { .. } => opcode >> 8 != 1,
        Op::Load(Format::Decimal) | Op::Undefined => false,
        _ => true,
    }
}

const fn memory_form(escape: u8, field: u8) -> Op {
    let format = match escape {
        0xD8 | 0xD9 => Format::Single,
        0xDA | 0xDB => Format::Int32,
        0xDC | 0xDD => Format::Double,
        _ => Format::Int16,
    };
    match (escape, field) {
        (0xD8 | 0xDA | 0xDC | 0xDE, 2 | 3) => Op::CompareMemory { format, pops: field - 2 },
        (0xD8 | 0xDA | 0xDC | 0xDE, _) => Op::BinaryMemory(Binary::from_field(field), format),
        (_, 0) => Op::Load(format),
        (_, 2 | 3) => Op::Store { format, pop: field == 3 },
        (0xD9, 4) => Op::Control(Control::LoadEnvironment),
        (0xD9, 5) => Op::Control(Control::LoadControlWord),
        (0xD9, 6) => Op::Control(Control::StoreEnvironment),
        (0xD9, 7) => Op::Control(Control::StoreControlWord),
        (0xDB, 5) => Op::Load(Format::Extended),
        (0xDB, 7) => Op::Store { format: Format::Extended, pop: true },
        (0xDD, 4) => Op::Control(Control::Restore),
        (0xDD, 6) => Op::Control(Control::Save),
        (0xDD, 7) => Op::Control(Control::StoreStatus),
        (0xDF, 4) => Op::Load(Format::Decimal),
        (0xDF, 5) => Op::Load(Format::Int64),
        (0xDF, 6) => Op::Store { format: Format::Decimal, pop: true },
        (0xDF, 7) => Op::Store { format: Format::Int64, pop: true },
        _ => Op::Undefined,
    }
}

/// This includes the undocumented aliases of FCOM, FCOMP, FXCH and FSTP, and FFREEP.
const fn register_form(escape: u8, modrm: u8) -> Op {
    let field = modrm >> 3 & 7;
    match (escape, modrm) {
        (0xD8 | 0xDC, 0xD0..=0xDF) => Op::Compare { quiet: false, pops: field - 2 },
        (0xDE, 0xD0..=0xD7) => Op::Compare { quiet: false, pops: 1 },
        (0xDE, 0xD9) => Op::Compare { quiet: false, pops: 2 },
        (0xDE, 0xD8..=0xDF) => Op::Undefined,
        (0xDD, 0xE0..=0xEF) => Op::Compare { quiet: true, pops: field - 4 },
        (0xDA, 0xE9) => Op::Compare { quiet: true, pops: 2 },
        (0xD8, _) => Op::BinaryIntoTop(Binary::from_field(field)),
        (0xDC | 0xDE, _) => {
            Op::BinaryIntoOther { operation: Binary::from_field(field), pop: escape == 0xDE }
        }
        (0xD9, 0xC0..=0xC7) => Op::LoadRegister,
        (0xD9 | 0xDD | 0xDF, 0xC8..=0xCF) => Op::Exchange,
        (0xDD | 0xDF, 0xC0..=0xC7) => Op::Free { pop: escape == 0xDF },
        (0xDD, 0xD0..=0xD7) => Op::StoreRegister { pop: false },
        (0xD9 | 0xDD, 0xD8..=0xDF) | (0xDF, 0xD0..=0xDF) => Op::StoreRegister { pop: true },
        (0xD9, _) => function(modrm),
        (0xDB, 0xE0) => Op::Control(Control::EnableInterrupts),
        (0xDB, 0xE1) => Op::Control(Control::DisableInterrupts),
        (0xDB, 0xE2) => Op::Control(Control::ClearExceptions),
        (0xDB, 0xE3) => Op::Control(Control::Initialise),
        (0xDB, 0xE4) => Op::Control(Control::SetProtectedMode),
        (0xDF, 0xE0) => Op::Control(Control::StatusToAx),
        _ => Op::Undefined,
    }
}

const fn function(modrm: u8) -> Op {
    Op::Function(match modrm {
        0xD0 => Function::Nothing,
        0xE0 => Function::ChangeSign,
        0xE1 => Function::Absolute,
        0xE4 => Function::Test,
        0xE5 => Function::Examine,
        0xE8..=0xEE => Function::Constant,
        0xF0 => Function::PowerOfTwoMinusOne,
        0xF1 => Function::Logarithm,
        0xF2 => Function::Circular(Circular::Tangent),
        0xF3 => Function::Arctangent,
        0xF4 => Function::Extract,
        0xF5 => Function::NearestRemainder,
        0xF6 => Function::DecrementTop,
        0xF7 => Function::IncrementTop,
        0xF8 => Function::Remainder,
        0xF9 => Function::LogarithmOfOnePlus,
        0xFA => Function::SquareRoot,
        0xFB => Function::SineAndCosine,
        0xFC => Function::RoundToInteger,
        0xFD => Function::Scale,
        0xFE => Function::Circular(Circular::Sine),
        0xFF => Function::Circular(Circular::Cosine),
        _ => return Op::Undefined,
    })
}
