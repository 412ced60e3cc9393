//! Serving a trap: suspension while guest code runs, and resumption.

use std::ops::ControlFlow;

use rundos_cpu::{FarPtr, Flag, Registers};
use rundos_roms::dos::Stub;

use super::journal::{self, Data, Journal};
use super::state::Kernel;
use super::traps::vector_of;
use super::{Exit, Machine, Observer, World};
use crate::error::DiskError;
use crate::tables::{Psp, SwapArea};
use crate::{Config, DosResult, Flow, StopReason, layout};

/// Far above any real nesting; it bounds what a guest that never returns can pile up.
const MAX_FRAMES: usize = 1024;

/// A service that waits for guest code. The stack pointer at the return identifies it.
#[derive(Clone)]
pub(super) struct Frame {
    trap: u16,
    entered_with: Registers,
    journal: Journal,
    disk_error: Option<DiskError>,
    stack: FarPtr,
    in_dos: bool,
    owner: Psp,
}

#[derive(Clone, Copy)]
pub enum Entry {
    Vector(u8),
    Far(FarPtr),
    /// No guest code: sleep until the next interrupt.
    Sleep,
    /// No guest code: just give the run loop a turn.
    Yield,
}

#[derive(Clone, Copy)]
pub enum Stack {
    /// The caller's, with DOS not counted as busy.
    Caller,
    /// At this place, with InDOS raised.
    Kernel(FarPtr),
}

/// The kernel at work on one trap.
pub struct Dos<'a> {
    pub machine: &'a mut Machine,
    pub world: &'a mut dyn World,
    pub observer: &'a mut dyn Observer,
    /// The caller's registers, which the service changes into its result.
    pub regs: Registers,
    pub(crate) journal: Journal,
    /// Set while INT 24h decides about a call that has failed.
    pub(crate) disk_error: Option<DiskError>,
    /// The return stack and InDOS state of the guest call that has just been started.
    waiting: (FarPtr, bool),
    /// Rounds of loops, up to the next look at the host.
    rounds: u8,
}

impl<'a> Dos<'a> {
    pub(super) fn new(
        machine: &'a mut Machine,
        world: &'a mut dyn World,
        observer: &'a mut dyn Observer,
    ) -> Self {
        Self {
            regs: machine.pc.cpu.regs,
            machine,
            world,
            observer,
            journal: Journal::default(),
            disk_error: None,
            waiting: Default::default(),
            rounds: 0,
        }
    }

    pub(super) fn serve(&mut self, mut trap: u16) -> Result<(), StopReason> {
        if matches!(Stub::from_trap(trap), Some(Stub::Resume | Stub::Sleep)) {
            trap = self.resume()?;
        }
        let entered_with = self.regs;
        let result = self.run_service(trap);
        if self.journal.take_stray() && !matches!(result, Err(Flow::Stop(_))) {
            self.report_stray(trap, &entered_with);
        }
        match result {
            Ok(()) | Err(Flow::Error(_) | Flow::Critical(_) | Flow::Break) => {
                self.machine.pc.cpu.regs = self.regs;
            }
            Err(Flow::Leave) => {}
            Err(Flow::Stop(reason)) => return Err(*reason),
            Err(Flow::Suspend) => {
                self.suspend(trap, entered_with);
                return Ok(());
            }
        }
        if let Some(vector) = vector_of(trap) {
            self.observer.interrupt_finished(self.machine, vector);
        }
        Ok(())
    }

    #[cold]
    fn report_stray(&mut self, trap: u16, entered_with: &Registers) {
        self.world.host().notice(&format!(
            "a DOS service (trap {trap:X}h, AX={:04X}h) took another way when it was resumed, and \
             may have repeated or left out a step; either the program changed DOS's tables under \
             it, or this is a fault of rundos",
            entered_with.ax()
        ));
    }

    #[inline(never)]
    fn suspend(&mut self, trap: u16, entered_with: Registers) {
        let (stack, in_dos) = self.waiting;
        let frame = Frame {
            trap,
            entered_with,
            journal: std::mem::take(&mut self.journal),
            disk_error: self.disk_error,
            stack,
            in_dos,
            owner: self.psp(),
        };
        let frames = &mut self.kernel_mut().frames;
        frames.retain(|abandoned| abandoned.stack != stack);
        if frames.len() == MAX_FRAMES {
            // The first is the root process, which ends the run.
            frames.remove(1);
        }
        frames.push(frame);
    }

    #[inline(never)]
    fn resume(&mut self) -> Result<u16, StopReason> {
        let stack = self.regs.ss_sp();
        let frames = &mut self.kernel_mut().frames;
        let at = frames.iter().rposition(|frame| frame.stack == stack);
        let frame = frames.remove(at.ok_or(StopReason::StrayReturn(stack))?);
        if frame.in_dos {
            self.update(SwapArea::THE.in_dos(), |depth| depth.saturating_sub(1));
        }
        self.journal = frame.journal;
        self.journal.answer(self.regs);
        self.regs = frame.entered_with;
        self.disk_error = frame.disk_error;
        Ok(frame.trap)
    }

