//! Processor exceptions, and functions 0202h, 0203h, 0210h and 0212h.

use rundos_cpu::vector::{self, INVALID_OPCODE, PAGE_FAULT};
use rundos_cpu::{Exception, FarPtr32, Registers, TransferKind};
use rundos_dos::StopReason;

use super::error::{DpmiError, DpmiResult, require};
use super::frames::{Frame, Sequel};
use super::stubs::{EXCEPTIONS, Stub};
use super::{Host, Step};

pub const DEBUG: u8 = 1;
pub const BREAKPOINT: u8 = 3;
pub const OVERFLOW: u8 = 4;

/// The frame of DPMI 1.0 lies this far above the start of the old one.
const EXTENDED_FRAME_AT: u32 = 0x20;

#[derive(Clone, Copy)]
pub struct Handler {
    address: FarPtr32,
    /// Whether it gets the frame of DPMI 1.0 as well.
    is_extended: bool,
}

impl Handler {
    pub fn of_host(vector: u8) -> Self {
        Self { address: Stub::Exception(vector).protected(), is_extended: false }
    }
}

fn is_exception(frame: &Frame) -> bool {
    matches!(frame.sequel, Sequel::Exception)
}

impl Host<'_> {
    pub(super) fn raise(&mut self, exception: Exception) -> Step {
        let Exception { vector, error_code } = exception;
        let address = self.memory().fault_address();
        let facts = [("vector", vector.into()), ("error", error_code.into()), ("address", address)];
        self.note("exception", &facts[..if vector == PAGE_FAULT { 3 } else { 2 }]);
        let handler = self.client().exceptions.get(usize::from(vector)).copied();
        let Some(handler) = handler.filter(|h| h.address != Handler::of_host(vector).address)
        else {
            return self.take_default_action(exception);
        };
        let at = *self.regs();
        let state =
            [error_code.into(), at.eip(), at.cs().into(), at.eflags(), at.esp(), at.ss().into()];
        let back = self.switch_to_locked_stack(Sequel::Exception);
        let frame = [&[back.offset, back.segment.into()][..], &state].concat();
        if handler.is_extended {
            self.push_extended_frame(&state, &at, frame.len() as u32);
        }
        self.enter_handler(handler.address, &frame)?;
        self.note_transfer(TransferKind::Interrupt(vector), at.cs_eip());
        Ok(())
    }

    /// It has doublewords for clients of both widths, and ends with CR2 and a page table entry.
    fn push_extended_frame(&mut self, state: &[u32], at: &Registers, old_items: u32) {
        let (back, is_wide) = (Stub::ExtendedReturn.protected(), self.client().is_wide);
        let back = match is_wide {
            true => [back.offset, back.segment.into()],
            false => [back.narrow().to_u32(), 0],
        };
        let segments = [at.es(), at.ds(), at.fs(), at.gs()].map(u32::from);
        let page = [self.memory().fault_address(), 0];
        let bytes: Vec<u8> = [&back[..], state, &segments, &page]
            .concat()
            .into_iter()
            .flat_map(u32::to_le_bytes)
            .collect();
        let start = self.regs().esp().saturating_sub(bytes.len() as u32);
        if self.write_client(FarPtr32::new(self.regs().ss(), start), &bytes).is_ok() {
            let padding = EXTENDED_FRAME_AT - old_items * if is_wide { 4 } else { 2 };
            self.regs_mut().set_esp(start.saturating_sub(padding));
        }
    }

    /// Goes on where the frame says, which the handler may have changed. Gives the error code.
    fn load_frame(&mut self, wide: bool, faulted: &Registers) -> Result<u16, StopReason> {
        let from = self.regs().cs_eip();
        let [error_code, eip, cs, flags, esp, ss] =
            self.pop_sized(wide).map_err(|fault| self.unhandled(fault))?;
        let whole = |value: u32, old: u32| if wide { value } else { old & !0xFFFF | value };
        let regs = self.regs_mut();
        regs.set_cs_eip(FarPtr32::new(cs as u16, eip));
        regs.set_ss_esp(FarPtr32::new(ss as u16, whole(esp, faulted.esp())));
        regs.set_eflags(whole(flags, faulted.eflags()));
        self.note_transfer(TransferKind::InterruptReturn, from);
        Ok(error_code as u16)
    }

    pub(super) fn return_from_exception(&mut self, faulted: Registers) -> Step {
        self.load_frame(self.client().is_wide, &faulted).map(drop)
    }

    pub(super) fn return_through_extended_frame(&mut self) -> Step {
        let frame = self.close_frame(is_exception).ok_or_else(|| self.lost())?;
        if !self.client().is_wide {
            self.pop_sized::<1>(true).map_err(|fault| self.unhandled(fault))?;
        }
        let segments = self.regs().ss_esp().plus(6 * size_of::<u32>() as u32);
        let segments: [u8; 16] = self.read_client(segments).map_err(|_| self.lost())?;
        self.load_frame(true, &frame.regs)?;
        let setters = [Registers::set_es, Registers::set_ds, Registers::set_fs, Registers::set_gs];
        for (set, &[low, high, ..]) in setters.iter().zip(segments.as_chunks::<4>().0) {
            set(self.regs_mut(), u16::from_le_bytes([low, high]));
        }
        Ok(())
    }

    /// A client's handler has passed an exception on to the host's.
    pub(super) fn end_of_exception_chain(&mut self, vector: u8) -> Step {
        let faulted = self.close_frame(is_exception).map_or(*self.regs(), |frame| frame.regs);
        self.pop::<2>().map_err(|fault| self.unhandled(fault))?;
        let error_code = self.load_frame(self.client().is_wide, &faulted)?;
        self.take_default_action(Exception { vector, error_code })
    }

    /// The exceptions that an 8086 or its coprocessor had become interrupts. A fault is not sent on
    /// to real mode, whose handler could not mend it.
    fn take_default_action(&mut self, exception: Exception) -> Step {
        let (vector, at) = (exception.vector, self.regs().eip());
        match vector {
            1..=4 => self.deliver(vector, at),
            0 | 5 | 7 if self.has_own_handler(vector) => self.deliver(vector, at),
            _ => Err(self.unhandled(exception)),
        }
    }

    pub(super) fn unhandled(&self, Exception { vector, error_code }: Exception) -> StopReason {
        let at = self.regs().cs_eip();
        let mut text = format!("{} at {at}", vector::name(vector));
        if vector == PAGE_FAULT {
            text += &format!(" on linear address {:08X}", self.memory().fault_address());
        } else if error_code != 0 {
            text += &format!(" with selector {error_code:04X}");
        }
        text += " in protected mode, and the program has no handler for it";
        if vector == INVALID_OPCODE
            && let Some(model) = self.cpu().model_with_instruction(at)
        {
            text += &format!("; --cpu {model} has that instruction");
        }
        StopReason::Extension(text)
    }

    pub(super) fn nested_too_deeply(&self) -> StopReason {
        StopReason::Extension(
            "the program's handlers in protected mode have used up their stack, as when one keeps \
             faulting itself; --trace dpmi shows the first fault"
                .into(),
        )
    }

    /// A real host would raise a fault, which the extender would report with no word of the cause.
    pub(super) fn privileged_instruction(&mut self) -> Step {
        let at = self.regs().cs_eip();
        Err(StopReason::Extension(format!(
            "the program needs ring 0 for `{}` at {at}, and a DPMI client runs at ring 3 with no \
             paging; try its extender's setting for DPMI or Windows, or a full PC emulator",
            self.cpu().disassemble(at).text
        )))
    }

    fn exception_slot(&mut self, vector: u8) -> DpmiResult<&mut Handler> {
        require(vector < EXCEPTIONS, DpmiError::BadValue)?;
        Ok(&mut self.client_mut().exceptions[usize::from(vector)])
    }

    pub(super) fn get_exception_handler(&mut self, vector: u8) -> DpmiResult<FarPtr32> {
        Ok(self.exception_slot(vector)?.address)
    }

    pub(super) fn set_exception_handler(&mut self, vector: u8, address: FarPtr32) -> DpmiResult {
        self.exception_slot(vector)?;
        self.known_descriptor(address.segment)?;
        *self.exception_slot(vector)? = Handler { address, is_extended: false };
        Ok(())
    }

    pub(super) fn set_extended_handler(&mut self, vector: u8, address: FarPtr32) -> DpmiResult {
        self.set_exception_handler(vector, address)?;
        self.exception_slot(vector)?.is_extended = true;
        Ok(())
    }
}
