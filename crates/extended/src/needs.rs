//! Telling the user what a program wanted that rundos does not have.

use rundos_cpu::Model;
use rundos_dos::tables::Psp;
use rundos_dos::{Config, Exit, StopReason};

use crate::{Call, has_dpmi};

/// Many programs ask and then do without. One that fails within this many instructions did not.
const SOON: u64 = 20_000;
/// The DPMI functions that map pages.
pub const MAPPING_FUNCTIONS: [u16; 2] = [0x0508, 0x0509];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    Vcpi,
    Paging,
    Dpmi,
}

#[derive(Clone, Copy)]
pub struct Refusal {
    need: Need,
    psp: Psp,
    at: u64,
}

impl Refusal {
    pub fn is_for_a_mode_switch(&self) -> bool {
        self.need != Need::Paging
    }
}

fn advice(config: &Config) -> &'static str {
    if has_dpmi(config) {
        "a DPMI host is built in, so try its extender's setting for DPMI, or a full PC emulator"
    } else if config.cpu.model < Model::I386 {
        "the DPMI host, which most extenders can use, needs --cpu 386 or later"
    } else {
        "leave out --no-dpmi, since most extenders can use the DPMI host"
    }
}

impl Call<'_, '_> {
    pub fn note_refusal(&mut self, need: Need) {
        let refusal = Refusal { need, psp: self.psp(), at: self.machine.pc.cpu.instructions() };
        self.state().refusal = Some(refusal);
    }

    /// Programs blame the DPMI host or themselves when the memory that was promised is not there.
    pub fn explain_starvation(&mut self) {
        let state = self.state();
        if state.pool.is_starved && !std::mem::replace(&mut state.has_told_of_starvation, true) {
            let size = self.config().services.memory.extended_mib;
            self.world.host().notice(&format!(
                "the host refuses {size} MiB of address space for extended memory; give a smaller \
                 --extended-memory, or raise ulimit -v"
            ));
        }
    }

    pub fn explain_failure(&mut self, psp: Psp, exit: Exit) {
        let Some(refusal) = self.state().refusal.take() else { return };
        let is_cause = refusal.psp == psp
            && exit.code != 0
            && !self.state().pool.is_starved
            && self.machine.pc.cpu.instructions() - refusal.at < SOON;
        if is_cause {
            let need = match refusal.need {
                Need::Vcpi => "VCPI, which rundos does not have",
                Need::Paging => "paging, which the DPMI host does not have",
                Need::Dpmi => "a DPMI host",
            };
            let text =
                format!("the program failed after it asked for {need}; {}", advice(self.config()));
            self.world.host().notice(&text);
        }
    }

    /// The program has tried to enter protected mode by itself.
    pub fn refuse_mode_switch(&mut self) -> Result<bool, StopReason> {
        Err(StopReason::Extension(format!(
            "the program switches to protected mode by itself at {}, and so needs ring 0, which \
             rundos does not give; {}",
            self.regs.cs_ip(),
            advice(self.config())
        )))
    }

    pub fn refuse_vcpi_switch(&self) -> StopReason {
        StopReason::Extension(format!(
            "the program enters protected mode through VCPI, which rundos does not have; {}",
            advice(self.config())
        ))
    }
}
