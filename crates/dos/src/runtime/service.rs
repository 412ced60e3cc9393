//! Serving a trap: dispatch, suspension while guest code runs, and resumption.

use std::ops::ControlFlow;

use rundos_cpu::{FarPtr, Flag, Memory, Registers};
use rundos_roms::dos::Stub;

use crate::error::DiskError;
use crate::runtime::journal::{self, Data, Journal};
use crate::runtime::kernel::Kernel;
use crate::runtime::resident::Guest;
use crate::tables::{Field, Psp, Stored, SwapArea};
use crate::{DosResult, Flow, Machine, Observer, StopReason, World, layout};

/// Far above any real nesting; it bounds what a guest that never returns can pile up.
const MAX_FRAMES: usize = 1024;

/// The vectors that lead to a kernel service.
pub(crate) const VECTORS: [(u8, Stub); 11] = [
    (0x00, Stub::DivideOverflow),
    (0x13, Stub::BiosDisk),
    (0x1B, Stub::BreakKey),
    (0x20, Stub::Terminate),
    (0x25, Stub::SectorRead),
    (0x26, Stub::SectorWrite),
    (0x27, Stub::StayResident),
    (0x29, Stub::FastConsole),
    (0x2E, Stub::ShellCommand),
    (0x2F, Stub::Multiplex),
    (0x67, Stub::Ems),
];

pub(crate) fn vector_of(stub: Stub) -> Option<u8> {
    if stub == Stub::Xms {
        return Some(crate::XMS_AS_VECTOR);
    }
    VECTORS.iter().find(|&&(_, known)| known == stub).map(|&(vector, _)| vector)
}

/// A service that waits for guest code. The stack pointer at the return identifies it.
#[derive(Clone)]
pub(crate) struct Frame {
    stub: Stub,
    entered_with: Registers,
    journal: Journal,
    disk_error: Option<DiskError>,
    stack: FarPtr,
    in_dos: bool,
    pub owner: Psp,
}

#[derive(Clone, Copy)]
pub(crate) enum Entry {
    Vector(u8),
    Far(FarPtr),
    /// No guest code: sleep until the next interrupt.
    Sleep,
    /// No guest code: just give the run loop a turn.
    Yield,
}

#[derive(Clone, Copy)]
pub(crate) enum Stack {
    /// The caller's, with DOS not counted as busy.
    Caller,
    /// At this place, with InDOS raised.
    Kernel(FarPtr),
}

/// The kernel at work on one trap.
pub(crate) struct Dos<'a> {
    pub machine: &'a mut Machine,
    pub world: &'a mut dyn World,
    pub observer: &'a mut dyn Observer,
    /// The caller's registers, which the service changes into its result.
    pub regs: Registers,
    pub journal: Journal,
    /// Set while INT 24h decides about a call that has failed.
    pub disk_error: Option<DiskError>,
    /// The return stack and InDOS state of the guest call that has just been started.
    waiting: (FarPtr, bool),
}

