//! Functions 0303h and 0304h: real-mode addresses that lead into protected mode.

use rundos_cpu::{Descriptor, FarPtr32};

use super::client::ClientId;
use super::error::{DpmiError, DpmiResult};
use super::frames::Sequel;
use super::ldt::real_segment;
use super::real_calls::{STRUCTURE_SIZE, from_structure, to_structure};
use super::stubs::{CALLBACKS, Stub};
use super::{Host, Step};

#[derive(Clone, Copy)]
pub struct Callback {
    pub owner: ClientId,
    procedure: FarPtr32,
    structure: FarPtr32,
    /// Shows the procedure the real-mode stack.
    stack_selector: u16,
}

impl Host<'_> {
    pub(super) fn allocate_callback(
        &mut self,
        procedure: FarPtr32,
        structure: FarPtr32,
    ) -> DpmiResult<u32> {
        self.known_descriptor(procedure.segment)?;
        self.known_descriptor(structure.segment)?;
        self.dpmi.callbacks.resize(CALLBACKS.into(), None);
        let number = self.dpmi.callbacks.iter().position(Option::is_none);
        let number = number.ok_or(DpmiError::NoCallback)?;
        let (owner, stack_selector) = (self.client().id, self.allocate_descriptors(1)?);
        self.dpmi.callbacks[number] =
            Some(Callback { owner, procedure, structure, stack_selector });
        Ok(Stub::Callback(number as u8).real().to_u32())
    }

    pub(super) fn free_callback(&mut self, address: u32) -> DpmiResult {
        let mut slots = (0..).zip(&mut self.dpmi.callbacks);
        let slot = slots.find(|(number, _)| Stub::Callback(*number).real().to_u32() == address);
        let callback = slot.and_then(|(_, slot)| slot.take()).ok_or(DpmiError::BadCallback)?;
        self.release(callback.stack_selector);
        Ok(())
    }

    pub(super) fn enter_callback(&mut self, number: u8) -> Step {
        let callback = self.dpmi.callbacks.get(usize::from(number)).copied().flatten();
        let callback = callback.filter(|c| self.activate(c.owner)).ok_or_else(|| self.lost())?;
        let mut real = *self.regs();
        real.set_cs_ip(Stub::Callback(number).real());
        self.write_client(callback.structure, &to_structure(&real)).map_err(|_| self.lost())?;
        self.store_descriptor(callback.stack_selector, real_segment(real.ss(), Descriptor::DATA));
        self.switch_to_locked_stack(Sequel::Callback);
        let regs = self.regs_mut();
        regs.set_ds(callback.stack_selector);
        regs.set_esi(real.sp().into());
        regs.set_es(callback.structure.segment);
        regs.set_edi(callback.structure.offset);
        self.enter_interrupt_handler(callback.procedure)?;
        self.note("callback", &[("address", real.cs_ip().to_u32())]);
        Ok(())
    }

    /// Real mode goes on with the structure that ES:EDI now points to.
    pub(super) fn return_from_callback(&mut self) -> Step {
        let bytes: [u8; STRUCTURE_SIZE] =
            self.read_client(self.es_edi()).map_err(|_| self.lost())?;
        self.continue_in(false, from_structure(&bytes));
        Ok(())
    }
}
