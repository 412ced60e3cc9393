//! The stack. Its pointer is ESP in a big segment, and otherwise SP.

use super::{Careful, Exec, Location, Outcome, Path};
use crate::Model;
use crate::op::{Form, Op, Place, Reg, Segment, Width};

impl<P: Path> Exec<'_, P> {
    /// The place `bytes` above where SP or BP points.
    #[inline(always)]
    fn on_stack_at(&self, pointer: Reg, bytes: u32) -> Location {
        let width = P::stack_width(self.cpu);
        let offset = self.get(width, pointer).wrapping_add(bytes) & width.mask();
        Location { segment: Segment::Ss, offset }
    }

    /// The place `slots` items above the top of the stack.
    #[inline(always)]
    fn slot(&self, width: Width, slots: i32) -> Location {
        self.on_stack_at(Reg::Sp, (slots * width.bytes() as i32) as u32)
    }

    #[inline(always)]
    fn move_top(&mut self, to: Location) {
        self.set(P::stack_width(self.cpu), Reg::Sp, to.offset);
    }

    #[inline(always)]
    pub fn peek(&mut self, width: Width, slots: i32) -> Outcome<u32> {
        self.load(self.slot(width, slots), width)
    }

    #[inline(always)]
    pub fn release(&mut self, bytes: u32) {
        self.move_top(self.on_stack_at(Reg::Sp, bytes));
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
        let (value, top) = (self.peek(form.width, 0)?, self.slot(form.width, 0));
        self.release(form.width.bytes());
        self.write(op, form, value).inspect_err(|_| self.move_top(top))
    }

    #[inline(always)]
    pub fn push_segment(&mut self, width: Width, segment: Segment) -> Outcome {
        self.push_values(width, [self.cpu.regs.segment(segment).into()])
    }

    #[inline(always)]
    pub fn pop_segment(&mut self, width: Width, segment: Segment) -> Outcome {
        let value = self.peek(Width::Word, 0)?;
        // POP SS moves the pointer of the stack that it leaves.
        let (pointer, top) = (P::stack_width(self.cpu), self.slot(width, 1));
        self.cpu.load_selector(segment, value as u16)?;
        self.set(pointer, Reg::Sp, top.offset);
        Ok(())
    }

    #[inline(always)]
    pub fn leave(&mut self, width: Width) -> Outcome {
        let outer = self.load(self.on_stack_at(Reg::Bp, 0), width)?;
        self.move_top(self.on_stack_at(Reg::Bp, width.bytes()));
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

    pub fn push_flags(&mut self, width: Width) -> Outcome {
        let high = u32::from(self.cpu.regs.high_flags) << 16;
        self.push_values(width, [high | u32::from(self.cpu.flags_word())])
    }

    pub fn pop_flags(&mut self, width: Width) -> Outcome {
        let value = self.peek(width, 0)?;
        self.release(width.bytes());
        self.load_flags(width, value);
        Ok(())
    }

    pub fn enter(&mut self, op: &Op) -> Outcome {
        let top = self.slot(op.width, 0);
        self.build_frame(op).inspect_err(|_| self.move_top(top))
    }

    fn build_frame(&mut self, op: &Op) -> Outcome {
        let (width, level) = (op.width, op.displacement & 31);
        self.push_values(width, [self.get(width, Reg::Bp)])?;
        let frame = self.get(width, Reg::Sp);
        for outer in 1..level {
            let link = self
                .load(self.on_stack_at(Reg::Bp, (outer * width.bytes()).wrapping_neg()), width)?;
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
