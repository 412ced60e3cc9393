//! What each instruction does, written once. The interpreter's handlers inline these functions
//! with a constant form and the fast path; everything else comes through [`Cpu::step`].

mod arithmetic;
mod bulk;
mod control;
mod coprocessor;
mod data;
mod debug_registers;
mod decimal;
mod later;
mod operands;
mod path;
mod protection;
mod stack;
mod system;
mod text;

use debug_registers::BREAKPOINT_FAULT;
use path::Path;
pub use path::{Careful, Fast, Location, Outcome};
use protection::PRIVILEGED;
pub use system::SystemRegisters;

use crate::op::{Form, Kind, Op, Reg, Segment, Width, vector};
use crate::{Bus, Cpu, Exception, FarPtr32, Flag, Model, Stop, Supervisor, TransferKind};

/// An instruction in progress.
pub struct Exec<'a, P> {
    pub cpu: &'a mut Cpu,
    pub path: P,
}

impl Cpu {
    /// Runs one op at CS, with all its consequences, and counts it. A REP goes on for up to
    /// `budget` elements. True if the op at the next IP can follow with no further checks.
    #[inline(always)]
    pub(crate) fn step(&mut self, bus: &mut dyn Bus, op: &Op, budget: u64) -> bool {
        match self.is_sanitized() {
            true => self.step_sanitized(bus, op, budget),
            false => self.step_plainly(bus, op, budget),
        }
    }

    pub(crate) fn step_plainly(&mut self, bus: &mut dyn Bus, op: &Op, budget: u64) -> bool {
        let tracing = self.regs.flag(Flag::Trap);
        let mut exec = Exec { cpu: self, path: Careful { bus, patches: true } };
        exec.cpu.regs.eip = op.next_ip();
        let outcome = match exec.cpu.is_armed {
            true => exec.execute_armed(op),
            false => exec.execute(op, if tracing { 1 } else { budget }).map(|()| false),
        };
        if exec.cpu.stop == Some(Stop::ProtectedMode) {
            exec.cpu.regs.eip = op.ip;
            return false;
        }
        exec.cpu.instructions += 1;
        match outcome {
            Err(exception) => exec.raise(exception, op),
            Ok(_) if tracing && exec.traps_after(op) => {
                exec.cpu.report_single_step();
                exec.raise(Exception::new(vector::SINGLE_STEP), op)
            }
            Ok(true) if exec.cpu.stop.is_none() => {
                exec.raise(Exception::new(vector::SINGLE_STEP), op)
            }
            Ok(_) => return !op.transfers() && !self.needs_attention(),
        }
        false
    }
}

impl Exec<'_, Careful<'_>> {
    #[cold]
    fn raise(&mut self, exception: Exception, op: &Op) {
        let (cpu, vector) = (&mut *self.cpu, exception.vector);
        let completed = vector == vector::DIVIDE && cpu.model() < Model::I286;
        if (vector != vector::SINGLE_STEP || exception == BREAKPOINT_FAULT) && !completed {
            cpu.regs.eip = op.ip;
        }
        cpu.unfinished = None;
        if exception == PRIVILEGED {
            return cpu.call_supervisor(Supervisor::Privileged);
        }
        cpu.last_exception = Some((vector, FarPtr32::new(cpu.regs.cs(), op.ip)));
        if cpu.protected {
            return cpu.call_supervisor(Supervisor::Exception(exception));
        }
        self.cpu.regs.eip = self.enter_handler(vector, TransferKind::Exception(vector), op.ip);
    }

    /// Whether TF, set before `op`, brings a single-step trap after it.
    fn traps_after(&self, op: &Op) -> bool {
        match op.kind {
            Kind::Interrupt | Kind::Halt | Kind::Trap => false,
            Kind::LoadSegment(Segment::Ss) | Kind::PopSegment(Segment::Ss) => false,
            Kind::InterruptOnOverflow => !self.cpu.status.overflow,
            _ => true,
        }
    }

