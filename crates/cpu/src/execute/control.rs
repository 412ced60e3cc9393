//! Transfers of control. Each gives the IP at which to go on.

use super::path::RETRY;
use super::{Careful, Exec, Fault, Location, Outcome, Path};
use crate::op::{Form, Loop, Op, Place, Reg, Segment, Width, vector};
use crate::{FarPtr, Flag, Transfer, TransferKind};

/// A 32-bit target must still lie in the code segment.
#[inline(always)]
fn within_segment(width: Width, target: u32) -> Outcome<u16> {
    u16::try_from(target & width.mask()).map_err(|_| Fault(vector::SEGMENT_OVERRUN))
}

impl<P: Path> Exec<'_, P> {
    /// Sets CS and leaves a trail for fault reports and the debugger.
    #[inline(always)]
    fn transfer(&mut self, kind: TransferKind, from: u16, to: FarPtr) -> u16 {
        let transfer = Transfer { kind, from: FarPtr::new(self.cpu.regs.cs(), from), to };
        self.cpu.history.record(transfer);
        if P::CAREFUL && self.cpu.debug.stop_on_transfers && kind != TransferKind::Jump {
            self.cpu.unreported.push_back(transfer);
        }
        self.cpu.regs.set_cs(to.segment);
        to.offset
    }

    #[inline(always)]
    fn transfer_near(&mut self, kind: TransferKind, op: &Op, ip: u16) -> u16 {
        self.transfer(kind, op.ip, FarPtr::new(self.cpu.regs.cs(), ip))
    }

    #[inline(always)]
    pub fn branch(op: &Op, width: Width, taken: bool) -> Outcome<u16> {
        if taken { within_segment(width, op.immediate) } else { Ok(op.next_ip()) }
    }

    /// Whether a LOOP or JCXZ jumps.
    #[inline(always)]
    pub fn count_down(&mut self, counter: Width, kind: Loop) -> bool {
        let count = self.get(counter, Reg::Cx);
        let go_on = match kind {
            Loop::IfCountZero => return count == 0,
            Loop::Always => true,
            Loop::WhileZero => self.cpu.status.zero(),
            Loop::WhileNotZero => !self.cpu.status.zero(),
        };
        self.set(counter, Reg::Cx, count.wrapping_sub(1));
        count != 1 && go_on
    }

    #[inline(always)]
    pub fn jump(&mut self, op: &Op, form: Form) -> Outcome<u16> {
        let ip = within_segment(form.width, self.source(op, form)?)?;
        Ok(match form.src {
            Place::Immediate => ip,
            _ => self.transfer_near(TransferKind::Jump, op, ip),
        })
    }

    #[inline(always)]
    pub fn call(&mut self, op: &Op, form: Form) -> Outcome<u16> {
        let ip = within_segment(form.width, self.source(op, form)?)?;
        self.push_values(form.width, [op.next_ip().into()])?;
        Ok(self.transfer_near(TransferKind::NearCall, op, ip))
    }

    #[inline(always)]
    pub fn return_near(&mut self, op: &Op, width: Width) -> Outcome<u16> {
        let ip = within_segment(width, self.peek(width, 0)?)?;
        self.release(width.bytes() + op.immediate);
        Ok(self.transfer_near(TransferKind::NearReturn, op, ip))
    }

    #[inline(always)]
    fn far_target(&mut self, op: &Op, form: Form) -> Outcome<FarPtr> {
        let (segment, offset) = self.far_pointer(op, form)?;
        Ok(FarPtr::new(segment, within_segment(form.width, offset)?))
    }

    #[inline(always)]
    pub fn jump_far(&mut self, op: &Op, form: Form) -> Outcome<u16> {
        let to = self.far_target(op, form)?;
        Ok(self.transfer(TransferKind::Jump, op.ip, to))
    }

    #[inline(always)]
    pub fn call_far(&mut self, op: &Op, form: Form) -> Outcome<u16> {
        let to = self.far_target(op, form)?;
        self.push_values(form.width, [self.cpu.regs.cs().into(), op.next_ip().into()])?;
        Ok(self.transfer(TransferKind::FarCall, op.ip, to))
    }

    #[inline(always)]
    fn stacked_target(&mut self, width: Width) -> Outcome<FarPtr> {
        let (offset, segment) = (self.peek(width, 0)?, self.peek(width, 1)?);
        Ok(FarPtr::new(segment as u16, within_segment(width, offset)?))
    }

    #[inline(always)]
    pub fn return_far(&mut self, op: &Op, width: Width) -> Outcome<u16> {
        let to = self.stacked_target(width)?;
        self.release(2 * width.bytes() + op.immediate);
        Ok(self.transfer(TransferKind::FarReturn, op.ip, to))
    }

    #[inline(always)]
    fn interrupt_frame(&self, back: u16) -> [u16; 3] {
        [self.cpu.flags_word(), self.cpu.regs.cs(), back]
    }

    #[inline(always)]
    fn go_to_handler(&mut self, to: FarPtr, kind: TransferKind, from: u16) -> u16 {
        self.cpu.regs.set_flag(Flag::Interrupt, false);
        self.cpu.regs.set_flag(Flag::Trap, false);
        self.transfer(kind, from, to)
    }

    #[inline(always)]
    fn handler(&self, vector: u8) -> FarPtr {
        self.cpu.memory.read_far(self.cpu.system.vector_address(vector))
    }

    /// An INT whose frame fits on the stack.
    #[inline(always)]
    pub fn interrupt(&mut self, op: &Op, vector: u8) -> Outcome<u16> {
        let (to, [flags, cs, ip]) = (self.handler(vector), self.interrupt_frame(op.next_ip()));
        self.push_values(Width::Word, [flags.into(), cs.into(), ip.into()])?;
        Ok(self.go_to_handler(to, TransferKind::Interrupt(vector), op.ip))
    }

    #[inline(always)]
    pub fn return_from_interrupt(&mut self, op: &Op, width: Width) -> Outcome<u16> {
        let (to, flags) = (self.stacked_target(width)?, self.peek(width, 2)? as u16);
        if !P::CAREFUL && (self.cpu.window_requested || flags & Flag::Trap as u16 != 0) {
            return Err(RETRY);
        }
        self.release(3 * width.bytes());
        self.cpu.load_flags(flags);
        Ok(self.transfer(TransferKind::InterruptReturn, op.ip, to))
    }
}

impl Exec<'_, Careful<'_>> {
    /// Enters a handler that will return to the current IP. `from` is the IP that caused it.
    pub fn enter_handler(&mut self, vector: u8, kind: TransferKind, from: u16) -> u16 {
        let to = self.handler(vector);
        for word in self.interrupt_frame(self.cpu.regs.ip()) {
            if self.push_values(Width::Word, [word.into()]).is_err() {
                // A 286 would shut down. Wrapping, as an 8086 does, lets the handler report it.
                self.release(2u32.wrapping_neg());
                let at = Location { segment: Segment::Ss, offset: self.cpu.regs.sp().into() };
                self.path.store_bytes(self.cpu, at, &word.to_le_bytes());
            }
        }
        self.go_to_handler(to, kind, from)
    }

    pub fn bound(&mut self, op: &Op, form: Form) -> Outcome {
        let width = form.width;
        let lowest = width.sign_extend(self.source(op, form)?);
        let highest = width.sign_extend(self.load(self.locate(op, width.bytes()), width)?);
        let index = width.sign_extend(self.get(width, op.dst_reg));
        if (lowest..=highest).contains(&index) { Ok(()) } else { Err(Fault(vector::BOUND)) }
    }
}
