//! The end of a process.

use std::ops::ControlFlow;

use rundos_cpu::Flag;

use super::{MACHINE_FLAGS, TERMINATE_VECTOR};
use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::{Field, Psp, SwapArea};
use crate::{DosResult, Exit, ExitKind, Flow};

/// The least of a resident program that DOS keeps: the part of the PSP that it needs itself.
const MIN_RESIDENT_PARAGRAPHS: u16 = 6;
/// IP, CS and the flags.
const INTERRUPT_FRAME: u16 = 6;

impl Dos<'_> {
    /// 4Ch.
    pub(crate) fn exit(&mut self, code: u8) -> DosResult<()> {
        self.terminate(Exit { code, kind: ExitKind::Normal })
    }

    /// INT 20h and function 0. DOS 1 wanted CS at the PSP; later versions end the current process.
    pub(crate) fn terminate_by_cs(&mut self) -> DosResult<()> {
        self.exit(0)
    }

    /// 31h. The memory and the open files stay.
    pub(crate) fn stay_resident(&mut self, code: u8, paragraphs: u16) -> DosResult<()> {
        let psp = self.psp();
        let paragraphs = paragraphs.max(MIN_RESIDENT_PARAGRAPHS);
        if attempt(self.resize(psp.0, paragraphs))?.is_ok() {
            self.set(psp.memory_top(), psp.0.wrapping_add(paragraphs));
        }
        self.terminate(Exit { code, kind: ExitKind::Resident })
    }

    /// INT 27h.
    pub(crate) fn stay_resident_bytes(&mut self) -> DosResult<()> {
        self.stay_resident(0, self.regs.dx().div_ceil(16))
    }

    /// 4Dh. The status can be read only once.
    pub(crate) fn get_exit_status(&mut self) -> DosResult<(u8, u8)> {
        let [code, kind] = self.get(SwapArea::THE.exit_status()).to_le_bytes();
        self.set(SwapArea::THE.exit_status(), 0);
        Ok((code, kind))
    }

    pub(crate) fn terminate(&mut self, exit: Exit) -> DosResult<()> {
        let psp = self.psp();
        let parent = Psp(self.get(psp.parent()));
        // A shell makes itself its own parent so that it cannot end.
        if parent != psp {
            if exit.kind != ExitKind::Resident {
                self.close_handles(psp)?;
                self.close_fcb_files(psp)?;
                self.close_searches(psp);
                self.free_all_of(psp.0);
                self.note_child_ended(psp, parent);
            }
            self.forget_names(psp);
            self.kernel_mut().process.switches += 1;
            self.end_output();
            self.abandon_services_of(psp);
            self.extension().process_ended(self, psp, exit);
            self.observer.process_ended(self.machine, psp.0, exit);
        }
        self.set(
            Field::at(Field::vector(TERMINATE_VECTOR).address()),
            self.get(psp.saved_vectors()),
        );
        let area = SwapArea::THE;
        self.set(area.psp(), parent.0);
        self.set(area.exit_status(), u16::from_le_bytes([exit.code, exit.kind as u8]));
        self.set(area.in_dos(), 0);
        self.set(area.in_critical_error(), 0);

        // The parent goes on with the registers of its last call, which was EXEC as a rule.
        let mut regs = self.saved_registers(parent);
        regs.set_sp(regs.sp().wrapping_add(INTERRUPT_FRAME));
        regs.set_cs_ip(self.get(psp.return_address()));
        regs.set_flags(regs.flags() & MACHINE_FLAGS);
        regs.set_flag(Flag::Interrupt, true);
        self.machine.pc.cpu.regs = regs;
        Err(Flow::Leave)
    }

    pub(crate) fn close_handles(&mut self, psp: Psp) -> DosResult<()> {
        self.repeat(self.get(psp.handle_count()), |dos, remaining| {
            let is_open = |&handle: &u16| dos.machine.handle_entry(psp, handle).is_some();
            let Some(handle) = (0..*remaining).rfind(is_open) else {
                return Ok(ControlFlow::Break(()));
            };
            match dos.close(handle) {
                // The drive has told the user, and the process is beyond being told.
                Ok(()) | Err(Flow::Error(_) | Flow::Critical(_)) => *remaining = handle,
                Err(flow) => return Err(flow),
            }
            Ok(ControlFlow::Continue(()))
        })
    }
}
