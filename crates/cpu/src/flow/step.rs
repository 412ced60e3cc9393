//! One instruction that has run, with all that it takes to say afterwards what it did.

use super::{Cell, Cells};
use crate::memory::HMA;
use crate::op::{Kind, Op, Place, Reg, Segment, Text, Width};
use crate::{Cpu, Disassembly, FarPtr32, Memory, Model, Registers, disassemble_at};

/// An index into a table is a byte, or a byte that has been scaled.
const LARGEST_INDEX: u32 = 0x3FF;
/// A smaller displacement is that of a member, and not the address of a table.
const LOWEST_TABLE: u32 = 0x40;

/// What an instruction does to the flow of control.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    Call {
        is_far: bool,
        is_indirect: bool,
    },
    Jump {
        is_far: bool,
        is_indirect: bool,
    },
    Return {
        is_far: bool,
    },
    Interrupt(u8),
    /// It goes on to the next, or is a conditional branch.
    Other,
}

#[derive(Clone, Debug)]
pub struct Step {
    /// How many instructions had run before it.
    pub count: u64,
    /// As they were before it.
    pub registers: Registers,
    /// Its bytes, and those that follow.
    pub bytes: [u8; 16],
    pub(super) op: Op,
    bases: [u32; 6],
    is_a20_open: bool,
    pub(super) x87_top: u8,
    /// It raised an exception in place of its result.
    pub(super) has_faulted: bool,
}

impl Step {
    #[inline]
    pub(super) fn new(cpu: &Cpu, op: Op, bytes: [u8; 16], bases: [u32; 6]) -> Self {
        let x87 = cpu.fpu.as_ref().filter(|_| op.kind == Kind::Escape);
        let x87_top = x87.map_or(0, |fpu| fpu.top());
        let (count, registers, is_a20_open) = (cpu.instructions, cpu.regs, cpu.memory.a20());
        Self { count, registers, bytes, op, bases, is_a20_open, x87_top, has_faulted: false }
    }

    /// The instruction that is about to run, between two runs.
    pub fn upcoming(cpu: &Cpu) -> Self {
        use crate::decode::{Purpose, Source, decode};
        let segments = Segment::ALL.map(|segment| cpu.segment_descriptor(segment));
        let [_, code, stack, ..] = segments;
        let mode = crate::op::Mode::new(cpu.protected, code.is_big(), stack.is_big());
        let at = Source { base: code.base(), limit: code.limit(), ip: cpu.regs.eip, mode };
        let mut bytes = [0; 16];
        cpu.memory.read(at.linear(), &mut bytes);
        let op = decode(&cpu.memory, at, cpu.model(), Purpose::Run).op;
        Self::new(cpu, op, bytes, segments.map(|segment| segment.base()))
    }

    pub fn at(&self) -> FarPtr32 {
        FarPtr32::new(self.registers.cs(), self.op.ip)
    }

    /// The linear address of its segment.
    #[inline]
    pub fn base(&self) -> u32 {
        self.bases[Segment::Cs as usize]
    }

    #[inline]
    pub fn address(&self) -> u32 {
        self.physical(Segment::Cs, self.op.ip)
    }

    pub fn length(&self) -> u8 {
        self.op.length
    }

    pub fn has_faulted(&self) -> bool {
        self.has_faulted
    }

    pub fn is_protected(&self) -> bool {
        self.op.mode.is_protected()
    }

    pub fn is_32_bit(&self) -> bool {
        self.op.mode.code() == Width::Dword
    }

    /// Whether it reaches memory only through the stack pointer.
    pub fn is_stack_operation(&self) -> bool {
        self.op.uses_stack() && self.op.dst != Place::Memory || self.op.kind == Kind::Push
    }

    #[inline]
    pub fn control(&self) -> Control {
        let is_indirect = self.op.src != Place::Immediate;
        match self.op.kind {
            _ if self.has_faulted => Control::Other,
            Kind::Call => Control::Call { is_far: false, is_indirect },
            Kind::CallFar => Control::Call { is_far: true, is_indirect },
            Kind::Jump => Control::Jump { is_far: false, is_indirect },
            Kind::JumpFar => Control::Jump { is_far: true, is_indirect },
            Kind::Return => Control::Return { is_far: false },
            Kind::ReturnFar | Kind::InterruptReturn => Control::Return { is_far: true },
            Kind::Interrupt => Control::Interrupt(self.op.immediate as u8),
            _ => Control::Other,
        }
    }

