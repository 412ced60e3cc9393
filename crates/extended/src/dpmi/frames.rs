//! Calls from one mode into the other, or into a client's handler, that have yet to return.
//!
//! Clients abandon such calls freely, with a `longjmp` out of a handler. So each call has a return
//! address of its own, and its return also forgets all that were made since.

use rundos_cpu::{FarPtr, FarPtr32, Flag, Registers, Transfer, TransferKind};

use super::client::ClientId;
use super::dos_memory::DosRequest;
use super::ldt::{NARROW_STACK, WIDE_STACK};
use super::real_hooks::Hook;
use super::stubs::{Stub, TICKETS};
use super::translate::Translation;
use super::{Dpmi, Host, Step};

pub const REAL_STACK: u16 = 0x1000;

/// One of the host's two stacks.
struct Stack {
    size: u32,
    /// What a call may use, by the specification. It is kept clear when the call has left the stack.
    share: u32,
}

const REAL: Stack = Stack { size: REAL_STACK as u32, share: 0x200 };
const LOCKED: Stack = Stack { size: 0xFFF0, share: 0x1000 };

/// What is left to do when a call returns.
#[derive(Clone)]
pub enum Sequel {
    /// A hardware interrupt: go on as before.
    Restore,
    /// A software interrupt that went to real mode.
    Reflection(Translation),
    /// Functions 0300h to 0302h.
    Structure,
    DosMemory(DosRequest),
    Exception,
    Callback,
    Hook(Hook),
}

#[derive(Clone)]
pub struct Frame {
    pub client: ClientId,
    /// The process that was current.
    pub psp: u16,
    ticket: u8,
    /// The registers of the code that waits.
    pub regs: Registers,
    from_protected: bool,
    to_protected: bool,
    /// Where the called code started on the host's stack.
    pub stack_top: u32,
    pub sequel: Sequel,
}

/// How real-mode code is entered, and so how it returns.
#[derive(Clone, Copy)]
pub enum RealEntry {
    Vector(u8),
    Handler(FarPtr),
    Procedure(FarPtr),
}

impl Dpmi {
    /// The client's registers, while real mode works for it.
    pub fn protected_caller(&self, psp: u16) -> Option<Registers> {
        let frame = self.frames.last()?;
        (frame.from_protected && !frame.to_protected && frame.psp == psp).then_some(frame.regs)
    }
}

