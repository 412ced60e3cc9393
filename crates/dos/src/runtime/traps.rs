//! Which service each trap leads to.

use rundos_roms::dos::Stub;

use super::resident::Guest;
use super::{Dos, XMS_AS_VECTOR};
use crate::DosResult;

const EMS_VECTOR: u8 = 0x67;

/// The vectors that lead to a kernel service.
pub(crate) const VECTORS: [(u8, Stub); 10] = [
    (0x00, Stub::DivideOverflow),
    (0x13, Stub::BiosDisk),
    (0x1B, Stub::BreakKey),
    (0x20, Stub::Terminate),
    (0x25, Stub::SectorRead),
    (0x26, Stub::SectorWrite),
    (0x27, Stub::StayResident),
    (0x29, Stub::FastConsole),
    (0x2E, Stub::ShellCommand),
    (0x2F, Stub::Multiplex),
];

/// The vector by which an observer is told of a trap. INT 21h has notices of its own.
#[inline]
pub(super) fn vector_of(trap: u16) -> Option<u8> {
    match Stub::from_trap(trap)? {
        Stub::Dos => None,
        Stub::Xms => Some(XMS_AS_VECTOR),
        Stub::Ems => Some(EMS_VECTOR),
        stub => VECTORS.iter().find(|&&(_, known)| known == stub).map(|&(vector, _)| vector),
    }
}

impl Dos<'_> {
    pub(super) fn run_service(&mut self, trap: u16) -> DosResult<()> {
        let Some(stub) = Stub::from_trap(trap) else { return self.extension().trap(self, trap) };
        match stub {
            Stub::Dos => return self.dispatch(),
            Stub::Terminate => return self.terminate_by_cs(),
            Stub::StayResident => return self.stay_resident_bytes(),
            Stub::SectorRead => self.absolute_sectors(false),
            Stub::SectorWrite => self.absolute_sectors(true),
            Stub::FastConsole => return self.fast_console(),
            Stub::Multiplex => return self.multiplex(),
            Stub::BiosDisk => self.bios_disk(),
            Stub::Ems | Stub::Xms => return self.extension().trap(self, trap),
            Stub::BreakKey => self.break_key_pressed(),
            Stub::DivideOverflow => return self.divide_overflow(),
            Stub::CaseMap => self.case_map(),
            Stub::CpmCall => self.cpm_call(),
            Stub::DeviceStrategy => self.device_strategy(),
            Stub::DeviceInterrupt => return self.device_interrupt(),
            Stub::CallBreakHandler => return self.break_handler_returned(),
            Stub::Boot => return self.boot(),
            Stub::Shell => return (self.kernel().plugins.shell.main)(&mut Guest(self)),
            Stub::ShellCommand => {
                let status = (self.kernel().plugins.shell.run_line)(&mut Guest(self))?;
                self.regs.set_ax(status);
            }
            Stub::TimerStack | Stub::KeyboardStack | Stub::ClockStack | Stub::MouseStack => {
                self.enter_interrupt_stack(stub);
            }
            Stub::LeaveStack => self.leave_interrupt_stack(),
            Stub::Resume
            | Stub::Sleep
            | Stub::Ignore
            | Stub::DefaultBreakHandler
            | Stub::DefaultCriticalHandler => {}
        }
        Ok(())
    }
}
