//! INT 21h: the way in, and the one way out.

use rundos_cpu::Flag;

use super::{CallOutcome, CallSite, Convention};
use crate::error::Locus;
use crate::process::Remedy;
use crate::runtime::Dos;
use crate::tables::SwapArea;
use crate::{DosError, DosResult, Flow};

/// Whether a program may make the call while it only waits for something. All that these do shows
/// in registers and memory, or is only a setting.
fn is_harmless(function: u8) -> bool {
    matches!(function, 0x06 | 0x0B | 0x19 | 0x1A | 0x25 | 0x2A | 0x2C | 0x2F | 0x30 | 0x33..=0x35 | 0x37 | 0x38 | 0x44 | 0x47..=0x49 | 0x4D | 0x50..=0x52 | 0x54 | 0x58 | 0x59 | 0x62 | 0x63)
}

const LAST_CHARACTER_CALL: u8 = 0x0C;
const MEMORY_STRATEGY: u8 = 0x58;
const GET_EXTENDED_ERROR: u8 = 0x59;
/// Functions that DOS serves at once, so that they are safe at any time.
const REENTRANT: [u8; 5] = [0x33, 0x50, 0x51, 0x62, 0x64];
/// Functions that say carry and error 1 to a subfunction that they do not have.
const WITH_SUBFUNCTIONS: [u8; 12] =
    [0x43, 0x44, 0x4B, 0x57, 0x58, 0x5C, 0x5D, 0x5E, 0x5F, 0x65, 0x66, 0x69];
/// Those that say AL=FFh instead.
const WITH_OLD_SUBFUNCTIONS: [u8; 3] = [0x33, 0x37, 0x63];

/// DOS runs these on its disk stack, and the character calls on another. That is why a resident
/// program may make them while DOS waits for a key.
fn is_disk_call(function: u8) -> bool {
    function > LAST_CHARACTER_CALL && !REENTRANT.contains(&function)
}

impl Dos<'_> {
    pub(crate) fn dispatch(&mut self) -> DosResult<()> {
        let site = CallSite::new(self.machine, &self.regs);
        if !REENTRANT.contains(&self.regs.ah()) {
            self.save_caller();
        }
        self.regs = site.registers;
        self.take_handler_refusal();
        let function = self.regs.ah();
        if is_disk_call(function) && function != GET_EXTENDED_ERROR {
            // An INT 24h handler may not make such a call, so it has gone back to its program.
            self.set(SwapArea::THE.in_critical_error(), 0);
            self.note_locus(Locus::Unknown);
        }
        if !is_harmless(function) && site.call.is_some() {
            self.machine.pc.note_work();
            if is_disk_call(function) {
                self.machine
                    .pc
                    .note_disk_call(matches!(function, 0x16 | 0x3C | 0x5A | 0x5B | 0x6C));
            }
        }
        let convention = match site.call {
            Some(call) => call.convention,
            None if WITH_SUBFUNCTIONS.contains(&function) => Convention::Carry,
            None if WITH_OLD_SUBFUNCTIONS.contains(&function) => Convention::Al,
            None => Convention::Plain,
        };
        let (outcome, result) = match self.run_call(&site) {
            Ok(()) => {
                if convention == Convention::Carry {
                    self.return_flag(Flag::Carry, false);
                }
                self.leave_as_dos_does(&site.registers);
                (CallOutcome::Returned(self.regs), Ok(()))
            }
            Err(Flow::Error(error)) => {
                self.fail(site.registers.ax(), convention, error);
                (CallOutcome::Failed(error), Ok(()))
            }
            Err(Flow::Leave) => (CallOutcome::Left, Err(Flow::Leave)),
            Err(Flow::Break) => {
                self.regs = site.registers;
                (CallOutcome::Interrupted, self.call_break_handler())
            }
            Err(flow) => return Err(flow),
        };
        self.observer.call_finished(self.machine, &site, &outcome);
        result
    }

    #[inline]
    fn run_call(&mut self, site: &CallSite) -> DosResult<()> {
        let Some(call) = site.call else {
            log::warn!("unsupported INT 21h AX={:04X} from {}", self.regs.ax(), site.caller);
            if self.regs.ah() == MEMORY_STRATEGY {
                self.note_locus(Locus::Memory);
            }
            self.regs.set_al(0);
            return Err(DosError::InvalidFunction.into());
        };
        loop {
            if let Some(failure) = self.disk_error {
                if self.critical_disk_error(failure)? != Remedy::Retry {
                    return Err(failure.error.into());
                }
                self.disk_error = None;
                self.journal.restart();
            }
            if is_disk_call(call.function) && self.get(SwapArea::THE.check_break()) != 0 {
                self.check_break_key()?;
            }
            match (call.handler)(self) {
                Err(Flow::Critical(failure)) => self.disk_error = Some(failure),
                result => return result,
            }
            self.regs = site.registers;
            self.journal.restart();
        }
    }

    /// Serves the function in AX for a caller that has its own way of reporting errors.
    pub(crate) fn run_nested(&mut self) -> DosResult<()> {
        self.run_call(&CallSite::new(self.machine, &self.regs))
    }

    /// The entry at offset 5 of the PSP: a near call led to a far one, with the function in CL.
    pub(crate) fn cpm_call(&mut self) {
        const LAST_FUNCTION: u8 = 0x24;
        let flags = self.regs.flags();
        let cpu = &mut self.machine.pc.cpu;
        // Turn the two return addresses into the frame of an interrupt.
        let [_, segment, offset] = [(); 3].map(|()| cpu.pop16());
        for word in [flags, segment, offset] {
            cpu.push16(word);
        }
        if self.regs.cl() <= LAST_FUNCTION {
            self.regs.set_ah(self.regs.cl());
            self.regs.set_cs_ip(crate::layout::stub(rundos_roms::dos::Stub::Dos));
        } else {
            self.regs.set_al(0);
        }
    }
}
