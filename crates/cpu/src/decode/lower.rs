//! From iced-x86's instruction to our op.

use iced_x86::{Instruction, Mnemonic as M, OpKind, Register};

use super::model::Reading;
use crate::Model;
use crate::op::{
    Addressing, Alu, Bit, Condition, Decimal, FlagChange, Kind, Later, Loop, Op, Place, Protection,
    Reg, Segment, Shift, System, Text, Unary, Width, vector,
};

/// A register's place in the run of `count` registers that starts with `first`.
fn position(register: Register, first: Register, count: usize) -> Option<usize> {
    (register as usize).checked_sub(first as usize).filter(|&index| index < count)
}

fn general(register: Register) -> Option<(Width, Reg)> {
    [(Register::AX, Width::Word), (Register::AL, Width::Byte), (Register::EAX, Width::Dword)]
        .into_iter()
        .find_map(|(first, width)| Some((width, Reg::ALL[position(register, first, 8)?])))
}

fn reg(register: Register) -> Reg {
    general(register).map_or(Reg::None, |(_, reg)| reg)
}

fn segment(register: Register) -> Option<Segment> {
    position(register, Register::ES, 6).map(|index| Segment::ALL[index])
}

fn special(register: Register) -> Option<u32> {
    [Register::CR0, Register::DR0, Register::TR0]
        .into_iter()
        .zip([0, 8, 16])
        .find_map(|(first, number)| Some(number + position(register, first, 8)? as u32))
}

fn operand(instruction: &Instruction, number: u32, op: &mut Op) -> (Place, Reg) {
    op.immediate = match instruction.op_kind(number) {
        OpKind::Register => return (Place::Register, reg(instruction.op_register(number))),
        OpKind::Memory => {
            op.base = reg(instruction.memory_base());
            op.index = reg(instruction.memory_index());
            op.scale = instruction.memory_index_scale().trailing_zeros() as u8;
            op.displacement = instruction.memory_displacement32();
            return (Place::Memory, Reg::None);
        }
        OpKind::NearBranch16 | OpKind::NearBranch32 => instruction.near_branch_target() as u32,
        OpKind::FarBranch16 | OpKind::FarBranch32 => {
            op.displacement = instruction.far_branch_selector().into();
            instruction.far_branch32()
        }
        OpKind::Immediate8_2nd => {
            op.displacement = instruction.immediate8_2nd().into();
            op.immediate
        }
        OpKind::Immediate8to16 => (instruction.immediate8to16() as u16).into(),
        // String instructions imply their operands.
        _ => instruction.try_immediate(number).unwrap_or(0) as u32,
    };
    (Place::Immediate, Reg::None)
}

/// Whether the opcode works on bytes, whatever the operand size.
fn is_byte_sized([opcode, second]: [u8; 2]) -> bool {
    match opcode {
        0x0F => matches!(second, 0x90..=0x9F | 0xB0 | 0xC0),
        0x00..=0x3F => opcode & 7 < 6 && opcode & 1 == 0,
        0x6C..=0x6F | 0x80..=0x8B | 0xA0..=0xAF | 0xC0 | 0xC1 | 0xC6 | 0xC7 => opcode & 1 == 0,
        0xD0..=0xD3 | 0xE4..=0xE7 | 0xEC..=0xEF | 0xF6 | 0xF7 | 0xFE | 0xFF => opcode & 1 == 0,
        0xB0..=0xB7 | 0xD7 => true,
        _ => false,
    }
}

#[inline]
pub fn lower(instruction: &Instruction, reading: &Reading, model: Model, op: &mut Op) {
    op.width = match (is_byte_sized(reading.opcode), reading.wide_operand) {
        (true, _) => Width::Byte,
        (false, false) => Width::Word,
        (false, true) => Width::Dword,
    };
    op.repeat = reading.repeat;
    op.addressing = if reading.wide_address { Addressing::Wide } else { Addressing::Narrow };
    op.segment = segment(instruction.memory_segment()).unwrap_or_default();

    let count = instruction.op_count();
    if count > 0 {
        (op.dst, op.dst_reg) = operand(instruction, 0, op);
        (op.src, op.src_reg) = (op.dst, op.dst_reg);
    }
    if count > 1 {
        (op.src, op.src_reg) = operand(instruction, 1, op);
    }
    let third = (count > 2).then(|| operand(instruction, 2, op).0);
    op.kind = kind(instruction, reading.opcode, third, model, op);
}

