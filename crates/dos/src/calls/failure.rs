//! How a call reports an error: in AX for programs of DOS 2, and in full through function 59h.

use rundos_cpu::{FarPtr, Flag};

use super::{Convention, LONG_NAME_CALLS};
use crate::error::Locus;
use crate::runtime::Dos;
use crate::tables::{ParameterList, SwapArea};
use crate::{DosError, DosResult};

const FAILED: u8 = 0xFF;

/// The codes that a function may put in AX. Programs know only those that it had when it was new,
/// so any other error is reported as the last in the list.
fn codes_of(function: u8) -> &'static [DosError] {
    use DosError::*;
    match function {
        0x39 | 0x41 => &[FileNotFound, PathNotFound, AccessDenied],
        0x3A => &[FileNotFound, PathNotFound, CurrentDirectory, AccessDenied],
        0x3B => &[FileNotFound, PathNotFound],
        0x3C | 0x5A => &[FileNotFound, PathNotFound, TooManyOpenFiles, AccessDenied],
        0x3D => &[FileNotFound, PathNotFound, TooManyOpenFiles, InvalidAccess, AccessDenied],
        0x4E => &[FileNotFound, PathNotFound, NoMoreFiles],
        0x4F => &[NoMoreFiles],
        0x56 => &[FileNotFound, PathNotFound, CurrentDirectory, NotSameDevice, AccessDenied],
        0x5B => &[FileNotFound, PathNotFound, TooManyOpenFiles, FileExists, AccessDenied],
        0x5C => &[InvalidFunction, InvalidHandle, LockViolation],
        _ => &[],
    }
}

impl DosError {
    /// What the call that was made with `ax` puts in AX.
    pub(crate) fn reported_by(self, ax: u16) -> Self {
        const EXTENDED_OPEN: u8 = 0x6C;
        let [subfunction, function] = ax.to_le_bytes();
        let is_open = function == EXTENDED_OPEN || function == LONG_NAME_CALLS;
        let is_search = function == LONG_NAME_CALLS && matches!(subfunction, 0x4E | 0x4F);
        match codes_of(function) {
            codes if codes.contains(&self) => self,
            [.., last] => *last,
            [] if self.is_from_dos_2() || is_open && self == Self::FileExists => self,
            [] if is_search => Self::NoMoreFiles,
            [] => Self::AccessDenied,
        }
    }
}

impl Dos<'_> {
    pub(super) fn fail(&mut self, ax: u16, convention: Convention, error: DosError) {
        let was_refused = self.take_handler_refusal();
        match convention {
            Convention::Plain => return,
            Convention::Al => self.regs.set_al(FAILED),
            Convention::Ax => self.regs.set_ax(u16::from_le_bytes([FAILED; 2])),
            Convention::Carry => {
                self.regs.set_ax(error.reported_by(ax).code());
                self.return_flag(Flag::Carry, true);
            }
        }
        self.record_error(if was_refused { DosError::FailedByHandler } else { error });
    }

    /// Says where a call is at work, for the errors that can have several places.
    pub(crate) fn note_locus(&mut self, locus: Locus) {
        if self.machine.leaves_what_dos_does() {
            self.set(SwapArea::THE.error_locus(), locus as u8);
        }
    }

    /// Keeps `error` for function 59h.
    pub(crate) fn record_error(&mut self, error: DosError) {
        let (class, action, locus) = error.details();
        let area = SwapArea::THE;
        self.set(area.error(), error.code());
        self.set(area.error_class(), class);
        self.set(area.error_action(), action);
        let locus = match (locus, error) {
            (Locus::AsNoted, _) if self.machine.leaves_what_dos_does() => return,
            (Locus::AsNoted, DosError::AccessDenied) => Locus::Disk,
            (Locus::AsNoted, _) => Locus::Unknown,
            _ => locus,
        };
        self.set(area.error_locus(), locus as u8);
    }

    /// 59h. A call that succeeds does not clear the error.
    pub(crate) fn get_extended_error(&mut self) -> DosResult<(u16, u8, u8, u8)> {
        let area = SwapArea::THE;
        let pointer = self.get(area.error_pointer());
        self.regs.set_es(pointer.segment);
        self.regs.set_di(pointer.offset);
        let details = [area.error_class(), area.error_action(), area.error_locus()];
        let [class, action, locus] = details.map(|field| self.get(field));
        Ok((self.get(area.error()), class, action, locus))
    }

    /// 5D0Ah. The list holds what 59h is to return. Resident programs so restore what they found.
    pub(crate) fn set_extended_error(&mut self, list: FarPtr) -> DosResult<()> {
        let (area, mut given) = (SwapArea::THE, self.regs);
        ParameterList(list).load(self.memory(), &mut given);
        self.set(area.error(), given.ax());
        self.set(area.error_class(), given.bh());
        self.set(area.error_action(), given.bl());
        self.set(area.error_locus(), given.ch());
        self.set(area.error_pointer(), given.es_di());
        Ok(())
    }
}