    /// Runs guest code and gives the registers that it returned with.
    pub fn call_guest(
        &mut self,
        entry: Entry,
        stack: Stack,
        mut regs: Registers,
    ) -> DosResult<Registers> {
        self.once(|dos| {
            dos.waiting = match stack {
                Stack::Caller => (dos.regs.ss_sp(), false),
                Stack::Kernel(at) => {
                    dos.update(SwapArea::THE.in_dos(), |depth| depth.saturating_add(1));
                    (at, true)
                }
            };
            let back = layout::stub(Stub::Resume);
            regs.set_ss_sp(dos.waiting.0);
            regs.set_cs_ip(back);
            regs.set_flag(Flag::Trap, false);
            regs.set_flag(Flag::Direction, false);
            regs.set_flag(Flag::Interrupt, true);
            let cpu = &mut dos.machine.pc.cpu;
            cpu.regs = regs;
            match entry {
                Entry::Vector(vector) => cpu.interrupt(vector),
                Entry::Sleep => cpu.regs.set_cs_ip(layout::stub(Stub::Sleep)),
                Entry::Yield => {}
                Entry::Far(target) => {
                    cpu.push16(back.segment);
                    cpu.push16(back.offset);
                    cpu.regs.set_cs_ip(target);
                }
            }
            Err(Flow::Suspend)
        })
    }

    /// The stack for guest code that DOS calls. A program's own may have no room for it, but a
    /// call made from inside DOS must not overwrite the outer call's.
    pub fn kernel_stack(&self) -> FarPtr {
        let nested = self.regs.ss() == layout::DATA_SEGMENT || self.get(SwapArea::THE.in_dos()) > 0;
        if nested { self.regs.ss_sp() } else { layout::STACK_TOP }
    }

    /// Calls an interrupt handler from inside DOS, with the caller's registers but for `prepare`.
    pub fn call_vector(
        &mut self,
        vector: u8,
        prepare: impl FnOnce(&mut Registers),
    ) -> DosResult<Registers> {
        let mut regs = self.regs;
        prepare(&mut regs);
        self.call_guest(Entry::Vector(vector), Stack::Kernel(self.kernel_stack()), regs)
    }

    /// Lets interrupts and the time-out in, during a service that the guest can keep going for ever.
    pub fn yield_to_machine(&mut self) -> DosResult<()> {
        self.call_guest(Entry::Yield, Stack::Kernel(self.kernel_stack()), self.regs).map(drop)
    }

    #[inline]
    pub fn once<T: Data>(
        &mut self,
        action: impl FnOnce(&mut Self) -> DosResult<T>,
    ) -> DosResult<T> {
        journal::once(self, |dos| &mut dos.journal, action)
    }

    /// As [`Self::once`], for an action that cannot fail or wait.
    #[inline]
    pub fn keep<T: Data>(&mut self, action: impl FnOnce(&mut Self) -> T) -> DosResult<T> {
        self.once(|dos| Ok(action(dos)))
    }

    pub fn repeat<S: Data, T: Data>(
        &mut self,
        initial: S,
        mut round: impl FnMut(&mut Self, &mut S) -> DosResult<ControlFlow<T>>,
    ) -> DosResult<T> {
        journal::repeat(
            self,
            |dos| &mut dos.journal,
            initial,
            |dos, state| {
                dos.count_round()?;
                round(dos, state)
            },
        )
    }

    /// Ends a loop that outlasts a time-out or a signal, which the run loop has no chance to see.
    #[inline]
    pub(super) fn count_round(&mut self) -> DosResult<()> {
        self.rounds = self.rounds.wrapping_add(1);
        match (self.rounds == 0).then(|| self.world.host().stop_request()).flatten() {
            Some(request) => Err(rundos_pc::Fault::Requested(request).into()),
            None => Ok(()),
        }
    }

    /// Tells the world and the observer of a place that the call names.
    pub(crate) fn announce_path(&mut self, location: &crate::Location) {
        self.world.note_path(self.machine, location);
        self.observer.path_resolved(self.world, location);
    }

    pub(crate) fn kernel(&self) -> &Kernel {
        &self.machine.kernel
    }

    pub(crate) fn kernel_mut(&mut self) -> &mut Kernel {
        &mut self.machine.kernel
    }

    pub fn config(&self) -> &Config {
        &self.kernel().config
    }

    /// Forgets the services that a process, which has ended, had left waiting.
    pub(crate) fn abandon_services_of(&mut self, psp: Psp) {
        self.kernel_mut().frames.retain(|frame| frame.owner != psp);
    }

    /// Ends the run, as the root process does once the program has.
    pub(crate) fn end_run(&mut self, exit: Exit) -> DosResult<()> {
        self.kernel_mut().exit = Some(exit);
        Err(Flow::Leave)
    }
}
