//! Transfers of control. Each gives the IP at which to go on.

use super::path::RETRY;
use super::protection::Destination;
use super::{Careful, Exception, Exec, Location, Outcome, Path};
use crate::op::{Form, Kind, Loop, Op, Place, Reg, Segment, Width, vector};
use crate::{FarPtr32, Flag, Supervisor, Transfer, TransferKind};

impl<P: Path> Exec<'_, P> {
    /// A near target, or one of real mode, must lie within the limit of CS.
    #[inline(always)]
    fn within_segment(&self, width: Width, target: u32) -> Outcome<u32> {
        let ip = target & width.mask();
        let within = ip <= self.cpu.loaded(Segment::Cs).limit;
        within.then_some(ip).ok_or(Exception::new(vector::SEGMENT_OVERRUN))
    }

    /// Leaves a trail for fault reports and the debugger.
    #[inline(always)]
    fn note(&mut self, kind: TransferKind, from: u32, to: FarPtr32) {
        let mut transfer = Transfer::new(kind, FarPtr32::new(self.cpu.regs.cs(), from), to);
        transfer.protected = self.cpu.protected;
        transfer.linear = self.cpu.loaded(Segment::Cs).base.wrapping_add(from);
        self.cpu.history.record(transfer);
        if P::CAREFUL && self.cpu.debug.stops_after(kind) {
            self.cpu.unreported.push_back(transfer);
        }
    }

    /// A far transfer of real mode.
    #[inline(always)]
    fn transfer(&mut self, kind: TransferKind, from: u32, to: FarPtr32) -> u32 {
        self.note(kind, from, to);
        self.cpu.load_real(Segment::Cs, to.segment);
        to.offset
    }

    #[inline(always)]
    fn transfer_near(&mut self, kind: TransferKind, op: &Op, ip: u32) -> u32 {
        self.note(kind, op.ip, FarPtr32::new(self.cpu.regs.cs(), ip));
        ip
    }

    #[inline(always)]
    pub fn branch(&self, op: &Op, width: Width, taken: bool) -> Outcome<u32> {
        if taken { self.within_segment(width, op.immediate) } else { Ok(op.next_ip()) }
    }

    #[inline(always)]
    pub fn load_flags(&mut self, width: Width, value: u32) {
        self.cpu.load_flags(value as u16);
        if width == Width::Dword {
            self.cpu.load_high_flags((value >> 16) as u16);
        }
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
    pub fn jump(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        let ip = self.source(op, form).and_then(|ip| self.within_segment(form.width, ip))?;
        Ok(match form.src {
            Place::Immediate => ip,
            _ => self.transfer_near(TransferKind::Jump, op, ip),
        })
    }

    #[inline(always)]
    pub fn call(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        let ip = self.source(op, form).and_then(|ip| self.within_segment(form.width, ip))?;
        self.push_values(form.width, [op.next_ip()])?;
        Ok(self.transfer_near(TransferKind::NearCall, op, ip))
    }

    #[inline(always)]
    pub fn return_near(&mut self, op: &Op, width: Width) -> Outcome<u32> {
        let ip = self.peek(width, 0).and_then(|ip| self.within_segment(width, ip))?;
        self.release(width.bytes() + op.immediate);
        Ok(self.transfer_near(TransferKind::NearReturn, op, ip))
    }

    #[inline(always)]
    fn far_target(&mut self, op: &Op, form: Form) -> Outcome<FarPtr32> {
        let (segment, offset) = self.far_pointer(op, form)?;
        Ok(FarPtr32::new(segment, self.within_segment(form.width, offset)?))
    }

    #[inline(always)]
    pub fn jump_far(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        let to = self.far_target(op, form)?;
        Ok(self.transfer(TransferKind::Jump, op.ip, to))
    }

    #[inline(always)]
    pub fn call_far(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        let to = self.far_target(op, form)?;
        self.push_values(form.width, [self.cpu.regs.cs().into(), op.next_ip()])?;
        Ok(self.transfer(TransferKind::FarCall, op.ip, to))
    }

    #[inline(always)]
    fn stacked_target(&mut self, width: Width) -> Outcome<FarPtr32> {
        let (offset, segment) = (self.peek(width, 0)?, self.peek(width, 1)?);
        Ok(FarPtr32::new(segment as u16, self.within_segment(width, offset)?))
    }

    #[inline(always)]
    pub fn return_far(&mut self, op: &Op, width: Width) -> Outcome<u32> {
        let to = self.stacked_target(width)?;
        self.release(2 * width.bytes() + op.immediate);
        Ok(self.transfer(TransferKind::FarReturn, op.ip, to))
    }

    #[inline(always)]
    fn interrupt_frame(&self, back: u32) -> [u16; 3] {
        [self.cpu.flags_word(), self.cpu.regs.cs(), back as u16]
    }

    #[inline(always)]
    fn go_to_handler(&mut self, to: FarPtr32, kind: TransferKind, from: u32) -> u32 {
        self.cpu.regs.set_flag(Flag::Interrupt, false);
        self.cpu.regs.set_flag(Flag::Trap, false);
        self.transfer(kind, from, to)
    }

    #[inline(always)]
    fn handler(&self, vector: u8) -> FarPtr32 {
        self.cpu.memory.read_far(self.cpu.system.vector_address(vector)).into()
    }

    /// An INT whose frame fits on the stack.
    #[inline(always)]
    pub fn interrupt(&mut self, op: &Op, vector: u8) -> Outcome<u32> {
        let (to, [flags, cs, ip]) = (self.handler(vector), self.interrupt_frame(op.next_ip()));
        self.push_values(Width::Word, [flags.into(), cs.into(), ip.into()])?;
        Ok(self.go_to_handler(to, TransferKind::Interrupt(vector), op.ip))
    }

    #[inline(always)]
    pub fn return_from_interrupt(&mut self, op: &Op, width: Width) -> Outcome<u32> {
        let (to, flags) = (self.stacked_target(width)?, self.peek(width, 2)?);
        if !P::CAREFUL && (self.cpu.window_requested || flags & Flag::Trap as u32 != 0) {
            return Err(RETRY);
        }
        self.release(3 * width.bytes());
        self.load_flags(width, flags);
        Ok(self.transfer(TransferKind::InterruptReturn, op.ip, to))
    }
}

