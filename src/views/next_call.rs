//! A short look ahead: what a program asks of DOS next.

use std::cell::OnceCell;

use rundos_cpu::Registers;
use rundos_dos::calls::CallSite;
use rundos_dos::{Machine, Observer, World};
use rundos_fs::Drive;
use rundos_pc::Host;

use super::host::{Surroundings, TrialHost};
use crate::frontend::Frontend;

const BUDGET: u64 = 100_000;
const READ: u8 = 0x3F;

struct NoDrives<'a>(TrialHost<'a>);

impl World for NoDrives<'_> {
    fn host(&mut self) -> &mut dyn Host {
        &mut self.0
    }

    fn drive(&mut self, _: u8) -> Option<&mut dyn Drive> {
        None
    }
}

struct Calls(Vec<Registers>);

impl Observer for Calls {
    fn call_entered(&mut self, _: &Machine, site: &CallSite) {
        self.0.push(site.registers);
    }

    fn take_pause(&mut self, _: &mut Machine) -> bool {
        self.0.len() > 1
    }
}

/// `machine` is a copy that is about to make a call which needs no drive.
pub fn reads_next(mut machine: Machine, frontend: &mut Frontend, handle: u16) -> bool {
    *machine.pc.cpu.debug_mut() = Default::default();
    let (around, ending) = (Surroundings::of(frontend, machine.code_page()), OnceCell::new());
    let mut world = NoDrives(TrialHost::new(&around, false, &ending));
    let (mut calls, until) = (Calls(Vec::new()), machine.pc.cpu.instructions() + BUDGET);
    machine.run(&mut world, &mut calls, until);
    calls.0.get(1).is_some_and(|next| next.ah() == READ && next.bx() == handle)
}
