//! String instructions. With REP each element counts as an instruction, and a run can stop
//! between any two.

use super::{Careful, Exec, Location, Outcome, Path};
use crate::op::{Alu, Op, Reg, Repeat, Segment, Text, Width};
use crate::{Flag, Model, alu};

impl Text {
    pub const fn uses_si(self) -> bool {
        matches!(self, Self::Move | Self::Compare | Self::Load | Self::Out)
    }

    pub const fn uses_di(self) -> bool {
        !matches!(self, Self::Load | Self::Out)
    }

    pub const fn compares(self) -> bool {
        matches!(self, Self::Compare | Self::Scan)
    }
}

impl<P: Path> Exec<'_, P> {
    #[inline(always)]
    pub fn text_locations(&self, op: &Op) -> (Location, Location) {
        let at = |segment, reg| Location { segment, offset: self.get(P::address_width(op), reg) };
        (at(op.segment, Reg::Si), at(Segment::Es, Reg::Di))
    }

    #[inline(always)]
    fn advance(&mut self, op: &Op, reg: Reg, bytes: u32) {
        let width = P::address_width(op);
        let step = if self.cpu.regs.flag(Flag::Direction) { bytes.wrapping_neg() } else { bytes };
        self.set(width, reg, self.get(width, reg).wrapping_add(step));
    }

    #[inline(always)]
    pub fn advance_both(&mut self, op: &Op, text: Text, bytes: u32) {
        if text.uses_si() {
            self.advance(op, Reg::Si, bytes);
        }
        if text.uses_di() {
            self.advance(op, Reg::Di, bytes);
        }
    }

    /// One element of anything but INS and OUTS.
    #[inline(always)]
    pub fn element(&mut self, op: &Op, width: Width, text: Text) -> Outcome {
        let (from, to) = self.text_locations(op);
        let value = if text.uses_si() { self.load(from, width)? } else { self.get(width, Reg::Ax) };
        if text.compares() {
            let other = self.load(to, width)?;
            alu::binary(&mut self.cpu.status, Alu::Cmp, width, value, other);
        } else if text.uses_di() {
            self.store(to, width, value)?;
        } else {
            self.set(width, Reg::Ax, value);
        }
        self.advance_both(op, text, width.bytes());
        Ok(())
    }
}

impl Exec<'_, Careful<'_>> {
    pub fn careful_element(&mut self, op: &Op, text: Text) -> Outcome {
        let outcome = match text {
            Text::In | Text::Out => self.port_element(op, text),
            _ => self.element(op, op.width, text),
        };
        if outcome.is_err() && self.cpu.model() == Model::I286 {
            self.overrun_as_286(op, text);
        }
        outcome
    }

    fn port_element(&mut self, op: &Op, text: Text) -> Outcome {
        let ((from, to), port) = (self.text_locations(op), self.cpu.regs.dx());
        if text == Text::In {
            self.path.probe(self.cpu, to, op.width)?;
            let value = self.port_in(port, op.width);
            self.store(to, op.width, value)?;
        } else {
            let value = self.load(from, op.width)?;
            self.port_out(port, op.width, value);
        }
        self.advance_both(op, text, op.width.bytes());
        Ok(())
    }

    /// A 286 notices a word at offset FFFFh only after it has moved on some of its registers.
    #[cold]
    fn overrun_as_286(&mut self, op: &Op, text: Text) {
        let at_di = text.uses_di() && self.cpu.regs.di() == 0xFFFF;
        let (si, di, counted) = match text {
            Text::Compare => (!at_di, true, u16::from(!at_di)),
            Text::Move if self.cpu.regs.si() == 0xFFFF => (true, false, 1),
            Text::Move | Text::Store | Text::In => (text.uses_si(), true, 2),
            Text::Load | Text::Out | Text::Scan => (!at_di, at_di, 1),
        };
        for (moved, reg) in [(si, Reg::Si), (di, Reg::Di)] {
            self.advance(op, reg, if moved { 2 } else { 0 });
        }
        if op.repeats() {
            let count = self.cpu.regs.cx();
            self.cpu.regs.set_cx(count.saturating_sub(counted));
        }
    }

    /// Runs up to `budget` elements and counts all but the last. True if more remain.
    pub fn repeat(&mut self, op: &Op, text: Text, mut budget: u64) -> Outcome<bool> {
        let counter = op.address_width();
        let mut count = self.get(counter, Reg::Cx);
        if count == 0 {
            return Ok(false);
        }
        self.path.patches = false;
        loop {
            let mut done = self.bulk(op, text, budget.min(count.into()) as u32);
            if done == 0 {
                self.careful_element(op, text)?;
                done = 1;
            }
            count -= done;
            budget -= u64::from(done);
            self.set(counter, Reg::Cx, count);
            self.cpu.instructions += u64::from(done - 1);
            let ended =
                text.compares() && self.cpu.status.zero() != (op.repeat == Repeat::WhileZero);
            if count == 0 || ended {
                return Ok(false);
            }
            let is_seen = self.cpu.memory.watch_hit.is_some() || self.cpu.memory.tripped.is_some();
            if budget == 0 || self.cpu.stop.is_some() || is_seen {
                return Ok(true);
            }
            self.cpu.instructions += 1;
        }
    }
}
