//! GDB's moves.
//!
//! GDB steps through a line by instructions, and expects a call to reach its function in one, and
//! a return its caller. So a step takes in what comes between: a hardware interrupt, an overlay
//! manager, or the emulation of an x87 instruction.

use std::ops::{Range, RangeInclusive};

use rundos_cpu::TransferKind;
use rundos_dos::tables::Field;
use rundos_symbols::Region;
use rundos_symbols::elf::Style;

use super::executable::ROM;
use super::inferior::Inferior;
use crate::Debuggee;
use crate::call_stack::Frame;
use crate::pointer::Pointer;
use crate::symbols::Site;
use crate::timeline::{Cause, Goal, Halt, Hit, Interrupt, Trigger, UNLISTED};

/// The number of the breakpoint on the start of any program.
pub(super) const SUCCESSION: u32 = u32::MAX - 0x10;
const INT: u8 = 0xCD;
const EMULATOR_VECTORS: RangeInclusive<u8> = 0x34..=0x3E;
const OVERLAY_VECTOR: u8 = 0x3F;
/// How many instructions an overlay manager is thought to take, at first and at most.
const MANAGER_WORK: Range<u64> = 0x100..0x10_0000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Motion {
    Continue,
    Step,
    ContinueBack,
    StepBack,
}

fn is_within_a_step(call: &Frame) -> bool {
    call.is_hardware_interrupt()
        || matches!(call.kind, TransferKind::Interrupt(vector) if EMULATOR_VECTORS.contains(&vector))
}

