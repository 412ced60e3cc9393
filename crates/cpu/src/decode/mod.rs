//! From guest bytes to ops. iced-x86 knows only today's processors, so one step in front of it
//! rewrites what an older model reads differently.

mod lower;
mod model;

use iced_x86::{Decoder, DecoderOptions, Instruction};

use crate::op::{Kind, Mode, Op, Repeat, Segment, vector};
use crate::{Cpu, Memory, Model};
use model::Reading;

/// The most bytes that one instruction can take. An 8086 allows any number of prefixes.
pub const LONGEST: usize = 24;
pub const TRAP_AREA: std::ops::Range<u32> = 0xF_0000..0x10_0000;

/// Where in an instruction a constant lies.
#[derive(Clone, Copy, Debug, Default)]
pub struct Field {
    pub offset: u8,
    pub size: u8,
}

pub struct Decoded {
    pub op: Op,
    /// For display. It is invalid where the op has no modern equivalent.
    pub instruction: Instruction,
    pub immediate: Field,
    pub displacement: Field,
}

/// What a decoding is for. Running needs none of the details that cost extra.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Run,
    LocateFields,
    Display,
}

/// An instruction's place in its segment.
#[derive(Clone, Copy)]
pub struct Source {
    pub base: u32,
    pub limit: u32,
    pub ip: u32,
    pub mode: Mode,
}

impl Source {
    pub const fn linear(self) -> u32 {
        self.base.wrapping_add(self.ip)
    }
}

impl Cpu {
    #[inline]
    pub(crate) fn source(&self, ip: u32) -> Source {
        let code = self.loaded(Segment::Cs);
        Source { base: code.base, limit: code.limit, ip, mode: self.mode() }
    }
}

fn fetch(memory: &Memory, at: Source) -> [u8; LONGEST] {
    let mut bytes = [0; LONGEST];
    if at.mode.is_protected() || (at.ip as u16).checked_add(LONGEST as u16).is_some() {
        memory.read(at.linear(), &mut bytes);
    } else {
        for (byte, index) in bytes.iter_mut().zip(0..) {
            *byte = memory.read8(at.base + u32::from((at.ip as u16).wrapping_add(index)));
        }
    }
    bytes
}

#[inline]
pub fn decode(memory: &Memory, at: Source, model: Model, purpose: Purpose) -> Decoded {
    let mut bytes = fetch(memory, at);
    let mut decoded = Decoded {
        op: Op { ip: at.ip, mode: at.mode, ..Op::default() },
        instruction: Instruction::default(),
        immediate: Field::default(),
        displacement: Field::default(),
    };
    if bytes[..2] == [0xFE, 0xF8] && TRAP_AREA.contains(&at.linear()) {
        let immediate = u16::from_le_bytes([bytes[2], bytes[3]]).into();
        decoded.op = Op { kind: Kind::Trap, immediate, length: 4, ..decoded.op };
    } else {
        let reading = model::read(&mut bytes, model, at.mode, purpose == Purpose::Display);
        if let Some((kind, length)) = reading.settled {
            decoded.op = Op { kind, length, ..decoded.op };
        } else {
            decode_modern(&bytes, &reading, model, purpose, &mut decoded);
        }
    }

    let length = u32::from(decoded.op.length);
    let longest = if model == Model::I286 { 10 } else { 15 };
    let overruns = u64::from(at.ip) + u64::from(length) > u64::from(at.limit) + 1;
    if model >= Model::I286 && (length > longest || overruns) {
        decoded.op.kind = Kind::Fault(vector::SEGMENT_OVERRUN);
    }
    decoded
}

#[inline]
fn decode_modern(
    bytes: &[u8],
    reading: &Reading,
    model: Model,
    purpose: Purpose,
    decoded: &mut Decoded,
) {
    let Decoded { op, instruction, .. } = decoded;
    let options = match model {
        Model::I386 | Model::I486 | Model::I586 => DecoderOptions::MOV_TR | DecoderOptions::OLD_FPU,
        _ => DecoderOptions::NO_INVALID_CHECK | DecoderOptions::OLD_FPU,
    };
    let skipped = reading.start as u8;
    let ip = u64::from(op.ip) + u64::from(skipped);
    let mut decoder = Decoder::with_ip(op.mode.code().bits(), &bytes[reading.start..], ip, options);
    decoder.decode_out(instruction);
    op.length = skipped + instruction.len() as u8;
    lower::lower(instruction, reading, model, op);

    if purpose == Purpose::LocateFields {
        let fields = decoder.get_constant_offsets(instruction);
        let field = |at: usize, size: usize| Field { offset: skipped + at as u8, size: size as u8 };
        let size = fields.immediate_size() + fields.immediate_size2();
        decoded.immediate = field(fields.immediate_offset(), size);
        decoded.displacement = field(fields.displacement_offset(), fields.displacement_size());
    } else if purpose == Purpose::Display && op.repeats() {
        instruction.set_has_repe_prefix(op.repeat == Repeat::WhileZero);
        instruction.set_has_repne_prefix(op.repeat == Repeat::WhileNotZero);
    }
}
