//! One line of assembly language at a time. Each form of the instruction is tried on iced's
//! encoder, and the shortest that decodes to what was asked is taken.

mod operands;

use iced_x86::{
    Code, Decoder, DecoderOptions, Encoder, EncodingKind, Instruction, MemorySize,
    OpCodeOperandKind as Form, OpKind, Register,
};

use self::operands::{Address, Kind, Operand};
use crate::pointer::Pointer;
use crate::value::{Context, split_outside_quotes};

const PREFIXES: [(&str, u8); 12] = [
    ("lock", 0xF0),
    ("rep", 0xF3),
    ("repe", 0xF3),
    ("repz", 0xF3),
    ("repne", 0xF2),
    ("repnz", 0xF2),
    ("es:", 0x26),
    ("cs:", 0x2E),
    ("ss:", 0x36),
    ("ds:", 0x3E),
    ("fs:", 0x64),
    ("gs:", 0x65),
];
/// Other spellings of conditions, and iced's.
const CONDITIONS: [(&str, &str); 14] = [
    ("z", "e"),
    ("nz", "ne"),
    ("c", "b"),
    ("nae", "b"),
    ("nc", "ae"),
    ("nb", "ae"),
    ("na", "be"),
    ("nbe", "a"),
    ("pe", "p"),
    ("po", "np"),
    ("nge", "l"),
    ("nl", "ge"),
    ("ng", "le"),
    ("nle", "g"),
];
const SYNONYMS: [(&str, &str); 4] =
    [("sal", "shl"), ("retn", "ret"), ("xlat", "xlatb"), ("fwait", "wait")];
const OPERAND_SIZE: u8 = 0x66;

