//! What real mode calls and a client may handle in protected mode: INT 1Ch, 23h and 24h, and the
//! mouse driver's event handler.

use rundos_cpu::{FarPtr, Flag, Registers};
use rundos_dos::tables::Field;

use super::client::ClientId;
use super::frames::Sequel;
use super::stubs::Stub;
use super::{Host, Step};

pub const CTRL_C: u8 = 0x23;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook {
    Tick,
    CtrlC,
    CriticalError,
    Mouse,
}

impl Hook {
    pub const ALL: [Self; 4] = [Self::Tick, Self::CtrlC, Self::CriticalError, Self::Mouse];

    fn vector(self) -> Option<u8> {
        match self {
            Self::Tick => Some(0x1C),
            Self::CtrlC => Some(CTRL_C),
            Self::CriticalError => Some(0x24),
            Self::Mouse => None,
        }
    }

    fn of(vector: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|hook| hook.vector() == Some(vector))
    }
}

/// Above the return address of INT 24h: the registers and the return address of the call that failed.
const CRITICAL_FRAME: std::ops::Range<u16> = 3..15;

impl Host<'_> {
    pub(super) fn hook_address(&self, hook: Hook) -> FarPtr {
        Stub::RealHook(self.client().id, hook).real()
    }

    /// Keeps the real-mode vector hooked for as long as the client has a handler of its own, and that
    /// of Ctrl-C always.
    pub(super) fn update_real_hook(&mut self, vector: u8) {
        let Some(hook) = Hook::of(vector) else { return };
        if !self.has_own_handler(vector) && hook != Hook::CtrlC {
            self.unhook(hook, vector);
        } else if self.client().displaced[hook as usize].is_none() {
            self.client_mut().displaced[hook as usize] = Some(self.real_vector(vector));
            let address = self.hook_address(hook);
            Field::vector(vector).set(self.memory_mut(), address);
        }
    }

    /// A hook that has been hooked in turn must stay, and passes calls on.
    fn unhook(&mut self, hook: Hook, vector: u8) {
        if self.real_vector(vector) == self.hook_address(hook)
            && let Some(displaced) = self.client_mut().displaced[hook as usize].take()
        {
            Field::vector(vector).set(self.memory_mut(), displaced);
        }
    }

    pub(super) fn remove_real_hooks(&mut self) {
        for hook in Hook::ALL {
            if let Some(vector) = hook.vector() {
                self.unhook(hook, vector);
            }
        }
    }

    /// Where an interrupt goes in real mode, once the client's handlers have had it.
    pub(super) fn real_handler(&self, vector: u8) -> FarPtr {
        let displaced = Hook::of(vector).and_then(|hook| self.client().displaced[hook as usize]);
        displaced.unwrap_or_else(|| self.real_vector(vector))
    }

    pub(super) fn pass_up(&mut self, client: ClientId, hook: Hook) -> Step {
        let lives = self.activate(client);
        let Some(vector) = hook.vector() else {
            return if lives { self.call_mouse_handler() } else { self.far_return() };
        };
        if !lives {
            return self.interrupt_return();
        }
        if !self.has_own_handler(vector) {
            let next = self.client().displaced[hook as usize];
            let Some(next) = next.filter(|&next| hook != Hook::CtrlC || !self.ignores_ctrl_c(next))
            else {
                return self.interrupt_return();
            };
            self.regs_mut().set_cs_ip(next);
            return Ok(());
        }
        let real = *self.regs();
        self.switch_to_locked_stack(Sequel::Hook(hook));
        if hook == Hook::CriticalError {
            for word in CRITICAL_FRAME.rev() {
                let value = self.memory().read16(real.ss_sp().plus(word * 2).linear());
                self.cpu_mut().push(false, value.into()).map_err(|_| self.nested_too_deeply())?;
            }
            let driver = self.segment_to_descriptor(real.bp()).unwrap_or(0);
            self.regs_mut().set_bp(driver);
            self.regs_mut().set_esi(real.si().into());
        }
        self.enter_interrupt_handler(self.client().vectors[usize::from(vector)])
    }

    /// The specification has Ctrl-C do nothing to a client with no handler in either mode. DJGPP
    /// counts on that, as it makes SIGINT from the key itself. The client's children still end.
    fn ignores_ctrl_c(&self, real_handler: FarPtr) -> bool {
        let psp = self.client().psp;
        let inherited = psp.saved_vectors().get(self.memory()).as_chunks().0[1];
        psp.0 == self.psp && real_handler.to_u32() == u32::from_le_bytes(inherited)
    }

    fn call_mouse_handler(&mut self) -> Step {
        let handler = self.client().mouse_handler;
        if handler.segment == 0 {
            return self.far_return();
        }
        let back = self.switch_to_locked_stack(Sequel::Hook(Hook::Mouse));
        self.enter_handler(handler, &[back.offset, back.segment.into()])
    }

    /// Back in real mode, at the hook. The handler started with its stack below `top`.
    pub(super) fn finish_hook(&mut self, hook: Hook, top: u32, returned: &Registers) -> Step {
        match hook {
            Hook::Mouse => return self.far_return(),
            // A handler asks for the program to end by RETF with carry, or passes the call on to one
            // that does.
            Hook::CtrlC if returned.flag(Flag::Carry) || u32::from(returned.sp()) != top => {
                self.regs_mut().set_flag(Flag::Carry, returned.flag(Flag::Carry));
                return self.far_return();
            }
            Hook::CriticalError => self.regs_mut().set_al(returned.al()),
            Hook::Tick | Hook::CtrlC => {}
        }
        self.interrupt_return()
    }
}
