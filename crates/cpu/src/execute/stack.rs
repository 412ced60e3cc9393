//! The stack. In real mode its pointer is always SP, never ESP.

use super::{Careful, Exec, Location, Outcome, Path};
use crate::Model;
use crate::op::{Form, Op, Place, Reg, Segment, Width};

impl<P: Path> Exec<'_, P> {
    /// The place `slots` items above the top of the stack.
    #[inline(always)]
    fn slot(&self, width: Width, slots: i32) -> Location {
        let offset = self.cpu.regs.sp().wrapping_add((slots * width.bytes() as i32) as u16);
        Location { segment: Segment::Ss, offset: offset.into() }
    }

    #[inline(always)]
    pub fn peek(&mut self, width: Width, slots: i32) -> Outcome<u32> {
        self.load(self.slot(width, slots), width)
    }

    #[inline(always)]
    pub fn release(&mut self, bytes: u32) {
        self.cpu.regs.set_sp(self.cpu.regs.sp().wrapping_add(bytes as u16));
    }

    /// Pushes all of `values` or none.
    #[inline(always)]
    pub fn push_values<const N: usize>(&mut self, width: Width, values: [u32; N]) -> Outcome {
        for index in 1..N {
            self.path.probe(self.cpu, self.slot(width, -1 - index as i32), width)?;
        }
        for (index, &value) in values.iter().enumerate() {
            self.store(self.slot(width, -1 - index as i32), width, value)?;
        }
        self.release((N as u32 * width.bytes()).wrapping_neg());
        Ok(())
    }

    #[inline(always)]
    pub fn push(&mut self, op: &Op, form: Form) -> Outcome {
        let mut value = self.source(op, form)?;
        let pushes_sp = P::CAREFUL && form.src == Place::Register && op.src_reg == Reg::Sp;
        if pushes_sp && self.cpu.model() < Model::I286 {
            value = value.wrapping_sub(2);
        }
        self.push_values(form.width, [value])
    }

    #[inline(always)]
    pub fn pop(&mut self, op: &Op, form: Form) -> Outcome {
        let (value, sp) = (self.peek(form.width, 0)?, self.cpu.regs.sp());
        self.release(form.width.bytes());
        self.write(op, form, value).inspect_err(|_| self.cpu.regs.set_sp(sp))
    }

    #[inline(always)]
    pub fn push_segment(&mut self, width: Width, segment: Segment) -> Outcome {
        self.push_values(width, [self.cpu.regs.segment(segment).into()])
    }

    #[inline(always)]
    pub fn pop_segment(&mut self, width: Width, segment: Segment) -> Outcome {
        let value = self.peek(Width::Word, 0)?;
        self.release(width.bytes());
        self.cpu.regs.set_segment(segment, value as u16);
        Ok(())
    }

    #[inline(always)]
    pub fn leave(&mut self, width: Width) -> Outcome {
        let frame = self.cpu.regs.bp();
        let outer = self.load(Location { segment: Segment::Ss, offset: frame.into() }, width)?;
        self.cpu.regs.set_sp(frame.wrapping_add(width.bytes() as u16));
        self.set(width, Reg::Bp, outer);
        Ok(())
    }
}

impl Exec<'_, Careful<'_>> {
    pub fn push_all(&mut self, width: Width) -> Outcome {
        self.push_values(width, Reg::ALL.map(|reg| self.get(width, reg)))
    }

    pub fn pop_all(&mut self, width: Width) -> Outcome {
        let mut regs = self.cpu.regs;
        for (reg, slot) in Reg::ALL.into_iter().rev().zip(0..) {
            let value = self.peek(width, slot)?;
            if reg != Reg::Sp {
                regs.set(width, reg, value);
            }
        }
        self.cpu.regs = regs;
        self.release(8 * width.bytes());
        Ok(())
    }

    pub fn pop_flags(&mut self, width: Width) -> Outcome {
        let value = self.peek(width, 0)?;
        self.release(width.bytes());
        self.cpu.load_flags(value as u16);
        Ok(())
    }

    pub fn enter(&mut self, op: &Op) -> Outcome {
        let sp = self.cpu.regs.sp();
        self.build_frame(op).inspect_err(|_| self.cpu.regs.set_sp(sp))
    }

    fn build_frame(&mut self, op: &Op) -> Outcome {
        let (width, level) = (op.width, op.displacement & 31);
        self.push_values(width, [self.get(width, Reg::Bp)])?;
        let frame = self.get(width, Reg::Sp);
        for outer in 1..level {
            let offset = self.cpu.regs.bp().wrapping_sub((outer * width.bytes()) as u16);
            let link =
                self.load(Location { segment: Segment::Ss, offset: offset.into() }, width)?;
            self.push_values(width, [link])?;
        }
        if level > 0 {
            self.push_values(width, [frame])?;
        }
        self.set(width, Reg::Bp, frame);
        self.release(op.immediate.wrapping_neg());
        Ok(())
    }
}