fn spelled_as_iced(name: &str) -> String {
    let other = |table: &[(&str, &'static str)], word: &str| {
        table.iter().find(|(own, _)| *own == word).map(|(_, other)| *other)
    };
    let conditional = ["j", "set", "loop"]
        .into_iter()
        .find_map(|stem| Some(format!("{stem}{}", other(&CONDITIONS, name.strip_prefix(stem)?)?)));
    conditional.unwrap_or_else(|| other(&SYNONYMS, name).unwrap_or(name).to_owned())
}

fn fits(value: i64, bits: u32) -> bool {
    (-(1 << bits) / 2..1 << bits).contains(&value)
}

fn set_memory(
    instruction: &mut Instruction,
    address: Address,
    form: Form,
    at: Pointer,
) -> Option<()> {
    let Address { segment, base, index, scale, displacement } = address;
    let own = [base, index].into_iter().find(|&it| it != Register::None);
    let size = own.map_or(at.word_size(), |it| if it.is_gpr32() { 4 } else { 2 });
    (fits(displacement, size * 8) && (form != Form::mem_offs || own.is_none())).then_some(())?;
    let signed = if size == 2 { (displacement as i16).into() } else { displacement as i32 };
    instruction.set_segment_prefix(segment);
    instruction.set_memory_base(base);
    instruction.set_memory_index(index);
    instruction.set_memory_index_scale(scale);
    instruction.set_memory_displacement32(signed as u32 & u32::MAX >> (32 - size * 8));
    instruction.set_memory_displ_size(match signed {
        _ if base == Register::None => size,
        0 => 0,
        -128..128 => 1,
        _ => size,
    });
    (segment == Register::None || segment.is_segment_register()).then_some(())
}

/// A number or a place, as the kind of operand that the form has.
fn set_constant(
    instruction: &mut Instruction,
    index: u32,
    operand: &Operand,
    at: Pointer,
) -> Option<OpKind> {
    let (value, place) = match operand.kind {
        Kind::Place(place) => (place.offset.into(), Some(place)),
        Kind::Number(number) => (number, None),
        _ => return None,
    };
    let near = place.map_or(Some(at.with_offset(value as u32)), |place| {
        let near = at.with_offset(place.linear().wrapping_sub(at.base));
        (near.linear() == place.linear() && place.segment == at.segment).then_some(near)
    });
    let near = near.filter(|_| fits(value, at.word_size() * 8));
    let is = |distance| operand.distance.is_none_or(|said| said == distance);
    let sized = |size| operand.size.is_none_or(|said| said == size) && fits(value, size as u32 * 8);
    let (kind, value) = match (instruction.op_code().op_kind(index), at.is_wide) {
        (Form::imm8_const_1, _) if value == 1 => (OpKind::Immediate8, value),
        (Form::imm8, _)
            if sized(1) && index == 1 && instruction.op0_kind() == OpKind::Immediate16 =>
        {
            (OpKind::Immediate8_2nd, value)
        }
        (Form::imm8, _) if sized(1) => (OpKind::Immediate8, value),
        (Form::imm8sex16, _) if sized(2) && value as i8 as i16 == value as i16 => {
            (OpKind::Immediate8to16, value)
        }
        (Form::imm8sex32, _) if sized(4) && value as i8 as i32 == value as i32 => {
            (OpKind::Immediate8to32, value)
        }
        (Form::imm16, _) if sized(2) => (OpKind::Immediate16, value),
        (Form::imm32, _) if sized(4) => (OpKind::Immediate32, value),
        (Form::br16_1, false) if is("short") => (OpKind::NearBranch16, near?.offset.into()),
        (Form::br16_2, false) if is("near") => (OpKind::NearBranch16, near?.offset.into()),
        (Form::br32_1, true) if is("short") => (OpKind::NearBranch32, near?.offset.into()),
        (Form::br32_4, true) if is("near") => (OpKind::NearBranch32, near?.offset.into()),
        (Form::farbr2_2, false) if is("far") => (OpKind::FarBranch16, value),
        (Form::farbr4_2, true) if is("far") => (OpKind::FarBranch32, value),
        _ => return None,
    };
    instruction.set_op_kind(index, kind);
    match kind {
        OpKind::NearBranch16 | OpKind::NearBranch32 => instruction.set_near_branch32(value as u32),
        OpKind::FarBranch16 | OpKind::FarBranch32 => {
            instruction.set_far_branch32(value as u32);
            instruction.set_far_branch_selector(place?.segment);
        }
        _ => instruction.try_set_immediate_i64(index, value).ok()?,
    }
    Some(kind)
}

/// The bytes, and the size of the operand in memory.
fn encode(code: Code, operands: &[Operand], at: Pointer) -> Option<(Vec<u8>, usize)> {
    let (info, bitness) = (code.op_code(), at.word_size() * 8);
    let mut instruction = Instruction::default();
    instruction.set_code(code);
    let is_implied = |form: &Form| matches!(form, Form::seg_rSI | Form::es_rDI | Form::seg_rBX_al);
    if info.op_kinds().iter().any(is_implied) {
        let prefix = Some(OPERAND_SIZE).filter(|_| ![0, bitness].contains(&info.operand_size()));
        return operands
            .is_empty()
            .then(|| (prefix.into_iter().chain([info.op_code() as u8]).collect(), 0));
    }
    (info.op_count() as usize == operands.len()).then_some(())?;
    let (memory, mut size) = (info.memory_size(), 0);
    for (operand, index) in operands.iter().zip(0..) {
        let kind = match operand.kind {
            Kind::Register(register) => {
                instruction.set_op_register(index, register);
                OpKind::Register
            }
            Kind::Memory(address) => {
                let is_far = matches!(memory, MemorySize::SegPtr16 | MemorySize::SegPtr32);
                let is_jump = info.op_count() == 1;
                size = memory.size();
                let wants_far =
                    operand.distance == Some("far") || operand.size > Some(at.word_size() as usize);
                (operand.size.is_none_or(|said| said == size)).then_some(())?;
                let is_near_jump =
                    matches!(memory, MemorySize::WordOffset | MemorySize::DwordOffset);
                (!is_jump || !(is_far && !wants_far || is_near_jump && wants_far)).then_some(())?;
                set_memory(&mut instruction, address, info.op_kind(index), at)?;
                OpKind::Memory
            }
            _ => set_constant(&mut instruction, index, operand, at)?,
        };
        instruction.set_op_kind(index, kind);
        let name = format!("{:?}", info.op_kind(index));
        let takes_constant = ["imm", "br", "farbr"].iter().any(|start| name.starts_with(start));
        match kind {
            OpKind::Register => !takes_constant && !name.starts_with("mem"),
            OpKind::Memory => name.contains("mem"),
            _ => true,
        }
        .then_some(())?;
    }
    let mut encoder = Encoder::new(bitness);
    encoder.encode(&instruction, at.offset.into()).ok()?;
    let bytes = encoder.take_buffer();
    let back = Decoder::with_ip(bitness, &bytes, at.offset.into(), DecoderOptions::NONE).decode();
    let shape = |it: &Instruction| {
        let registers = [0, 1, 2].map(|index| it.op_register(index));
        (it.code(), registers, it.memory_base(), it.memory_index())
    };
    (shape(&back) == shape(&instruction)).then_some((bytes, size))
}

pub(crate) fn assemble(mut line: &str, at: Pointer, context: &Context) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let (name, rest) = loop {
        let end = line.find([' ', '\t', ':']).map_or(line.len(), |at| at + 1);
        let (name, rest) = (line[..end].trim().to_ascii_lowercase(), line[end..].trim());
        let Some((_, prefix)) = PREFIXES.iter().find(|(own, _)| *own == name) else {
            break (name, rest);
        };
        bytes.push(*prefix);
        line = rest;
    };
    if name.is_empty() {
        return Ok(bytes);
    }
    let operands = split_outside_quotes(rest, ',').map(|text| Operand::parse(text, context));
    let operands = operands.collect::<Result<Vec<_>, _>>()?;
    let is_break = name == "int" && matches!(operands[..], [Operand { kind: Kind::Number(3), .. }]);
    let (own, operands) =
        if is_break { ("int3".into(), Vec::new()) } else { (spelled_as_iced(&name), operands) };
    let codes = Code::values().filter(|code| {
        let info = code.op_code();
        info.is_instruction()
            && info.encoding() == EncodingKind::Legacy
            && info.mode16()
            && format!("{:?}", code.mnemonic()).eq_ignore_ascii_case(&own)
    });
    let codes: Vec<_> = codes.collect();
    if codes.is_empty() {
        return Err(format!("`{name}` is no instruction"));
    }
    let at = at.plus(bytes.len() as u32);
    let all = |operands: &Vec<_>| {
        codes.iter().filter_map(|&it| encode(it, operands, at)).collect::<Vec<_>>()
    };
    let forms = spellings(&own, operands).iter().map(all).find(|forms| !forms.is_empty());
    let forms =
        forms.ok_or_else(|| format!("`{name}` does not take those operands, or does not reach"))?;
    let has_default_size =
        ["push", "pop", "call", "jmp"].contains(&own.as_str()) || own.starts_with("fn");
    if !has_default_size && forms.iter().any(|(_, size)| *size != forms[0].1) {
        return Err("say the size: byte, word or dword".to_owned());
    }
    bytes.extend(forms.into_iter().map(|(code, _)| code).min_by_key(Vec::len).unwrap_or_default());
    Ok(bytes)
}

/// The operands as given, and then with those that assemblers let one leave out or exchange.
fn spellings(name: &str, given: Vec<Operand>) -> Vec<Vec<Operand>> {
    let plain = |kind| Operand { kind, size: None, distance: None };
    let [top, next] = [Register::ST0, Register::ST1].map(|it| plain(Kind::Register(it)));
    let others = match (name, &given[..]) {
        ("xchg" | "test", &[first, second]) => vec![vec![second, first]],
        ("aam" | "aad", []) => vec![vec![plain(Kind::Number(10))]],
        ("imul", &[first, second]) => vec![vec![first, first, second]],
        (_, []) if name.starts_with('f') && name.ends_with('p') => {
            vec![vec![next, top], vec![top, next]]
        }
        ("fxch" | "fcom" | "fucom", []) => vec![vec![top, next]],
        (_, &[only]) if name.starts_with('f') => vec![vec![top, only], vec![only, top]],
        _ => Vec::new(),
    };
    std::iter::once(given).chain(others).collect()
}