    #[inline]
    fn execute(&mut self, op: &Op, budget: u64) -> Outcome {
        let (form, width) = (op.form(), op.width);
        self.cpu.regs.eip = match op.kind {
            Kind::Branch(condition) => self.branch(op, width, self.cpu.status.holds(condition))?,
            Kind::Loop(kind) => {
                let before = self.cpu.regs.ecx();
                let taken = self.count_down(op.address_width(), kind);
                self.branch(op, width, taken).inspect_err(|_| self.cpu.regs.set_ecx(before))?
            }
            Kind::Jump => self.jump(op, form)?,
            Kind::Call => self.call(op, form)?,
            Kind::Return => self.return_near(op, width)?,
            Kind::JumpFar | Kind::CallFar if self.cpu.protected => {
                self.go_far_protected(op, form)?
            }
            Kind::ReturnFar | Kind::InterruptReturn if self.cpu.protected => {
                self.return_far_protected(op, width)?
            }
            Kind::JumpFar => self.jump_far(op, form)?,
            Kind::CallFar => self.call_far(op, form)?,
            Kind::ReturnFar => self.return_far(op, width)?,
            Kind::InterruptReturn => self.return_from_interrupt(op, width)?,
            Kind::Interrupt => {
                let vector = self.source(op, Form { width: Width::Byte, ..form })? as u8;
                self.software_interrupt(op, vector)
            }
            Kind::InterruptOnOverflow if self.cpu.status.overflow => {
                self.software_interrupt(op, vector::OVERFLOW)
            }
            Kind::Text(text) if op.repeats() => {
                if !self.repeat(op, text, budget)? {
                    return Ok(());
                }
                self.cpu.unfinished = Some((self.cpu.regs.cs(), *op));
                op.ip
            }
            _ => return self.execute_in_line(op, form),
        };
        Ok(())
    }

    #[inline]
    fn execute_in_line(&mut self, op: &Op, form: Form) -> Outcome {
        let width = form.width;
        match op.kind {
            Kind::Move => self.move_data(op, form)?,
            Kind::Exchange => self.exchange(op, form)?,
            Kind::LoadAddress => self.load_address(op, form)?,
            Kind::Translate => self.translate(op)?,
            Kind::ZeroExtend(from) => self.extend(op, form, from, false)?,
            Kind::SignExtend(from) => self.extend(op, form, from, true)?,
            Kind::SpreadSign => self.spread_sign(width)?,
            Kind::LoadSegment(segment) => self.load_segment(op, form, segment)?,
            Kind::StoreSegment(segment) => self.store_segment(op, form, segment)?,
            Kind::LoadFar(segment) => self.load_far(op, form, segment)?,

            Kind::Alu(kind) => self.binary(op, form, kind)?,
            Kind::Unary(kind) => self.unary(op, form, kind)?,
            Kind::Shift(kind) => self.shift(op, form, kind)?,
            Kind::DoubleShift { left } => self.double_shift(op, form, left)?,
            Kind::Multiply { signed } => self.multiply(op, form, signed)?,
            Kind::MultiplyInto { immediate } => self.multiply_into(op, form, immediate)?,
            Kind::Divide { signed } => self.divide(op, form, signed)?,
            Kind::Decimal(kind) => self.decimal(op, kind)?,
            Kind::Bit(kind) => self.bit(op, form, kind)?,
            Kind::BitScan { forward } => self.bit_scan(op, form, forward)?,
            Kind::SetIf(_) => self.set_if(op, form)?,
            Kind::Flag(change) => self.change_flag(change)?,
            Kind::FlagsToAh => self.cpu.regs.set_ah(self.cpu.flags_word() as u8),
            Kind::AhToFlags => self.ah_to_flags()?,
            Kind::CarryToAl => self.cpu.regs.set_al(0xFF * u8::from(self.cpu.status.carry)),

            Kind::Push => self.push(op, form)?,
            Kind::Pop => self.pop(op, form)?,
            Kind::PushSegment(segment) => self.push_segment(width, segment)?,
            Kind::PopSegment(segment) => self.pop_segment(width, segment)?,
            Kind::PushAll => self.push_all(width)?,
            Kind::PopAll => self.pop_all(width)?,
            Kind::PushFlags => self.push_flags(width)?,
            Kind::PopFlags => self.pop_flags(width)?,
            Kind::Enter => self.enter(op)?,
            Kind::Leave => self.leave(width)?,

            Kind::Text(text) => self.careful_element(op, text)?,
            Kind::In => {
                let value = self.port_in(self.port(op), width);
                self.set(width, Reg::Ax, value);
            }
            Kind::Out => self.port_out(self.port(op), width, self.get(width, Reg::Ax)),
            Kind::Bound => self.bound(op, form)?,
            Kind::Halt => self.cpu.stop = Some(Stop::Halt),
            Kind::Trap => self.cpu.stop = Some(Stop::Trap(op.immediate as u16)),
            Kind::Fault(vector::PAGE_FAULT) => {
                let start = self.cpu.code_address(op.ip).linear;
                return self.cpu.memory.check_pages(start, op.length.into(), false);
            }
            Kind::Fault(vector) => return Err(Exception::new(vector)),
            Kind::Escape => self.escape(op)?,
            Kind::Wait => self.wait()?,
            Kind::System(kind) => self.system(op, form, kind)?,
            Kind::Protection(kind) => self.protection(op, form, kind)?,
            Kind::Later(kind) => self.later(op, form, kind)?,
            // NOP, and INTO without an overflow.
            _ => {}
        }
        if matches!(op.kind, Kind::LoadSegment(Segment::Ss) | Kind::PopSegment(Segment::Ss)) {
            self.cpu.cast_shadow();
        }
        Ok(())
    }
}
