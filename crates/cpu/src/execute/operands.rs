//! Reading and writing operands.

use super::{Exec, Location, Outcome, Path};
use crate::op::{Addressing, Form, Op, Place, Reg, Width};

#[derive(Clone, Copy)]
pub enum Target {
    Memory(Location),
    Register(Reg),
}

impl<P: Path> Exec<'_, P> {
    #[inline(always)]
    pub fn get(&self, width: Width, reg: Reg) -> u32 {
        self.cpu.regs.get(width, reg)
    }

    #[inline(always)]
    pub fn set(&mut self, width: Width, reg: Reg, value: u32) {
        self.cpu.regs.set(width, reg, value);
    }

    #[inline(always)]
    pub fn load(&mut self, at: Location, width: Width) -> Outcome<u32> {
        self.path.load(self.cpu, at, width)
    }

    #[inline(always)]
    pub fn store(&mut self, at: Location, width: Width, value: u32) -> Outcome {
        self.path.store(self.cpu, at, width, value)
    }

    /// Where the memory operand is, or the byte `beyond` it.
    #[inline(always)]
    pub fn locate(&self, op: &Op, beyond: u32) -> Location {
        let width = P::address_width(op);
        let displacement = match op.addressing {
            Addressing::Patched if P::CAREFUL => self.cpu.memory.read16(op.displacement).into(),
            _ => op.displacement,
        };
        let index = self.get(width, op.index) << if width == Width::Dword { op.scale } else { 0 };
        let offset = self.get(width, op.base).wrapping_add(index).wrapping_add(displacement);
        Location { segment: op.segment, offset: offset.wrapping_add(beyond) & width.mask() }
    }

    #[inline(always)]
    fn read(&mut self, op: &Op, width: Width, place: Place, reg: Reg) -> Outcome<u32> {
        match place {
            Place::Register => Ok(self.get(width, reg)),
            Place::Memory => self.load(self.locate(op, 0), width),
            Place::Immediate => Ok(op.immediate & width.mask()),
            Place::Patched => Ok(self.cpu.memory.load(op.immediate as usize, width)),
        }
    }

    #[inline(always)]
    pub fn source(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        self.read(op, form.width, form.src, op.src_reg)
    }

    #[inline(always)]
    pub fn destination(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        self.read(op, form.width, form.dst, op.dst_reg)
    }

    #[inline(always)]
    pub fn write(&mut self, op: &Op, form: Form, value: u32) -> Outcome {
        if form.dst == Place::Memory {
            self.store(self.locate(op, 0), form.width, value)
        } else {
            self.set(form.width, op.dst_reg, value);
            Ok(())
        }
    }

    /// Reads the destination, and fails now if writing it would.
    #[inline(always)]
    pub fn before_update(&mut self, op: &Op, form: Form) -> Outcome<(Target, u32)> {
        if form.dst == Place::Memory {
            let at = self.locate(op, 0);
            self.path.probe(self.cpu, at, form.width)?;
            Ok((Target::Memory(at), self.load(at, form.width)?))
        } else {
            Ok((Target::Register(op.dst_reg), self.get(form.width, op.dst_reg)))
        }
    }

    #[inline(always)]
    pub fn update(&mut self, target: Target, width: Width, value: u32) -> Outcome {
        match target {
            Target::Memory(at) => return self.store(at, width, value),
            Target::Register(reg) => self.set(width, reg, value),
        }
        Ok(())
    }

    /// The segment and offset that the source operand holds.
    #[inline(always)]
    pub fn far_pointer(&mut self, op: &Op, form: Form) -> Outcome<(u16, u32)> {
        let offset = self.source(op, form)?;
        let segment = match form.src {
            Place::Memory if self.cpu.protected => {
                // A segment may go on beyond a 16-bit offset, and the operand then does too.
                let at = self.locate(op, 0);
                let offset = at.offset.wrapping_add(form.width.bytes());
                self.load(Location { offset, ..at }, Width::Word)?
            }
            Place::Memory => self.load(self.locate(op, form.width.bytes()), Width::Word)?,
            Place::Patched => self.cpu.memory.read16(op.immediate + form.width.bytes()).into(),
            _ => op.displacement,
        };
        Ok((segment as u16, offset))
    }
}