impl Exec<'_, Careful<'_>> {
    /// Enters a handler that will return to the current IP. `from` is the IP that caused it.
    pub fn enter_handler(&mut self, vector: u8, kind: TransferKind, from: u32) -> u32 {
        let to = self.handler(vector);
        for word in self.interrupt_frame(self.cpu.regs.eip) {
            if self.push_values(Width::Word, [word.into()]).is_err() {
                // A 286 would shut down. Wrapping, as an 8086 does, lets the handler report it.
                self.release(2u32.wrapping_neg());
                let at = Location { segment: Segment::Ss, offset: self.cpu.regs.sp().into() };
                self.path.store_bytes(self.cpu, at, &word.to_le_bytes());
            }
        }
        self.go_to_handler(to, kind, from)
    }

    pub fn software_interrupt(&mut self, op: &Op, vector: u8) -> u32 {
        if !self.cpu.protected {
            return self.enter_handler(vector, TransferKind::Interrupt(vector), op.ip);
        }
        self.cpu.call_supervisor(Supervisor::Interrupt { vector, from: op.ip });
        op.next_ip()
    }

    fn arrive(&mut self, kind: TransferKind, op: &Op, to: Destination) -> u32 {
        self.note(kind, op.ip, to.at);
        self.cpu.install(Segment::Cs, to.at.segment, to.descriptor);
        to.at.offset
    }

    /// A far jump or call.
    pub fn go_far_protected(&mut self, op: &Op, form: Form) -> Outcome<u32> {
        let (selector, offset) = self.far_pointer(op, form)?;
        let to = self.far_destination(FarPtr32::new(selector, offset), form.width)?;
        if op.kind == Kind::JumpFar {
            return Ok(self.arrive(TransferKind::Jump, op, to));
        }
        self.push_values(to.width, [self.cpu.regs.cs().into(), op.next_ip()])?;
        Ok(self.arrive(TransferKind::FarCall, op, to))
    }

    /// RETF or IRET. Neither can leave ring 3.
    pub fn return_far_protected(&mut self, op: &Op, width: Width) -> Outcome<u32> {
        let (offset, selector) = (self.peek(width, 0)?, self.peek(width, 1)?);
        let flags = (op.kind == Kind::InterruptReturn).then(|| self.peek(width, 2)).transpose()?;
        let to = self.return_destination(FarPtr32::new(selector as u16, offset), width)?;
        let Some(flags) = flags else {
            self.release(2 * width.bytes() + op.immediate);
            return Ok(self.arrive(TransferKind::FarReturn, op, to));
        };
        self.release(3 * width.bytes());
        self.load_flags(width, flags);
        Ok(self.arrive(TransferKind::InterruptReturn, op, to))
    }

    pub fn bound(&mut self, op: &Op, form: Form) -> Outcome {
        let width = form.width;
        let lowest = width.sign_extend(self.source(op, form)?);
        let highest = width.sign_extend(self.load(self.locate(op, width.bytes()), width)?);
        let index = width.sign_extend(self.get(width, op.dst_reg));
        if (lowest..=highest).contains(&index) {
            Ok(())
        } else {
            Err(Exception::new(vector::BOUND))
        }
    }
}
