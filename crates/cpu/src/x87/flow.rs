//! What flows where in the coprocessor's instructions.

use super::Fpu;
use super::decode::{Control, Function, Op, decode};
use super::transcendental::Circular;
use crate::flow::{Cells, Flow, Mixing};
use crate::op::{Reg, Width};

/// The bytes of a register in a saved state.
const SAVED_SIZE: u8 = 10;

impl Fpu {
    /// The physical number of ST(0).
    pub fn top(&self) -> u8 {
        self.top
    }
}

/// `top` is as it was before the instruction.
pub(crate) fn flows(opcode: u16, top: u8, operand: Cells, mut take: impl FnMut(Flow)) {
    const NONE: Cells = Cells::NONE;
    let st = |index: u8| Cells::x87(top + index);
    let (pushed, other, status) = (st(7), st(opcode as u8 & 7), Cells::X87_STATUS);
    let mut put = |to, [first, second]: [Cells; 2]| {
        take(Flow { to, from: [first, second, NONE], mixing: Mixing::All });
    };
    let saved = |index: u8| operand.part(operand.count - SAVED_SIZE * (8 - index), SAVED_SIZE);
    match decode(opcode) {
        Op::BinaryMemory(..) => put(st(0), [st(0), operand]),
        Op::BinaryIntoTop(_) => put(st(0), [st(0), other]),
        Op::BinaryIntoOther { .. } => put(other, [st(0), other]),
        Op::CompareMemory { .. } => put(status, [st(0), operand]),
        Op::Compare { .. } => put(status, [st(0), other]),
        Op::Load(_) => put(pushed, [operand, NONE]),
        Op::Store { .. } => put(operand, [st(0), NONE]),
        Op::LoadRegister => put(pushed, [other, NONE]),
        Op::StoreRegister { .. } => put(other, [st(0), NONE]),
        Op::Exchange => {
            put(st(0), [other, NONE]);
            put(other, [st(0), NONE]);
        }
        Op::Function(function) => match function {
            Function::Test | Function::Examine => put(status, [st(0), NONE]),
            Function::Constant => put(pushed, [NONE; 2]),
            Function::Logarithm | Function::LogarithmOfOnePlus | Function::Arctangent => {
                put(st(1), [st(0), st(1)]);
            }
            Function::Remainder | Function::NearestRemainder | Function::Scale => {
                put(st(0), [st(0), st(1)]);
            }
            Function::SineAndCosine | Function::Extract | Function::Circular(Circular::Tangent) => {
                put(st(0), [st(0), NONE]);
                put(pushed, [st(0), NONE]);
            }
            Function::DecrementTop | Function::IncrementTop | Function::Nothing => {}
            _ => put(st(0), [st(0), NONE]),
        },
        Op::Control(Control::StoreStatus | Control::StoreEnvironment) => {
            put(operand, [status, NONE])
        }
        Op::Control(Control::StatusToAx) => {
            put(Cells::general(Width::Word, Reg::Ax), [status, NONE])
        }
        Op::Control(Control::StoreControlWord) => put(operand, [NONE; 2]),
        Op::Control(Control::Save) => {
            put(operand.part(0, operand.count - 8 * SAVED_SIZE), [status, NONE]);
            (0..8).for_each(|index| put(saved(index), [st(index), NONE]));
        }
        // The new top is in memory, so any of the saved registers may come to each.
        Op::Control(Control::Restore) => (0..8).for_each(|index| put(st(index), [operand, NONE])),
        Op::Control(_) | Op::Free { .. } | Op::Undefined => {}
    }
}
