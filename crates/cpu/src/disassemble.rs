//! Instructions as text, read the way the chosen model reads them.

use iced_x86::{Formatter, IntelFormatter, MemorySizeOptions};

use crate::decode::{Purpose, decode};
use crate::op::{Kind, Place, Segment, Shift};
use crate::{FarPtr, Memory, Model};

/// What a debugger needs to know to step over an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstructionKind {
    Call,
    Interrupt,
    /// RET, RETF or IRET.
    Return,
    Loop,
    /// A string instruction with a REP prefix.
    Repeat,
    Jump,
    Other,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Disassembly {
    /// In Intel syntax, such as `mov ax,[bx+10h]`.
    pub text: String,
    pub length: u8,
    pub kind: InstructionKind,
    /// Where a direct call, jump or loop leads.
    pub target: Option<FarPtr>,
}

pub fn disassemble(memory: &Memory, at: FarPtr, model: Model) -> Disassembly {
    let decoded = decode(memory, at, model, Purpose::Display);
    // A coprocessor instruction with no name still has the length that the processor gives it.
    let op = decode(memory, at, model, Purpose::Run).op;
    let mut text = String::new();
    match op.kind {
        Kind::Trap => text = format!("trap {:04X}h", op.immediate),
        Kind::PopSegment(Segment::Cs) => text.push_str("pop cs"),
        Kind::Fault(_) => text.push_str("(bad)"),
        _ => formatter().format(&decoded.instruction, &mut text),
    }
    if op.kind == Kind::Shift(Shift::SetAll) {
        text = text.replace("sal", "setmo");
    }

    let kind = match op.kind {
        Kind::Call | Kind::CallFar => InstructionKind::Call,
        Kind::Interrupt | Kind::InterruptOnOverflow => InstructionKind::Interrupt,
        Kind::Return | Kind::ReturnFar | Kind::InterruptReturn => InstructionKind::Return,
        Kind::Loop(crate::op::Loop::IfCountZero) => InstructionKind::Jump,
        Kind::Loop(_) => InstructionKind::Loop,
        Kind::Branch(_) | Kind::Jump | Kind::JumpFar => InstructionKind::Jump,
        _ if op.repeats() => InstructionKind::Repeat,
        _ => InstructionKind::Other,
    };
    let segment = match op.kind {
        _ if op.src != Place::Immediate => None,
        Kind::Call | Kind::Jump | Kind::Branch(_) | Kind::Loop(_) => Some(at.segment),
        Kind::CallFar | Kind::JumpFar => Some(op.displacement as u16),
        _ => None,
    };
    let target = segment.map(|segment| FarPtr::new(segment, op.immediate as u16));
    Disassembly { text, length: op.length, kind, target }
}

fn formatter() -> IntelFormatter {
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_show_branch_size(false);
    options.set_memory_size_options(MemorySizeOptions::Default);
    formatter
}
