//! Interrupts in protected mode, and functions 0200h, 0201h, 0204h, 0205h and 09xxh.

use rundos_cpu::{Exception, FarPtr, FarPtr32, Flag, Registers, TransferKind};
use rundos_dos::tables::Field;

use super::error::DpmiResult;
use super::exceptions::{BREAKPOINT, OVERFLOW};
use super::frames::{RealEntry, Sequel};
use super::stubs::Stub;
use super::{Host, Step};

const KEYBOARD: u8 = 9;
const DPMI: u8 = 0x31;
/// Handlers up to here start with interrupts off. Later ones find the flag as it was.
const LAST_INTERRUPT_GATE: u8 = 7;

impl Host<'_> {
    fn own_handler(&self, vector: u8) -> Option<FarPtr32> {
        let handler = self.client().vectors[usize::from(vector)];
        (handler != Stub::Interrupt(vector).protected()).then_some(handler)
    }

    /// An INT instruction, which started at the offset `from`.
    pub(super) fn software_interrupt(&mut self, vector: u8, from: u32) -> Step {
        let is_into = vector == OVERFLOW && self.regs().eip().wrapping_sub(from) == 1;
        if vector == BREAKPOINT || is_into {
            return self.raise(Exception { vector, error_code: 0 });
        }
        self.deliver(vector, from)
    }

    /// Enters the client's handler on its own stack, or does what the host's would.
    pub(super) fn deliver(&mut self, vector: u8, from: u32) -> Step {
        let Some(handler) = self.own_handler(vector) else { return self.handle(vector) };
        let regs = *self.regs();
        if let Err(fault) = self.push(&[regs.eip(), regs.cs().into(), regs.eflags()]) {
            self.regs_mut().set_eip(from);
            return self.raise(fault);
        }
        let regs = self.regs_mut();
        let from = FarPtr32::new(regs.cs(), from);
        regs.set_flag(Flag::Trap, false);
        if vector <= LAST_INTERRUPT_GATE {
            regs.set_flag(Flag::Interrupt, false);
        }
        regs.set_cs_eip(handler);
        self.note_transfer(TransferKind::Interrupt(vector), from);
        Ok(())
    }

    /// A client's handler has passed an interrupt on to the host's.
    pub(super) fn end_of_interrupt_chain(&mut self, vector: u8) -> Step {
        let from = self.regs().cs_eip();
        self.interrupt_return()?;
        self.note_transfer(TransferKind::InterruptReturn, from);
        self.handle(vector)
    }

    pub(super) fn has_own_handler(&self, vector: u8) -> bool {
        self.own_handler(vector).is_some()
    }

    fn handle(&mut self, vector: u8) -> Step {
        match vector {
            DPMI => self.call_function(),
            _ => self.reflect(vector),
        }
        Ok(())
    }

    /// The client's handler comes first, in whichever mode the interrupt arrives.
    pub(super) fn hardware_interrupt(&mut self, vector: u8) -> Step {
        let from = self.regs().cs_eip();
        if let Some(handler) = self.own_handler(vector) {
            self.switch_to_locked_stack(Sequel::Restore);
            self.enter_interrupt_handler(handler)?;
            self.note_transfer(TransferKind::Interrupt(vector), from);
        } else if self.cpu().is_protected() {
            let regs = self.real_registers();
            self.call_real(RealEntry::Vector(vector), regs, &[], Sequel::Restore);
        } else {
            self.cpu_mut().interrupt(vector);
        }
        Ok(())
    }

    /// The client's general registers and flags, with segments that mean something in real mode.
    pub(super) fn real_registers(&self) -> Registers {
        let (mut regs, private) = (*self.regs(), self.client().private_segment);
        regs.set_ds(private);
        regs.set_es(private);
        regs.set_fs(0);
        regs.set_gs(0);
        regs.set_ss_sp(FarPtr::default());
        regs
    }

    pub(super) fn real_vector(&self, vector: u8) -> FarPtr {
        Field::vector(vector).get(self.memory())
    }

    pub(super) fn get_real_vector(&mut self, vector: u8) -> DpmiResult<u32> {
        Ok(self.real_vector(vector).to_u32())
    }

    pub(super) fn set_real_vector(&mut self, vector: u8, handler: u32) -> DpmiResult {
        Field::vector(vector).set(self.memory_mut(), FarPtr::from_u32(handler));
        Ok(())
    }

    pub(super) fn get_vector(&mut self, vector: u8) -> DpmiResult<FarPtr32> {
        Ok(self.client().vectors[usize::from(vector)])
    }

    pub(super) fn set_vector(&mut self, vector: u8, handler: FarPtr32) -> DpmiResult {
        self.known_descriptor(handler.segment)?;
        self.replace_vector(vector, handler);
        Ok(())
    }

    pub(super) fn replace_vector(&mut self, vector: u8, handler: FarPtr32) {
        self.client_mut().vectors[usize::from(vector)] = handler;
        self.update_real_hook(vector);
        self.announce_keyboard_hook();
    }

    /// Keys come by their interrupt only to a program that is known to want that.
    pub(super) fn announce_keyboard_hook(&mut self) {
        self.pc.set_routed_keyboard_hook(self.dpmi.has_clients() && self.has_own_handler(KEYBOARD));
    }

    pub(super) fn get_interrupt_state(&mut self) -> DpmiResult<u8> {
        Ok(self.regs().flag(Flag::Interrupt).into())
    }

    pub(super) fn disable_interrupts(&mut self) -> DpmiResult<u8> {
        self.get_interrupt_state().inspect(|_| self.regs_mut().set_flag(Flag::Interrupt, false))
    }

    pub(super) fn enable_interrupts(&mut self) -> DpmiResult<u8> {
        self.get_interrupt_state().inspect(|_| self.regs_mut().set_flag(Flag::Interrupt, true))
    }
}
