//! The DPMI host.
//!
//! Clients run at ring 3 on real descriptors, and DOS stays in real mode. The host itself is not
//! guest code: the processor stops at each interrupt and exception of protected mode and at each
//! of the host's stubs, and the host sets it going somewhere else. What must happen when that code
//! returns is a [`frames::Frame`], so that nested switches are plain data.

mod callbacks;
mod client;
mod client_memory;
mod descriptors;
mod dos_memory;
mod error;
mod exceptions;
mod frames;
mod functions;
mod interrupts;
mod ldt;
mod linear;
mod memory;
mod notice;
mod places;
mod protection;
mod real_calls;
mod real_hooks;
mod services;
mod stubs;
mod translate;
mod watchpoints;

use std::ops::Range;

use rundos_cpu::{Cpu, Memory, Registers, Stop, Supervisor};
use rundos_dos::StopReason;
use rundos_pc::{Event, Pc};

use self::client::{Client, ClientId};
pub use self::client::{INSTALLATION_CHECK, describe_host};
pub use self::notice::{Notice, dpmi_notice_names};
pub use self::services::{VENDOR_CHECK, describe_extension};
pub use self::stubs::{Stub, rom};
use crate::pool::Pool;

/// Whether the run can go on.
type Step = Result<(), StopReason>;

#[derive(Clone, Default)]
pub struct Dpmi {
    /// The one that ran last is last. A resident client outlives its parent, so they are no stack.
    clients: Vec<Client>,
    /// Oldest first.
    frames: Vec<frames::Frame>,
    ldt: ldt::Ldt,
    /// In order of allocation.
    blocks: Vec<memory::Block>,
    callbacks: Vec<Option<callbacks::Callback>>,
    watchpoints: watchpoints::Watchpoints,
    /// The state of the A20 gate before the first client.
    had_a20: bool,
}

impl Dpmi {
    pub fn has_clients(&self) -> bool {
        !self.clients.is_empty()
    }

    pub fn client_blocks(&self, pool: &Pool) -> Vec<Range<u32>> {
        let current = self.clients.last().map(|client| client.id);
        let own = self.blocks.iter().filter(|block| Some(block.owner) == current);
        own.map(|block| pool.range(block.id)).collect()
    }
}

/// The host at work on one event.
pub struct Host<'a> {
    pub dpmi: &'a mut Dpmi,
    pub pool: &'a mut Pool,
    pub pc: &'a mut Pc,
    /// The current process.
    pub psp: u16,
    /// For the observer, once the machine can be looked at again.
    pub notices: Vec<Notice>,
}

impl Host<'_> {
    /// Returns whether the event was the host's.
    pub fn supervise(&mut self, event: &Event) -> Result<bool, StopReason> {
        let has_clients = self.dpmi.has_clients();
        match *event {
            Event::Cpu(Stop::Supervisor(_)) if !has_clients => Err(self.lost()),
            Event::Cpu(Stop::Supervisor(cause)) => match cause {
                Supervisor::Interrupt { vector, from } => self.software_interrupt(vector, from),
                Supervisor::Hardware(vector) => self.hardware_interrupt(vector),
                Supervisor::Exception(exception) => self.raise(exception),
                Supervisor::Privileged => self.privileged_instruction(),
            },
            Event::Interrupt(vector) if has_clients => self.hardware_interrupt(vector),
            Event::Cpu(stop) if has_clients => return self.debug_stop(stop),
            _ => return Ok(false),
        }
        .map(|()| true)
    }

    pub fn serve(&mut self, stub: Stub) -> Step {
        match (stub, self.cpu().is_protected()) {
            (Stub::Enter, false) => self.enter_client(),
            (Stub::Callback(number), false) => self.enter_callback(number),
            (Stub::RealHook(client, hook), false) => self.pass_up(client, hook),
            (Stub::VendorEntry, false) => self.vendor_call(),
            _ if !self.dpmi.has_clients() => Err(self.lost()),
            (Stub::Return(ticket), _) => self.resume(ticket),
            (Stub::RawSwitch, _) => self.raw_switch(),
            (Stub::SaveState, _) => self.far_return(),
            (Stub::Interrupt(vector), true) => self.end_of_interrupt_chain(vector),
            (Stub::Exception(vector), true) => self.end_of_exception_chain(vector),
            (Stub::ExtendedReturn, true) => self.return_through_extended_frame(),
            (Stub::VendorEntry, true) => self.vendor_call(),
            _ => Err(self.lost()),
        }
    }

    fn cpu(&self) -> &Cpu {
        &self.pc.cpu
    }

    fn cpu_mut(&mut self) -> &mut Cpu {
        &mut self.pc.cpu
    }

    fn regs(&self) -> &Registers {
        &self.pc.cpu.regs
    }

    fn regs_mut(&mut self) -> &mut Registers {
        &mut self.pc.cpu.regs
    }

    fn memory(&self) -> &Memory {
        &self.pc.cpu.memory
    }

    fn memory_mut(&mut self) -> &mut Memory {
        &mut self.pc.cpu.memory
    }

    fn client(&self) -> &Client {
        self.dpmi.clients.last().expect("only entry and hooks are served with no client")
    }

    fn client_mut(&mut self) -> &mut Client {
        self.dpmi.clients.last_mut().expect("only entry and hooks are served with no client")
    }

    /// Makes a client the current one. Returns whether it still lives.
    fn activate(&mut self, id: ClientId) -> bool {
        let clients = &mut self.dpmi.clients;
        let Some(at) = clients.iter().rposition(|client| client.id == id) else { return false };
        clients[at..].rotate_left(1);
        let bits = self.client().coprocessor_bits;
        self.cpu_mut().set_coprocessor_bits(bits);
        self.apply_protections();
        self.announce_keyboard_hook();
        true
    }

    fn lost(&self) -> StopReason {
        StopReason::Extension(format!(
            "the program came to the DPMI host at {} by a way that is no longer open, such as a \
             freed callback or a call that has already returned; --trace dpmi shows what led there",
            self.regs().cs_eip()
        ))
    }
}