    /// From its own bytes, since memory may have others by now.
    pub fn disassemble(&self, model: Model) -> Disassembly {
        let mut memory = Memory::new();
        let base = if self.is_protected() { self.op.ip.wrapping_neg() } else { 0 };
        memory.write(base.wrapping_add(self.op.ip), &self.bytes);
        disassemble_at(&memory, self.at(), base, self.is_32_bit(), self.is_protected(), model)
    }

    /// For MOVS, where the element comes from and where it goes.
    #[inline]
    pub fn block_move(&self) -> Option<[Cells; 2]> {
        (self.op.kind == Kind::Text(Text::Move) && !self.is_idle()).then(|| self.elements())
    }

    /// The memory that it names, and for a string instruction each element. The stack is left out.
    pub fn operands(&self) -> impl Iterator<Item = Cells> {
        let operands = match self.op.kind {
            _ if self.is_idle() => [Cells::NONE; 2],
            Kind::Text(text) => {
                let [from, to] = self.elements();
                [(text.uses_si(), from), (text.uses_di(), to)]
                    .map(|(is_used, cells)| if is_used { cells } else { Cells::NONE })
            }
            Kind::Translate => [self.table_entry(), Cells::NONE],
            Kind::LoadAddress | Kind::Nop | Kind::Fault(_) => [Cells::NONE; 2],
            _ if self.op.has_memory_operand() => {
                [self.operand(self.op.operand_length() as u8), Cells::NONE]
            }
            _ => [Cells::NONE; 2],
        };
        operands.into_iter().filter(|cells| cells.count > 0)
    }

    /// If the operand looks like an entry of a table that a byte selects, the register with that byte.
    pub fn table_index(&self) -> Option<Cells> {
        let (op, width) = (&self.op, self.op.address_width());
        if op.kind == Kind::Translate {
            return Some(Cells::general(Width::Byte, Reg::Ax));
        } else if !op.has_memory_operand() || op.kind == Kind::LoadAddress {
            return None;
        }
        let value = |reg| self.registers.get(width, reg);
        let is_index = |&(reg, other): &(Reg, Reg)| {
            let table = value(other).wrapping_add(op.displacement) & width.mask();
            !matches!(reg, Reg::None | Reg::Sp)
                && value(reg) <= LARGEST_INDEX
                && table >= LOWEST_TABLE
        };
        let roles = [(op.index, op.base), (op.base, op.index)].into_iter().filter(is_index);
        let (index, _) = roles.min_by_key(|(reg, _)| value(*reg))?;
        Some(Cells::general(Width::Word, index))
    }

    /// Whether it is a REP with a count of zero.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.op.repeats() && self.registers.get(self.op.address_width(), Reg::Cx) == 0
    }

    #[inline]
    fn physical(&self, segment: Segment, offset: u32) -> u32 {
        let linear = self.bases[segment as usize].wrapping_add(offset);
        let wraps = !self.is_a20_open && (HMA..Memory::LOW_SIZE).contains(&linear);
        if wraps { linear - HMA } else { linear }
    }

    #[inline]
    fn cells(&self, segment: Segment, offset: u32, count: u8) -> Cells {
        Cells { first: Cell::Memory(self.physical(segment, offset)), count }
    }

    #[inline]
    pub(super) fn operand_beyond(&self, beyond: u32, count: u8) -> Cells {
        let (op, width) = (&self.op, self.op.address_width());
        let index = self.registers.get(width, op.index) << op.scale;
        let offset = self.registers.get(width, op.base).wrapping_add(index);
        let offset = offset.wrapping_add(op.displacement).wrapping_add(beyond);
        self.cells(op.segment, offset & width.mask(), count)
    }

    #[inline]
    pub(super) fn operand(&self, count: u8) -> Cells {
        self.operand_beyond(0, count)
    }

    /// That of XLAT.
    pub(super) fn table_entry(&self) -> Cells {
        self.operand_beyond(self.registers.al().into(), 1)
    }

    /// At SI and at DI.
    #[inline]
    pub(super) fn elements(&self) -> [Cells; 2] {
        [(self.op.segment, Reg::Si), (Segment::Es, Reg::Di)].map(|(segment, reg)| {
            self.cells(
                segment,
                self.registers.get(self.op.address_width(), reg),
                self.op.width as u8,
            )
        })
    }

    /// The item that is `slots` above where SP or BP points.
    #[inline]
    pub(super) fn slot(&self, pointer: Reg, slots: i32, item: Width) -> Cells {
        let width = self.op.mode.stack();
        let offset = self.registers.get(width, pointer).wrapping_add_signed(slots * item as i32);
        self.cells(Segment::Ss, offset & width.mask(), item as u8)
    }
}