impl Inferior<'_> {
    pub fn travel(&mut self, interrupt: Interrupt) -> Halt {
        let returned = self.call_entered_backwards.take();
        match self.motion {
            Motion::Continue => self.resume(interrupt),
            Motion::Step => self.step(interrupt),
            Motion::StepBack => self.step_back(interrupt),
            Motion::ContinueBack => match returned.zip(self.breakpoint_on_this_label()) {
                Some((call, address)) => self.back_to_entry(&call, address, interrupt),
                None => self.debugger.timeline.continue_back(interrupt),
            },
        }
    }

    /// Also stops, with no breakpoint to show for it, for a program that GDB is to take up.
    fn resume(&mut self, interrupt: Interrupt) -> Halt {
        let any = Trigger::Start("*".to_owned());
        self.debugger.timeline.breakpoints.add_unlisted(any).number = SUCCESSION;
        let halt = loop {
            match self.debugger.timeline.forward(Goal::Continue, interrupt) {
                Halt::Hit(Hit { number: SUCCESSION, .. }) if !self.has_successor() => {}
                halt => break halt,
            }
        };
        self.debugger.timeline.breakpoints.list.retain(|it| it.number != SUCCESSION);
        halt
    }

    fn here(&self) -> Option<Site> {
        self.run().symbols().locate(self.run().pc().linear())
    }

    fn is_in_source(&self) -> bool {
        self.here().is_some_and(|site| site.line().is_some() || site.address.region != 0)
    }

    fn next_interrupt(&self) -> Option<u8> {
        let [opcode, vector] =
            self.run().machine.memory().read16(self.run().pc().linear()).to_le_bytes();
        (opcode == INT).then_some(vector)
    }

    /// Whether this is the stub of an overlay, or the module or segment that INT 3Fh leads to.
    fn is_in_overlay_manager(&self) -> bool {
        let (run, info) = (self.run(), &self.space.info);
        if self.space.style() != Style::Paired
            || !info.regions.iter().any(Region::is_overlay)
            || self.is_in_source()
        {
            return false;
        }
        let (pc, symbols) = (run.pc(), run.symbols());
        let handler = Pointer::from(Field::vector(OVERLAY_VECTOR).get(run.machine.memory()));
        let module = |at: Pointer| {
            self.space.own(symbols.locate(at.linear()).as_ref()).map(|at| info.module_at(at))
        };
        let is_with_handler = module(pc).is_some()
            && module(pc) == module(handler)
            && (module(pc) != Some(None) || pc.segment == handler.segment);
        is_with_handler
            || self.next_interrupt() == Some(OVERLAY_VECTOR)
            || symbols.through_stub(run.machine.cpu(), pc) != pc
    }

    fn step(&mut self, interrupt: Interrupt) -> Halt {
        let (start, was_in_manager) = (self.run().now(), self.is_in_overlay_manager());
        let mut halt = self.instruction(interrupt);
        if !was_in_manager && self.is_in_overlay_manager() {
            while matches!(halt, Halt::Reached)
                && !self.is_in_source()
                && self.run().now() - start < MANAGER_WORK.end
            {
                halt = self.instruction(interrupt);
            }
        }
        halt
    }

    fn instruction(&mut self, interrupt: Interrupt) -> Halt {
        let start = self.run().pc();
        loop {
            let is_emulated =
                self.next_interrupt().is_some_and(|it| EMULATOR_VECTORS.contains(&it));
            let timeline = &mut self.debugger.timeline;
            let before = timeline.now();
            let halt = timeline.forward(Goal::Step, interrupt);
            if !matches!(halt, Halt::Reached) || timeline.now() > before && !is_emulated {
                return halt;
            }
            // An emulator that finds an x87 writes the real instruction in, and goes back to it.
            let halt = timeline.forward(Goal::Finish, interrupt);
            if !matches!(halt, Halt::Reached) || timeline.run.pc() != start || interrupt() {
                return halt;
            }
        }
    }

    fn step_back(&mut self, interrupt: Interrupt) -> Halt {
        let (present, was_in_manager) = (self.run().now(), self.is_in_overlay_manager());
        let depth = self.view.frames.len();
        let hidden = self.view.calls().filter(|call| is_within_a_step(call)).count();
        let halt = self.debugger.timeline.step_back();
        if !matches!(halt, Halt::Reached) {
            return halt;
        }
        self.look(interrupt);
        let mut calls: Vec<_> = self.view.calls().filter(|call| is_within_a_step(call)).collect();
        calls.truncate(calls.len().saturating_sub(hidden));
        if let Some(entered) = calls.last().map(|call| call.entered) {
            self.debugger.timeline.seek(entered.saturating_sub(1));
            self.look(interrupt);
        }
        if !was_in_manager && self.is_in_overlay_manager() {
            self.back_to_source(present);
        } else if self.view.frames.len() > depth && !self.is_in_source() {
            self.call_entered_backwards = self.view.calls().next().cloned();
        }
        halt
    }

    /// Goes to the last instruction of the source's before `present`, if one is near.
    fn back_to_source(&mut self, present: u64) {
        let (mut distance, mut last) = (MANAGER_WORK.start, None);
        let breakpoints = std::mem::take(&mut self.debugger.timeline.breakpoints.list);
        while last.is_none() && distance <= MANAGER_WORK.end {
            self.debugger.timeline.seek(present.saturating_sub(distance));
            while self.run().now() < present && self.debugger.timeline.ending.is_none() {
                last = Some(self.run().now()).filter(|_| self.is_in_source()).or(last);
                self.debugger.timeline.forward(Goal::Step, &mut || false);
            }
            distance *= 8;
        }
        self.debugger.timeline.breakpoints.list = breakpoints;
        self.debugger.timeline.seek(last.unwrap_or(present - 1));
    }

    fn breakpoint_on_this_label(&self) -> Option<u32> {
        let label =
            self.space.own(self.here().as_ref()).and_then(|at| self.space.info.label_at(at));
        let start = match label {
            Some(label) => self.space.placement.code(label.address),
            None => self.space.of_linear(ROM.start, false),
        };
        self.breakpoints.iter().any(|(address, _)| *address == start).then_some(start)
    }

    /// To go back over a call, GDB stops at the last name before the callee's return. A library
    /// routine may well have been entered elsewhere, so its real entry stands in for that address.
    fn back_to_entry(&mut self, call: &Frame, address: u32, interrupt: Interrupt) -> Halt {
        let guess = self.space.breakpoint(self.run(), address);
        let (timeline, entry) = (&mut self.debugger.timeline, call.to.linear());
        let list = &mut timeline.breakpoints.list;
        let Some(index) =
            list.iter().rposition(|it| !it.is_listed() && Some(&it.trigger) == guess.as_ref())
        else {
            return timeline.continue_back(interrupt);
        };
        let guess = std::mem::replace(&mut list[index].trigger, Trigger::Code(entry));
        let halt = loop {
            let halt = timeline.continue_back(interrupt);
            let is_at_entry =
                matches!(halt, Halt::Hit(Hit { number: UNLISTED, cause: Cause::Arrival }))
                    && timeline.run.pc().linear() == entry;
            if !is_at_entry || timeline.now() <= call.entered {
                self.stands_for = Some(address).filter(|_| is_at_entry);
                break halt;
            }
        };
        timeline.breakpoints.list[index].trigger = guess;
        halt
    }
}