impl<'a> Dos<'a> {
    pub fn new(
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
        }
    }

    pub fn serve(mut self, mut stub: Stub) -> Result<(), StopReason> {
        if matches!(stub, Stub::Resume | Stub::Sleep) {
            stub = self.resume()?;
        }
        let entered_with = self.regs;
        match self.run_service(stub) {
            Ok(()) | Err(Flow::Error(_) | Flow::Critical(_) | Flow::Break) => {
                self.machine.pc.cpu.regs = self.regs;
            }
            Err(Flow::Leave) => {}
            Err(Flow::Stop(reason)) => return Err(*reason),
            Err(Flow::Suspend) => {
                self.suspend(stub, entered_with);
                return Ok(());
            }
        }
        if let Some(vector) = vector_of(stub) {
            self.observer.interrupt_finished(self.machine, vector);
        }
        Ok(())
    }

    fn run_service(&mut self, stub: Stub) -> DosResult<()> {
        match stub {
            Stub::Dos => return self.dispatch(),
            Stub::Terminate => return self.terminate_by_cs(),
            Stub::StayResident => return self.stay_resident_bytes(),
            Stub::SectorRead => self.absolute_sectors(false),
            Stub::SectorWrite => self.absolute_sectors(true),
            Stub::FastConsole => return self.fast_console(),
            Stub::Multiplex => return self.multiplex(),
            Stub::BiosDisk => self.bios_disk(),
            Stub::Ems => return self.ems_call(),
            Stub::Xms => self.xms_call(),
            Stub::BreakKey => self.kernel_mut().console.break_pending = true,
            Stub::DivideOverflow => return self.divide_overflow(),
            Stub::CaseMap => self.case_map(),
            Stub::CpmCall => self.cpm_call(),
            Stub::DeviceStrategy => self.kernel_mut().devices.packet = self.regs.es_bx(),
            Stub::DeviceInterrupt => return self.device_interrupt(),
            Stub::CallBreakHandler => return self.break_handler_returned(),
            Stub::Boot => return self.boot(),
            Stub::Shell => return (self.kernel().shell.main)(&mut Guest(self)),
            Stub::ShellCommand => {
                let status = (self.kernel().shell.run_line)(&mut Guest(self))?;
                self.regs.set_ax(status);
            }
            Stub::Resume
            | Stub::Sleep
            | Stub::Ignore
            | Stub::DefaultBreakHandler
            | Stub::DefaultCriticalHandler => {}
        }
        Ok(())
    }

    fn suspend(&mut self, stub: Stub, entered_with: Registers) {
        let (stack, in_dos) = self.waiting;
        let frame = Frame {
            stub,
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

    fn resume(&mut self) -> Result<Stub, StopReason> {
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
        Ok(frame.stub)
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

    pub fn once<T: Data>(
        &mut self,
        action: impl FnOnce(&mut Self) -> DosResult<T>,
    ) -> DosResult<T> {
        journal::once(self, |dos| &mut dos.journal, action)
    }

    /// As [`Self::once`], for an action that cannot fail or wait.
    pub fn keep<T: Data>(&mut self, action: impl FnOnce(&mut Self) -> T) -> DosResult<T> {
        self.once(|dos| Ok(action(dos)))
    }

    pub fn repeat<S: Data, T: Data>(
        &mut self,
        initial: S,
        round: impl FnMut(&mut Self, &mut S) -> DosResult<ControlFlow<T>>,
    ) -> DosResult<T> {
        journal::repeat(self, |dos| &mut dos.journal, initial, round)
    }

    pub fn kernel(&self) -> &Kernel {
        &self.machine.kernel
    }

    pub fn kernel_mut(&mut self) -> &mut Kernel {
        &mut self.machine.kernel
    }

    pub fn memory(&self) -> &Memory {
        self.machine.memory()
    }

    pub fn memory_mut(&mut self) -> &mut Memory {
        &mut self.machine.pc.cpu.memory
    }

    pub fn psp(&self) -> Psp {
        self.machine.current_psp()
    }

    pub fn get<T: Stored>(&self, field: Field<T>) -> T {
        field.get(self.memory())
    }

    pub fn set<T: Stored>(&mut self, field: Field<T>, value: T) {
        field.set(self.memory_mut(), value);
    }

    pub fn update<T: Stored>(&mut self, field: Field<T>, change: impl FnOnce(T) -> T) {
        self.set(field, change(self.get(field)));
    }

    pub fn read_bytes(&self, from: FarPtr, count: u16) -> Vec<u8> {
        self.memory().read_vec(from.linear(), count.into())
    }

    /// As [`Self::read_bytes`], for a buffer that may be in planar video memory.
    pub fn read_buffer(&mut self, from: FarPtr, count: u16) -> Vec<u8> {
        let mut bytes = vec![0; count.into()];
        self.machine.pc.read_as_processor(from.linear(), &mut bytes);
        bytes
    }

    pub fn write_bytes(&mut self, to: FarPtr, bytes: &[u8]) {
        self.machine.pc.write_as_processor(to.linear(), bytes);
    }

    pub fn read_words(&self, from: FarPtr, count: u16) -> Vec<u16> {
        (0..count).map(|at| self.get(Field::at(from.plus(at.wrapping_mul(2))))).collect()
    }

    pub fn write_words(&mut self, to: FarPtr, words: &[u16]) {
        self.write_bytes(to, &words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
    }

    pub fn is_hooked(&self, vector: u8, own: Stub) -> bool {
        self.get(Field::vector(vector)) != layout::stub(own)
    }

    /// Where the interrupt that is being served returns to.
    pub fn caller(&self) -> FarPtr {
        self.get(Field::at(self.regs.ss_sp()))
    }

    /// Sets a flag in the word that IRET will restore.
    pub fn return_flag(&mut self, flag: Flag, value: bool) {
        let stacked = Field::<u16>::at(self.regs.ss_sp().plus(4));
        let mask = if flag == Flag::Zero { 0x40 } else { 0x01 };
        self.update(stacked, |flags| if value { flags | mask } else { flags & !mask });
    }
}
