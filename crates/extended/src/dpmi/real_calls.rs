//! Functions 0300h to 0302h, 0305h and 0306h: calls and raw switches to real mode.

use rundos_cpu::{FarPtr32, Registers};

use super::error::{DpmiError, DpmiResult, Unanswered, require};
use super::frames::{REAL_STACK, RealEntry, Sequel};
use super::stubs::Stub;
use super::{Host, Step};

/// The real-mode call structure: eight doublewords as PUSHAD leaves them, then nine words.
pub const STRUCTURE_SIZE: usize = 0x32;
const WORDS_AT: usize = 0x20;
/// What a call gives back ends before CS:IP and SS:SP.
const RESULTS_SIZE: usize = 0x2A;
/// The place of ESP, which belongs to the client.
const UNUSED: std::ops::Range<usize> = 0x0C..0x10;

pub fn from_structure(bytes: &[u8; STRUCTURE_SIZE]) -> Registers {
    use Registers as R;
    let mut regs = R::default();
    let general = [
        R::set_edi,
        R::set_esi,
        R::set_ebp,
        |_: &mut R, _| {},
        R::set_ebx,
        R::set_edx,
        R::set_ecx,
        R::set_eax,
    ];
    for (set, &value) in general.iter().zip(bytes.as_chunks().0) {
        set(&mut regs, u32::from_le_bytes(value));
    }
    let words = [
        R::set_flags,
        R::set_es,
        R::set_ds,
        R::set_fs,
        R::set_gs,
        R::set_ip,
        R::set_cs,
        R::set_sp,
        R::set_ss,
    ];
    for (set, &value) in words.iter().zip(bytes[WORDS_AT..].as_chunks().0) {
        set(&mut regs, u16::from_le_bytes(value));
    }
    regs
}

pub fn to_structure(r: &Registers) -> Vec<u8> {
    let general = [r.edi(), r.esi(), r.ebp(), 0, r.ebx(), r.edx(), r.ecx(), r.eax()];
    let words = [r.flags(), r.es(), r.ds(), r.fs(), r.gs(), r.ip(), r.cs(), r.sp(), r.ss()];
    [general.map(u32::to_le_bytes).as_flattened(), words.map(u16::to_le_bytes).as_flattened()]
        .concat()
}

impl Host<'_> {
    pub(super) fn real_interrupt(&mut self, vector: u8, words: u16, at: FarPtr32) -> DpmiResult {
        self.call_with_structure(words, at, |_| RealEntry::Vector(vector))
    }

    pub(super) fn real_call(&mut self, words: u16, at: FarPtr32) -> DpmiResult {
        self.call_with_structure(words, at, |regs| RealEntry::Procedure(regs.cs_ip()))
    }

    pub(super) fn real_call_with_flags(&mut self, words: u16, at: FarPtr32) -> DpmiResult {
        self.call_with_structure(words, at, |regs| RealEntry::Handler(regs.cs_ip()))
    }

    fn call_with_structure(
        &mut self,
        words: u16,
        structure: FarPtr32,
        entry: impl FnOnce(&Registers) -> RealEntry,
    ) -> DpmiResult {
        let regs = from_structure(&self.read_client(structure)?);
        let length = usize::from(words) * 2;
        let room = match (regs.ss(), regs.sp()) {
            (0, 0) => REAL_STACK / 2,
            (_, sp) => sp.wrapping_sub(1),
        };
        require(length <= room.into(), DpmiError::BadValue)?;
        let top = FarPtr32::new(self.regs().ss(), self.cpu().stack_pointer());
        let arguments = self.memory().read_vec(self.whole_span(top, length)?, length);
        self.call_real(entry(&regs), regs, &arguments, Sequel::Structure);
        Err(Unanswered::Pending)
    }

    pub(super) fn finish_real_call(&mut self, returned: &Registers) {
        let (at, bytes) = (self.es_edi(), to_structure(returned));
        let written = self.write_client(at, &bytes[..UNUSED.start]).and_then(|()| {
            self.write_client(at.plus(UNUSED.end as u32), &bytes[UNUSED.end..RESULTS_SIZE])
        });
        self.conclude(written);
    }

    pub(super) fn es_edi(&self) -> FarPtr32 {
        FarPtr32::new(self.regs().es(), self.sized(self.regs().edi()))
    }

    /// Frames are kept apart without the client's help, so there is no state to save.
    pub(super) fn get_state_procedures(&mut self) -> DpmiResult<(u16, u32, FarPtr32)> {
        Ok((0, Stub::SaveState.real().to_u32(), Stub::SaveState.protected()))
    }

    pub(super) fn get_raw_switches(&mut self) -> DpmiResult<(u32, FarPtr32)> {
        Ok((Stub::RawSwitch.real().to_u32(), Stub::RawSwitch.protected()))
    }

    /// The new DS, ES and SS are in AX, CX and DX, the stack pointer in EBX, and the code at SI:EDI.
    pub(super) fn raw_switch(&mut self) -> Step {
        let (mut regs, to_protected) = (*self.regs(), !self.cpu().is_protected());
        if let Some(owner) = self.dpmi.ldt.usage(regs.si()).owner().filter(|_| to_protected) {
            self.activate(owner);
        }
        let sized = |value: u32| if to_protected { self.sized(value) } else { value & 0xFFFF };
        regs.set_ds(regs.ax());
        regs.set_es(regs.cx());
        regs.set_fs(0);
        regs.set_gs(0);
        regs.set_ss_esp(FarPtr32::new(regs.dx(), sized(regs.ebx())));
        regs.set_cs_eip(FarPtr32::new(regs.si(), sized(regs.edi())));
        self.continue_in(to_protected, regs);
        self.note("raw_switch", &[("protected", to_protected.into())]);
        Ok(())
    }
}
