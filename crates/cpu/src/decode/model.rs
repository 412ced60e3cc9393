//! Rewrites an instruction so that a modern decoder reads it as the chosen model does.

use super::LONGEST;
use crate::Model;
use crate::op::{Kind, Mode, Repeat, Segment, Width, vector};

/// Leaves room for the longest instruction body in the fetched bytes.
const MOST_PREFIXES: usize = 15;
const INVALID: Kind = Kind::Fault(vector::INVALID_OPCODE);

#[derive(Default)]
pub struct Reading {
    /// Where the rewritten instruction starts. Prefixes that do not matter lie before.
    pub start: usize,
    pub repeat: Repeat,
    pub wide_operand: bool,
    pub wide_address: bool,
    /// The opcode and the byte after it, after aliases are resolved.
    pub opcode: [u8; 2],
    /// The whole answer and its length, where the decoder has nothing to add.
    pub settled: Option<(Kind, u8)>,
}

/// For `display`, coprocessor instructions keep their opcodes.
#[inline]
pub fn read(bytes: &mut [u8; LONGEST], model: Model, mode: Mode, display: bool) -> Reading {
    let mut reading = Reading::default();
    let (mut segment, mut lock, mut at) = (None, false, 0);
    loop {
        match bytes[at] {
            0x26 | 0x2E | 0x36 | 0x3E => segment = Some(bytes[at]),
            0x64 | 0x65 if model >= Model::I386 => segment = Some(bytes[at]),
            0x66 if model >= Model::I386 => reading.wide_operand = true,
            0x67 if model >= Model::I386 => reading.wide_address = true,
            0xF0 => lock = true,
            0xF1 if model == Model::I8086 => lock = true,
            0xF2 => reading.repeat = Repeat::WhileNotZero,
            0xF3 => reading.repeat = Repeat::WhileZero,
            _ => break,
        }
        at += 1;
        if at > MOST_PREFIXES {
            // Later models fault on the length. Early ones just consume a prefix.
            reading.settled = Some((Kind::Nop, if model >= Model::I286 { at as u8 } else { 1 }));
            return reading;
        }
    }

    let mut body = [bytes[at], bytes[at + 1]];
    let settled = match model {
        Model::I8086 => resolve_aliases(&mut body),
        _ => (!exists(body, bytes[at + 2], model, mode)).then_some((INVALID, 2)),
    };
    reading.settled = settled.map(|(kind, length)| (kind, at as u8 + length));
    reading.opcode = body;
    if matches!(body[0], 0xD8..=0xDF) && !display {
        // The processor only computes the address, whether or not the coprocessor knows the
        // instruction. A MOV has the same shape.
        body[0] = 0x8B;
    }
    bytes[at..at + 2].copy_from_slice(&body);

    let kept = [
        segment,
        reading.wide_operand.then_some(0x66),
        reading.wide_address.then_some(0x67),
        lock.then_some(0xF0),
    ];
    for prefix in kept.into_iter().flatten() {
        at -= 1;
        bytes[at] = prefix;
    }
    reading.start = at;
    // In 32-bit code the prefixes ask for 16 bits.
    reading.wide_operand ^= mode.code() == Width::Dword;
    reading.wide_address ^= mode.code() == Width::Dword;
    reading
}

/// The 8086 ignores some opcode bits that later models gave a meaning.
fn resolve_aliases([opcode, modrm]: &mut [u8; 2]) -> Option<(Kind, u8)> {
    match *opcode {
        0x0F => return Some((Kind::PopSegment(Segment::Cs), 1)),
        0x60..=0x6F => *opcode += 0x10,
        0xC0 | 0xC1 | 0xC8 | 0xC9 => *opcode += 2,
        0x8C | 0x8E => *modrm &= !0x20,
        0x8F | 0xC6 | 0xC7 => *modrm &= !0x38,
        0xFF if *modrm & 0x38 == 0x38 => *modrm &= !0x08,
        _ => {}
    }
    None
}

/// False for what a later processor would run but this one rejects in this mode.
fn exists([opcode, second]: [u8; 2], third: u8, model: Model, mode: Mode) -> bool {
    let reg = second >> 3 & 7;
    match opcode {
        0x0F => match second {
            0x00 => mode.is_protected() && third >> 3 & 7 < 6,
            0x02 | 0x03 => mode.is_protected(),
            0x01 if third >> 3 & 7 == 7 => model >= Model::I486 && third >> 6 != 3,
            0x08 | 0x09 | 0xB0 | 0xB1 | 0xC0 | 0xC1 | 0xC8..=0xCF => model >= Model::I486,
            0x30..=0x32 | 0xA2 => model >= Model::I586,
            0xC7 => model >= Model::I586 && third >> 3 & 7 == 1,
            0x01 => {
                model >= Model::I286
                    && matches!((third >> 6, third >> 3 & 7), (0..3, 0..4) | (_, 4 | 6))
            }
            0x06 => model >= Model::I286,
            0x20..=0x24 | 0x26 | 0x80..=0xA1 | 0xA3..=0xA5 | 0xA8 | 0xA9 | 0xAB..=0xAD => {
                model >= Model::I386
            }
            0xAF | 0xB2..=0xB7 | 0xBA..=0xBF => model >= Model::I386,
            _ => false,
        },
        0x63 => mode.is_protected(),
        0x64..=0x67 => false,
        0x8C | 0x8E => (reg < 4 || model >= Model::I386) && (opcode, reg) != (0x8E, 1),
        0x8F | 0xC6 | 0xC7 => reg == 0,
        0xF1 => model >= Model::I386,
        _ => true,
    }
}
