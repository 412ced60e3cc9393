//! A memory manager at work on one call.

use std::ops::{Deref, DerefMut};

use rundos_cpu::{Memory, Registers};
use rundos_dos::{Dos, Machine};
use rundos_pc::Pc;

use crate::State;
use crate::dpmi::Host;
use crate::needs::{MAPPING_FUNCTIONS, Need};

fn state_and_pc(machine: &mut Machine) -> (&mut State, &mut Pc) {
    machine.extension_and_pc().expect("the kernel holds the state that `new_state` gave it")
}

pub(crate) struct Call<'a, 'b>(pub &'a mut Dos<'b>);

impl Call<'_, '_> {
    pub fn parts(&mut self) -> (&mut State, &mut Registers, &mut Memory) {
        let (state, pc) = state_and_pc(self.0.machine);
        (state, &mut self.0.regs, &mut pc.cpu.memory)
    }

    pub fn state(&mut self) -> &mut State {
        self.parts().0
    }

    /// Lets the DPMI host act, and then tells the observer what it did.
    pub fn as_host<T>(&mut self, action: impl FnOnce(&mut Host) -> T) -> T {
        let psp = self.psp().0;
        let (State { dpmi, pool, refusal, .. }, pc) = state_and_pc(self.0.machine);
        let mut host = Host { dpmi, pool, pc, psp, notices: Vec::new() };
        let result = action(&mut host);
        // It has found another way.
        refusal.take_if(|refusal| refusal.is_for_a_mode_switch() && host.pc.cpu.is_protected());
        for notice in host.notices {
            if notice.function.is_some_and(|function| MAPPING_FUNCTIONS.contains(&function)) {
                self.note_refusal(Need::Paging);
            }
            self.0.observer.dpmi(self.0.machine, &notice.borrowed());
        }
        self.explain_starvation();
        result
    }
}

impl<'b> Deref for Call<'_, 'b> {
    type Target = Dos<'b>;

    fn deref(&self) -> &Dos<'b> {
        self.0
    }
}

impl DerefMut for Call<'_, '_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        self.0
    }
}
