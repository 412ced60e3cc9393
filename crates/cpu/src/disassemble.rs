//! Instructions as text, read the way the chosen model reads them.

use iced_x86::{Formatter, IntelFormatter, MemorySizeOptions};

use crate::decode::{Purpose, Source, decode};
use crate::op::{Kind, Mode, Place, Segment, Shift, Width, vector};
use crate::{Cpu, Descriptor, FarPtr, FarPtr32, Memory, Model};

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
    pub target32: Option<FarPtr32>,
}

impl Cpu {
    fn source_at(&self, at: FarPtr32) -> Source {
        let code = if at.segment == self.regs.cs() {
            self.segment_descriptor(Segment::Cs)
        } else {
            self.describe(at.segment, Descriptor::CODE).unwrap_or_default()
        };
        source(at, code.base(), code.is_big(), self.protected)
    }

    /// By the present mode and the segment's size.
    pub fn disassemble(&self, at: FarPtr32) -> Disassembly {
        describe(&self.memory, at.segment, self.source_at(at), self.model())
    }

    /// The first later model that has the instruction at `at`, if this one finds it invalid.
    pub fn model_with_instruction(&self, at: FarPtr32) -> Option<Model> {
        let is_valid = |&model: &Model| {
            let op = decode(&self.memory, self.source_at(at), model, Purpose::Run).op;
            op.kind != Kind::Fault(vector::INVALID_OPCODE)
        };
        let models = [Model::I186, Model::I286, Model::I386, Model::I486, Model::I586];
        let first = models.into_iter().filter(|&model| model >= self.model()).find(is_valid);
        first.filter(|_| !is_valid(&self.model()))
    }
}

fn source(at: FarPtr32, base: u32, big: bool, protected: bool) -> Source {
    let limit = Width::of(protected).mask();
    Source { base, limit, ip: at.offset, mode: Mode::new(protected, big, false) }
}

/// An instruction of real mode.
pub fn disassemble(memory: &Memory, at: FarPtr, model: Model) -> Disassembly {
    disassemble_at(memory, at.into(), u32::from(at.segment) * 16, false, false, model)
}

/// An instruction in the segment at `base`, whose code has 32 bits if it is `big`.
pub fn disassemble_at(
    memory: &Memory,
    at: FarPtr32,
    base: u32,
    big: bool,
    protected: bool,
    model: Model,
) -> Disassembly {
    describe(memory, at.segment, source(at, base, big, protected), model)
}

fn describe(memory: &Memory, cs: u16, at: Source, model: Model) -> Disassembly {
    let decoded = decode(memory, at, model, Purpose::Display);
    // A coprocessor instruction with no name still has the length that the processor gives it.
    let op = decode(memory, at, model, Purpose::Run).op;
    let far_target = (matches!(op.kind, Kind::CallFar | Kind::JumpFar)
        && op.src == Place::Immediate)
        .then(|| FarPtr32::new(op.displacement as u16, op.immediate & op.width.mask()));
    let mut text = String::new();
    match op.kind {
        Kind::Trap => text = format!("trap {:04X}h", op.immediate),
        Kind::PopSegment(Segment::Cs) => text.push_str("pop cs"),
        Kind::Fault(_) => text.push_str("(bad)"),
        _ => formatter().format(&decoded.instruction, &mut text),
    }
    if let Some(target) = far_target {
        text = format!("{} {target}", if op.kind == Kind::CallFar { "call" } else { "jmp" });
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
    let target32 = op.near_target().map(|ip| FarPtr32::new(cs, ip)).or(far_target);
    Disassembly { text, length: op.length, kind, target32 }
}

fn formatter() -> IntelFormatter {
    let mut formatter = IntelFormatter::new();
    let options = formatter.options_mut();
    options.set_show_branch_size(false);
    options.set_memory_size_options(MemorySizeOptions::Default);
    formatter
}
