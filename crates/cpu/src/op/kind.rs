//! What an op does.

use super::{Segment, Width};

/// The first eight are in encoding order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alu {
    Add,
    Or,
    Adc,
    Sbb,
    And,
    Sub,
    Xor,
    Cmp,
    Test,
}

impl Alu {
    pub const fn writes(self) -> bool {
        !matches!(self, Self::Cmp | Self::Test)
    }
}

/// In encoding order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Inc,
    Dec,
    Not,
    Neg,
}

/// In encoding order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shift {
    Rol,
    Ror,
    Rcl,
    Rcr,
    Shl,
    Shr,
    /// What the 8086 does for /6: it sets every bit.
    SetAll,
    Sar,
}

/// The low four bits of a Jcc opcode. Odd values negate the even one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition(pub u8);

/// In encoding order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loop {
    WhileNotZero,
    WhileZero,
    Always,
    /// JCXZ, which does not count down.
    IfCountZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Text {
    Move,
    Compare,
    Store,
    Load,
    Scan,
    In,
    Out,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Repeat {
    #[default]
    Once,
    WhileZero,
    WhileNotZero,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decimal {
    Daa,
    Das,
    Aaa,
    Aas,
    Aam,
    Aad,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bit {
    Test,
    Set,
    Reset,
    Complement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FlagChange {
    ClearCarry,
    SetCarry,
    ComplementCarry,
    ClearDirection,
    SetDirection,
    ClearInterrupt,
    SetInterrupt,
}

/// Instructions for the control, debug and descriptor table registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    StoreGdt,
    StoreIdt,
    LoadGdt,
    LoadIdt,
    StoreStatusWord,
    LoadStatusWord,
    ClearTaskSwitched,
    /// `Op::immediate` numbers the register: CR0 to CR7, DR0 to DR7, TR0 to TR7.
    ReadSpecial,
    WriteSpecial,
    /// INVD, WBINVD and INVLPG, which have nothing to empty here.
    Invalidate,
    /// RDMSR and WRMSR, for which there are no registers.
    ModelSpecific,
    /// LLDT and LTR.
    LoadSelector,
}

/// Instructions that only protected mode has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Protection {
    StoreLocalTable,
    StoreTask,
    VerifyRead,
    VerifyWrite,
    LoadRights,
    LoadLimit,
    AdjustPrivilege,
}

/// Instructions of the 486 and the 586.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Later {
    SwapBytes,
    ExchangeAndAdd,
    CompareAndExchange,
    CompareAndExchange8,
    Identify,
    ReadTimeStamp,
}

/// What an op does. A lone operand is in `dst` if it is written, and otherwise in `src`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    Nop,
    Move,
    Exchange,
    LoadAddress,
    Translate,
    /// From the given width to the op's.
    ZeroExtend(Width),
    SignExtend(Width),
    /// CWD and CDQ.
    SpreadSign,
    LoadSegment(Segment),
    StoreSegment(Segment),
    LoadFar(Segment),

    Alu(Alu),
    Unary(Unary),
    Shift(Shift),
    /// SHLD and SHRD. The bits come from `src_reg`; a count not in the immediate is in CL.
    DoubleShift {
        left: bool,
    },
    Multiply {
        signed: bool,
    },
    /// IMUL with two operands, or with three if `immediate`.
    MultiplyInto {
        immediate: bool,
    },
    Divide {
        signed: bool,
    },
    Decimal(Decimal),
    Bit(Bit),
    BitScan {
        forward: bool,
    },
    SetIf(Condition),
    Flag(FlagChange),
    FlagsToAh,
    AhToFlags,
    CarryToAl,

    Push,
    Pop,
    PushSegment(Segment),
    PopSegment(Segment),
    PushAll,
    PopAll,
    PushFlags,
    PopFlags,
    /// The nesting level is in `displacement`.
    Enter,
    Leave,

    Text(Text),
    In,
    /// The port is in `src`, as for `In`.
    Out,

    Branch(Condition),
    Loop(Loop),
    Jump,
    Call,
    Return,
    /// A direct target's segment is in `displacement`.
    JumpFar,
    CallFar,
    ReturnFar,
    Interrupt,
    InterruptOnOverflow,
    InterruptReturn,
    Bound,
    Halt,
    Trap,
    /// Bytes that raise this exception instead of running.
    Fault(u8),

    /// A coprocessor instruction: `immediate` has its eleven opcode bits.
    Escape,
    Wait,
    System(System),
    Protection(Protection),
    Later(Later),

    /// No instruction: closes a block that runs on into the code at `ip`.
    Continue,
}
