//! Ctrl-C (INT 23h), critical errors (INT 24h) and divide overflow.

use rundos_cpu::{FarPtr, Flag};
use rundos_pc::Stream;
use rundos_roms::dos::Stub;

use crate::error::DiskError;
use crate::runtime::{Dos, Entry, Stack};
use crate::tables::{DeviceHeader, Field, SftEntry, SwapArea};
use crate::{DosError, DosResult, Exit, ExitKind, Flow, layout};

const CRITICAL_ERROR: u8 = 0x24;
/// What its handler answers in AL. Anything else is Abort.
const IGNORE: u8 = 0;
const RETRY: u8 = 1;
const FAIL: u8 = 3;

/// What its handler is told in AH.
const WRITING: u8 = 0x01;
const DATA_AREA: u8 = 0x06;
const MAY_FAIL: u8 = 0x08;
const MAY_RETRY: u8 = 0x10;
const MAY_IGNORE: u8 = 0x20;
const CHARACTER_DEVICE: u8 = 0x80;

/// What the INT 24h handler chose, if not to abort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    Ignore = IGNORE as isize,
    Retry = RETRY as isize,
    Fail = FAIL as isize,
}

impl Dos<'_> {
    /// Enters INT 23h as if in place of the call, with the caller's own registers and stack.
    pub(crate) fn call_break_handler(&mut self) -> DosResult<()> {
        self.set(SwapArea::THE.in_dos(), 0);
        self.set(SwapArea::THE.in_critical_error(), 0);
        self.kernel_mut().process.break_stack = self.regs.ss_sp();
        self.regs.set_cs_ip(layout::stub(Stub::CallBreakHandler));
        Ok(())
    }

    /// IRET repeats the call. So does RETF, unless carry is set.
    pub(crate) fn break_handler_returned(&mut self) -> DosResult<()> {
        if self.regs.sp() != self.kernel().process.break_stack.offset {
            self.regs.set_sp(self.regs.sp().wrapping_add(2));
            if self.regs.flag(Flag::Carry) {
                return self.terminate(Exit { code: 0, kind: ExitKind::CtrlC });
            }
        }
        self.regs.set_cs_ip(layout::stub(Stub::Dos));
        Ok(())
    }

    /// DOS ends the program as if by Ctrl-C, with code 0. The user's own program gets a report.
    pub(crate) fn divide_overflow(&mut self) -> DosResult<()> {
        if self.machine.first_program().is_none_or(|first| first == self.psp()) {
            return Err(self.machine.pc.divide_fault(self.caller()).into());
        }
        self.once(|dos| dos.print(Stream::Error, b"\r\nDivide overflow\r\n"))?;
        self.terminate(Exit { code: 0, kind: ExitKind::CtrlC })
    }

    /// Whether a program's INT 24h handler has answered Fail in this call.
    pub(crate) fn take_handler_refusal(&mut self) -> bool {
        std::mem::take(&mut self.kernel_mut().process.handler_refused)
    }

    pub(crate) fn critical_disk_error(&mut self, failure: DiskError) -> DosResult<Remedy> {
        let is_extended_open = self.regs.ah() == 0x6C || self.regs.ax() == 0x716C;
        if is_extended_open && self.regs.bx() & SftEntry::NO_CRITICAL_ERRORS != 0 {
            return Ok(Remedy::Fail);
        }
        let driver = self.get(self.machine.dpb_tail(self.machine.dpb(failure.drive)).driver());
        let what = DATA_AREA | MAY_FAIL | MAY_RETRY | u8::from(failure.writing);
        self.critical_error(failure.error, [failure.drive, what], driver)
    }

    pub(crate) fn critical_device_error(
        &mut self,
        device: DeviceHeader,
        error: DosError,
        writing: bool,
    ) -> DosResult<Remedy> {
        let what = CHARACTER_DEVICE | DATA_AREA | MAY_FAIL | MAY_RETRY | MAY_IGNORE;
        self.critical_error(error, [0, if writing { what | WRITING } else { what }], device.0)
    }

    /// `ax` is what the handler gets: the drive, and the bits that say what happened.
    pub(crate) fn critical_error(
        &mut self,
        error: DosError,
        ax: [u8; 2],
        driver: FarPtr,
    ) -> DosResult<Remedy> {
        let busy = SwapArea::THE.in_critical_error();
        let nested = self.once(|dos| {
            let nested = dos.get(busy) != 0;
            dos.set(busy, 1);
            dos.record_error(error);
            Ok(nested)
        })?;
        if nested {
            return Ok(Remedy::Fail);
        }
        let choice = self.once(|dos| {
            let mut regs = dos.regs;
            regs.set_ax(u16::from_le_bytes(ax));
            regs.set_di(error.to_driver().into());
            regs.set_bp(driver.segment);
            regs.set_si(driver.offset);
            // The handler finds the caller's registers above its own return address.
            let caller_stack = dos.regs.ss_sp();
            let stack = dos.push_registers();
            dos.regs.set_ss_sp(stack);
            let answer = dos.call_guest(Entry::Vector(CRITICAL_ERROR), Stack::Caller, regs);
            dos.regs.set_ss_sp(caller_stack);
            let choice = answer?.al();
            dos.set(busy, 0);
            Ok(choice)
        })?;
        match choice {
            IGNORE if ax[1] & MAY_IGNORE != 0 => Ok(Remedy::Ignore),
            RETRY => Ok(Remedy::Retry),
            IGNORE | FAIL => {
                // Our own handler has shown nobody the cause, so 59h must still give it.
                let is_programs = self.get(Field::vector(CRITICAL_ERROR)).segment
                    != self.machine.root_psp().0
                    && self.is_hooked(CRITICAL_ERROR, Stub::DefaultCriticalHandler);
                self.kernel_mut().process.handler_refused = is_programs;
                Ok(Remedy::Fail)
            }
            _ => self
                .terminate(Exit { code: 0, kind: ExitKind::CriticalError })
                .and(Err(Flow::Leave)),
        }
    }
}