fn kind(
    instruction: &Instruction,
    [opcode, second]: [u8; 2],
    third: Option<Place>,
    model: Model,
    op: &mut Op,
) -> Kind {
    let first_segment = || segment(instruction.op0_register());
    let far = matches!((opcode, second >> 3 & 7), (0x9A | 0xEA, _) | (0xFF, 3 | 5));
    let extended_from = if second & 1 == 0 { Width::Byte } else { Width::Word };
    match instruction.mnemonic() {
        M::INVALID => Kind::Fault(vector::INVALID_OPCODE),
        _ if matches!(opcode, 0xD8..=0xDF) => {
            op.immediate = u32::from(opcode & 7) << 8 | u32::from(second);
            Kind::Escape
        }
        _ if matches!(opcode, 0x70..=0x7F) => Kind::Branch(Condition(opcode & 15)),
        _ if opcode == 0x0F && second >> 4 == 8 => Kind::Branch(Condition(second & 15)),
        _ if opcode == 0x0F && second >> 4 == 9 => Kind::SetIf(Condition(second & 15)),

        M::Nop => Kind::Nop,
        M::Mov => move_kind(instruction, opcode, op),
        M::Xchg => Kind::Exchange,
        M::Lea => Kind::LoadAddress,
        M::Xlatb => {
            op.index = Reg::None;
            Kind::Translate
        }
        M::Movzx => Kind::ZeroExtend(extended_from),
        M::Movsx => Kind::SignExtend(extended_from),
        M::Cbw | M::Cwde => {
            (op.dst_reg, op.src_reg) = (Reg::Ax, Reg::Ax);
            Kind::SignExtend(if op.width == Width::Word { Width::Byte } else { Width::Word })
        }
        M::Cwd | M::Cdq => Kind::SpreadSign,
        M::Les => Kind::LoadFar(Segment::Es),
        M::Lds => Kind::LoadFar(Segment::Ds),
        M::Lss => Kind::LoadFar(Segment::Ss),
        M::Lfs => Kind::LoadFar(Segment::Fs),
        M::Lgs => Kind::LoadFar(Segment::Gs),

        M::Add => Kind::Alu(Alu::Add),
        M::Or => Kind::Alu(Alu::Or),
        M::Adc => Kind::Alu(Alu::Adc),
        M::Sbb => Kind::Alu(Alu::Sbb),
        M::And => Kind::Alu(Alu::And),
        M::Sub => Kind::Alu(Alu::Sub),
        M::Xor => Kind::Alu(Alu::Xor),
        M::Cmp => Kind::Alu(Alu::Cmp),
        M::Test => Kind::Alu(Alu::Test),
        M::Inc => Kind::Unary(Unary::Inc),
        M::Dec => Kind::Unary(Unary::Dec),
        M::Not => Kind::Unary(Unary::Not),
        M::Neg => Kind::Unary(Unary::Neg),
        M::Rol => Kind::Shift(Shift::Rol),
        M::Ror => Kind::Shift(Shift::Ror),
        M::Rcl => Kind::Shift(Shift::Rcl),
        M::Rcr => Kind::Shift(Shift::Rcr),
        M::Sal if model == Model::I8086 => Kind::Shift(Shift::SetAll),
        M::Shl | M::Sal => Kind::Shift(Shift::Shl),
        M::Shr => Kind::Shift(Shift::Shr),
        M::Sar => Kind::Shift(Shift::Sar),
        mnemonic @ (M::Shld | M::Shrd) => {
            op.src = third.unwrap_or_default();
            Kind::DoubleShift { left: mnemonic == M::Shld }
        }
        M::Mul => Kind::Multiply { signed: false },
        M::Imul if instruction.op_count() == 1 => Kind::Multiply { signed: true },
        M::Imul => Kind::MultiplyInto { immediate: third.is_some() },
        M::Div => Kind::Divide { signed: false },
        M::Idiv => Kind::Divide { signed: true },
        M::Daa => Kind::Decimal(Decimal::Daa),
        M::Das => Kind::Decimal(Decimal::Das),
        M::Aaa => Kind::Decimal(Decimal::Aaa),
        M::Aas => Kind::Decimal(Decimal::Aas),
        M::Aam => Kind::Decimal(Decimal::Aam),
        M::Aad => Kind::Decimal(Decimal::Aad),
        M::Bt => Kind::Bit(Bit::Test),
        M::Bts => Kind::Bit(Bit::Set),
        M::Btr => Kind::Bit(Bit::Reset),
        M::Btc => Kind::Bit(Bit::Complement),
        M::Bsf => Kind::BitScan { forward: true },
        M::Bsr => Kind::BitScan { forward: false },
        M::Clc => Kind::Flag(FlagChange::ClearCarry),
        M::Stc => Kind::Flag(FlagChange::SetCarry),
        M::Cmc => Kind::Flag(FlagChange::ComplementCarry),
        M::Cld => Kind::Flag(FlagChange::ClearDirection),
        M::Std => Kind::Flag(FlagChange::SetDirection),
        M::Cli => Kind::Flag(FlagChange::ClearInterrupt),
        M::Sti => Kind::Flag(FlagChange::SetInterrupt),
        M::Lahf => Kind::FlagsToAh,
        M::Sahf => Kind::AhToFlags,
        M::Salc => Kind::CarryToAl,

        M::Push => first_segment().map_or(Kind::Push, Kind::PushSegment),
        M::Pop => first_segment().map_or(Kind::Pop, Kind::PopSegment),
        M::Pusha | M::Pushad => Kind::PushAll,
        M::Popa | M::Popad => Kind::PopAll,
        M::Pushf | M::Pushfd => Kind::PushFlags,
        M::Popf | M::Popfd => Kind::PopFlags,
        M::Enter => Kind::Enter,
        M::Leave => Kind::Leave,

        M::Movsb | M::Movsw | M::Movsd => Kind::Text(Text::Move),
        M::Cmpsb | M::Cmpsw | M::Cmpsd => Kind::Text(Text::Compare),
        M::Stosb | M::Stosw | M::Stosd => Kind::Text(Text::Store),
        M::Lodsb | M::Lodsw | M::Lodsd => Kind::Text(Text::Load),
        M::Scasb | M::Scasw | M::Scasd => Kind::Text(Text::Scan),
        M::Insb | M::Insw | M::Insd => Kind::Text(Text::In),
        M::Outsb | M::Outsw | M::Outsd => Kind::Text(Text::Out),
        M::In => Kind::In,
        M::Out => {
            (op.src, op.src_reg) = (op.dst, op.dst_reg);
            Kind::Out
        }

        M::Loopne => Kind::Loop(Loop::WhileNotZero),
        M::Loope => Kind::Loop(Loop::WhileZero),
        M::Loop => Kind::Loop(Loop::Always),
        M::Jcxz | M::Jecxz => Kind::Loop(Loop::IfCountZero),
        M::Jmp if far => Kind::JumpFar,
        M::Jmp => Kind::Jump,
        M::Call if far => Kind::CallFar,
        M::Call => Kind::Call,
        M::Ret => Kind::Return,
        M::Retf => Kind::ReturnFar,
        M::Int => Kind::Interrupt,
        M::Int1 | M::Int3 => {
            op.immediate = if opcode == 0xCC { 3 } else { 1 };
            op.src = Place::Immediate;
            Kind::Interrupt
        }
        M::Into => Kind::InterruptOnOverflow,
        M::Iret | M::Iretd => Kind::InterruptReturn,
        M::Bound => Kind::Bound,
        M::Hlt => Kind::Halt,
        M::Wait => Kind::Wait,

        M::Sgdt => Kind::System(System::StoreGdt),
        M::Sidt => Kind::System(System::StoreIdt),
        M::Lgdt => Kind::System(System::LoadGdt),
        M::Lidt => Kind::System(System::LoadIdt),
        M::Smsw => Kind::System(System::StoreStatusWord),
        M::Lmsw => Kind::System(System::LoadStatusWord),
        M::Clts => Kind::System(System::ClearTaskSwitched),
        M::Invd | M::Wbinvd | M::Invlpg => Kind::System(System::Invalidate),
        M::Rdmsr | M::Wrmsr => Kind::System(System::ModelSpecific),
        M::Lldt | M::Ltr => Kind::System(System::LoadSelector),
        M::Sldt => Kind::Protection(Protection::StoreLocalTable),
        M::Str => Kind::Protection(Protection::StoreTask),
        M::Verr => Kind::Protection(Protection::VerifyRead),
        M::Verw => Kind::Protection(Protection::VerifyWrite),
        M::Lar => Kind::Protection(Protection::LoadRights),
        M::Lsl => Kind::Protection(Protection::LoadLimit),
        M::Arpl => Kind::Protection(Protection::AdjustPrivilege),

        M::Bswap => Kind::Later(Later::SwapBytes),
        M::Xadd => Kind::Later(Later::ExchangeAndAdd),
        M::Cmpxchg => Kind::Later(Later::CompareAndExchange),
        M::Cmpxchg8b => Kind::Later(Later::CompareAndExchange8),
        M::Cpuid => Kind::Later(Later::Identify),
        M::Rdtsc => Kind::Later(Later::ReadTimeStamp),
        _ => Kind::Fault(vector::INVALID_OPCODE),
    }
}

fn move_kind(instruction: &Instruction, opcode: u8, op: &mut Op) -> Kind {
    let (to, from) = (instruction.op0_register(), instruction.op1_register());
    if let Some(segment) = segment(to) {
        op.width = Width::Word;
        Kind::LoadSegment(segment)
    } else if let Some(segment) = segment(from) {
        if op.dst == Place::Memory {
            op.width = Width::Word;
        }
        Kind::StoreSegment(segment)
    } else if opcode == 0x0F {
        let (number, system) = match (special(to), special(from)) {
            (Some(number), _) => (number, System::WriteSpecial),
            (_, Some(number)) => (number, System::ReadSpecial),
            _ => return Kind::Fault(vector::INVALID_OPCODE),
        };
        op.immediate = number;
        Kind::System(system)
    } else {
        Kind::Move
    }
}
