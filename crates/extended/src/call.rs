//! A memory manager at work on one call.

use std::ops::{Deref, DerefMut};

use rundos_cpu::{Memory, Registers};
use rundos_dos::Dos;

use crate::State;

pub(crate) struct Call<'a, 'b>(pub &'a mut Dos<'b>);

impl Call<'_, '_> {
    pub fn parts(&mut self) -> (&mut State, &mut Registers, &mut Memory) {
        let found = self.0.machine.extension_and_pc();
        let (state, pc) = found.expect("the kernel holds the state that `new_state` gave it");
        (state, &mut self.0.regs, &mut pc.cpu.memory)
    }

    pub fn state(&mut self) -> &mut State {
        self.parts().0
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