impl Host<'_> {
    /// Sets the processor going in a mode.
    pub(super) fn continue_in(&mut self, protected: bool, regs: Registers) {
        let cpu = self.cpu_mut();
        if protected {
            cpu.memory.set_a20(true);
        }
        cpu.set_protected(protected);
        cpu.regs = regs;
    }

    pub(super) fn locked_stack(&self) -> u16 {
        if self.client().is_wide { WIDE_STACK } else { NARROW_STACK }
    }

    /// The highest place on the host's stack for a mode that no waiting call needs.
    fn free_stack_top(&self, protected: bool) -> u32 {
        let (stack, client) = (if protected { LOCKED } else { REAL }, self.client());
        let left_at = |regs: &Registers, in_protected: bool| {
            let is_hosts = match protected {
                true => [NARROW_STACK, WIDE_STACK].contains(&regs.ss()),
                false => regs.ss() == client.private_segment,
            };
            (is_hosts && in_protected == protected).then(|| u32::from(regs.sp()).min(stack.size))
        };
        let frames = self.dpmi.frames.iter().rev();
        let mut frames = frames.filter(|frame| protected || frame.client == client.id);
        left_at(self.regs(), self.cpu().is_protected())
            .or_else(|| {
                let top = frames.find_map(|frame| match frame.to_protected == protected {
                    true => Some(frame.stack_top.saturating_sub(stack.share)),
                    false => left_at(&frame.regs, frame.from_protected),
                })?;
                // Only abandoned calls pile up so far. The outermost may still be a live one.
                Some(if top < stack.share { stack.size - 2 * stack.share } else { top })
            })
            .unwrap_or(stack.size)
    }

    /// Keeps the present state. Gives the top of the host's stack, and the return address.
    fn open_frame(&mut self, to_protected: bool, sequel: Sequel) -> (u32, Stub) {
        let (stack_top, psp) = (self.free_stack_top(to_protected), self.psp);
        let (client, regs) = (self.client().id, *self.regs());
        let from_protected = self.cpu().is_protected();
        let frames = &mut self.dpmi.frames;
        if frames.len() == usize::from(TICKETS) {
            frames.remove(frames.iter().position(|frame| frame.psp == psp).unwrap_or(0));
        }
        let taken = frames.iter().fold(0u64, |taken, frame| taken | 1 << frame.ticket);
        let ticket = taken.trailing_ones() as u8;
        let frame =
            Frame { client, psp, ticket, regs, from_protected, to_protected, stack_top, sequel };
        frames.push(frame);
        (stack_top, Stub::Return(ticket))
    }

    /// Runs real-mode code with `regs`, on the host's stack if SS:SP is null, below `arguments`.
    pub(super) fn call_real(
        &mut self,
        entry: RealEntry,
        mut regs: Registers,
        arguments: &[u8],
        sequel: Sequel,
    ) {
        let (top, back) = self.open_frame(false, sequel);
        if regs.ss_sp() == FarPtr::default() {
            regs.set_ss_sp(FarPtr::new(self.client().private_segment, top as u16));
        }
        regs.set_esp(regs.sp().wrapping_sub(arguments.len() as u16).into());
        regs.set_flag(Flag::Trap, false);
        regs.set_cs_ip(back.real());
        self.continue_in(false, regs);
        self.memory_mut().write(regs.ss_sp().linear(), arguments);
        let target = match entry {
            RealEntry::Vector(vector) => self.real_vector(vector),
            RealEntry::Handler(target) | RealEntry::Procedure(target) => target,
        };
        // A vector that nobody has set would run the table itself.
        if target == FarPtr::default() {
            return;
        }
        let cpu = self.cpu_mut();
        if !matches!(entry, RealEntry::Procedure(_)) {
            cpu.push16(regs.flags());
            cpu.regs.set_flag(Flag::Interrupt, false);
        }
        cpu.push16(regs.cs());
        cpu.push16(regs.ip());
        cpu.regs.set_cs_ip(target);
    }

    /// Moves to the locked stack with interrupts off, and gives the address that leads back.
    /// The caller pushes a frame and jumps.
    pub(super) fn switch_to_locked_stack(&mut self, sequel: Sequel) -> FarPtr32 {
        let (top, back) = self.open_frame(true, sequel);
        let mut regs = *self.regs();
        if !self.cpu().is_protected() {
            for set in [Registers::set_ds, Registers::set_es, Registers::set_fs, Registers::set_gs]
            {
                set(&mut regs, 0);
            }
        }
        regs.set_ss_esp(FarPtr32::new(self.locked_stack(), top));
        regs.set_cs_eip(back.protected());
        regs.set_flag(Flag::Interrupt, false);
        regs.set_flag(Flag::Trap, false);
        self.continue_in(true, regs);
        back.protected()
    }

    /// Pushes `frame` on the locked stack and enters a handler.
    pub(super) fn enter_handler(&mut self, handler: FarPtr32, frame: &[u32]) -> Step {
        const MARGIN: u32 = 0x100;
        if self.regs().esp() < MARGIN || self.push(frame).is_err() {
            return Err(self.nested_too_deeply());
        }
        self.regs_mut().set_cs_eip(handler);
        Ok(())
    }

    /// Enters a handler that returns by IRET, from [`Self::switch_to_locked_stack`].
    pub(super) fn enter_interrupt_handler(&mut self, handler: FarPtr32) -> Step {
        let regs = self.regs();
        self.enter_handler(handler, &[regs.eip(), regs.cs().into(), regs.eflags()])
    }

    /// For the history of the fault report, and the debugger's call stack.
    pub(super) fn note_transfer(&mut self, kind: TransferKind, from: FarPtr32) {
        let transfer = Transfer::new(kind, from, self.regs().cs_eip());
        self.cpu_mut().note_transfer(transfer);
    }

    /// Takes the newest frame that `is_wanted`, with all that came after it.
    pub(super) fn close_frame(&mut self, is_wanted: impl Fn(&Frame) -> bool) -> Option<Frame> {
        let at = self.dpmi.frames.iter().rposition(is_wanted)?;
        let frame = self.dpmi.frames.drain(at..).next()?;
        self.activate(frame.client).then_some(frame)
    }

    pub(super) fn resume(&mut self, ticket: u8) -> Step {
        let (returned, protected) = (*self.regs(), self.cpu().is_protected());
        let frame = self.close_frame(|f| f.ticket == ticket && f.to_protected == protected);
        let frame = frame.ok_or_else(|| self.lost())?;
        match frame.sequel {
            Sequel::Exception => return self.return_from_exception(frame.regs),
            Sequel::Callback => return self.return_from_callback(),
            _ => self.continue_in(frame.from_protected, frame.regs),
        }
        match frame.sequel {
            Sequel::Reflection(translation) => {
                return self.finish_reflection(translation, &returned);
            }
            Sequel::Structure => self.finish_real_call(&returned),
            Sequel::DosMemory(request) => self.finish_dos_request(request, &returned),
            Sequel::Hook(hook) => return self.finish_hook(hook, frame.stack_top, &returned),
            Sequel::Restore | Sequel::Exception | Sequel::Callback => {}
        }
        Ok(())
    }

    /// RETF, in the present mode.
    pub(super) fn far_return(&mut self) -> Step {
        let [offset, segment] = self.pop().map_err(|fault| self.unhandled(fault))?;
        self.regs_mut().set_cs_eip(FarPtr32::new(segment as u16, offset));
        Ok(())
    }

    /// IRET, in the present mode.
    pub(super) fn interrupt_return(&mut self) -> Step {
        let [offset, segment, flags] = self.pop().map_err(|fault| self.unhandled(fault))?;
        self.regs_mut().set_cs_eip(FarPtr32::new(segment as u16, offset));
        self.regs_mut().set_flags(flags as u16);
        Ok(())
    }
}
