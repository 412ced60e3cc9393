//! The rules by which GDB finds each frame's caller.
//!
//! DOS-era code mixes near calls, far calls and interrupts, switches stacks and rewrites return
//! addresses, so no rule that reads its stack holds everywhere. The server knows the calls in
//! progress, and one rule for all code reads them from a table that it serves as memory.

use gimli::write::{
    Address, CallFrameInstruction, CommonInformationEntry, Expression, FrameDescriptionEntry,
    FrameTable,
};
use gimli::{Encoding, Register};

use super::placement::{FRAME_TABLE, OUTERMOST};

const RETURN_ADDRESS: Register = Register(8);
/// The upper half of this, the x87's status word, counts the frames as GDB goes outwards.
const COUNTER: Register = Register(38);
/// ES, CS, SS and DS follow in the order of their numbers in instructions.
pub(super) const FIRST_SEGMENT_REGISTER: u16 = 40;

/// The words of a record.
const IDENTITY: u64 = 0;
const BASE: u64 = 1;
const CALLER: u64 = 2;
/// Those that follow `CALLER`.
const RESTORED: [u16; 14] = [0, 1, 2, 3, 4, 5, 6, 7, RETURN_ADDRESS.0, 40, 41, 42, 43, COUNTER.0];

/// What the rules read about one frame.
#[derive(Clone, Copy, Debug, Default)]
pub struct FrameRecord {
    /// How many frames are outside this one.
    pub depth: u32,
    /// What its arguments and locals count from.
    pub base: u32,
    /// Those of the caller, in the order of their numbers in instructions.
    pub general: [u32; 8],
    pub segments: [u16; 4],
    pub returns_to: u32,
}

impl FrameRecord {
    pub const SIZE: usize = 64;

    /// `index` is its place in the table.
    pub fn to_bytes(&self, index: usize) -> impl Iterator<Item = u8> + use<> {
        // GDB tells frames apart by an address on one stack that grows down.
        let identity = FRAME_TABLE.end - self.depth * Self::SIZE as u32;
        let words = [identity, self.base].into_iter().chain(self.general).chain([self.returns_to]);
        let words = words.chain(self.segments.map(u32::from)).chain([(index as u32 + 1) << 16]);
        words.flat_map(u32::to_le_bytes)
    }
}

fn field(word: u64) -> Expression {
    let mut expression = Expression::new();
    expression.op_breg(COUNTER, 0);
    expression.op_constu(16);
    expression.op(gimli::DW_OP_shr);
    expression.op_constu(FrameRecord::SIZE as u64);
    expression.op(gimli::DW_OP_mul);
    expression.op_plus_uconst(u64::from(FRAME_TABLE.start) + 4 * word);
    expression.op_deref();
    expression
}

pub(super) fn frame_base() -> Expression {
    field(BASE)
}

pub(super) fn rules(encoding: Encoding) -> FrameTable {
    let mut common =
        CommonInformationEntry::new(Encoding { version: 1, ..encoding }, 1, -4, RETURN_ADDRESS);
    common.add_instruction(CallFrameInstruction::CfaExpression(field(IDENTITY)));
    let entry = |start: u32, end: u32| {
        FrameDescriptionEntry::new(Address::Constant(start.into()), end - start)
    };
    // GDB takes a rule for address 0 as that of discarded code.
    let mut anywhere = entry(1, OUTERMOST.start);
    for (register, word) in RESTORED.into_iter().zip(CALLER..) {
        anywhere.add_instruction(
            0,
            CallFrameInstruction::ValExpression(Register(register), field(word)),
        );
    }
    let mut outermost = entry(OUTERMOST.start, OUTERMOST.end);
    outermost.add_instruction(0, CallFrameInstruction::Undefined(RETURN_ADDRESS));
    let mut table = FrameTable::default();
    let common = table.add_cie(common);
    table.add_fde(common, anywhere);
    table.add_fde(common, outermost);
    table
}
