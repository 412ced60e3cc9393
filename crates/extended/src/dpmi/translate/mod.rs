//! Software interrupts that go on to real mode. Those of DOS and the BIOS that take or give
//! pointers are translated, as under Windows, so that a client can pass selectors.

mod buffers;
mod dos;
mod exec;
mod table;
mod transfer;

use rundos_cpu::{FarPtr, FarPtr32, Flag, Registers};
use rundos_dos::tables::{Psp, SwapArea};

pub use self::buffers::BUFFER;
use self::buffers::Loan;
use self::transfer::Transfer;
use super::dos_memory::DOS_VECTOR;
use super::frames::{RealEntry, Sequel};
use super::places::{ES_EDX, Place, Pointer, Reg};
use super::real_hooks::Hook;
use super::{Host, Step};
use rundos_dos::DosError;

const STATUS_FLAGS: [Flag; 6] =
    [Flag::Carry, Flag::Parity, Flag::Adjust, Flag::Zero, Flag::Sign, Flag::Overflow];
const SECTOR_READ: u8 = 0x25;
const SECTOR_WRITE: u8 = 0x26;

/// What the client gets besides the general registers and its buffers.
#[derive(Clone, Copy, Default)]
enum Answer {
    #[default]
    Plain,
    Pointer(Pointer),
    /// A segment in BX.
    Psp,
    /// SI has moved along a buffer.
    Advance,
    Transfer(Transfer),
    MouseHandler(FarPtr32),
    /// A child leaves anything in the registers' upper halves, and DOS does not restore them.
    Words,
    /// INT 25h and 26h leave the flags on the stack.
    StackedFlags,
}

/// A call as real mode gets it, and how to bring its results back.
#[derive(Clone, Default)]
pub struct Translation {
    regs: Registers,
    loans: Vec<Loan>,
    /// The part of the transfer buffer that is still free starts here.
    free: u16,
    answer: Answer,
    /// DOS's own DTA, while one in the buffer stands in for the client's.
    dta: Option<FarPtr>,
    /// A PSP whose environment selector has made way for the segment.
    environment: Option<(Psp, u16)>,
}

/// Why a call does not go to real mode.
enum Shortcut {
    Answered,
    Failed(DosError),
}

type Prepared<T = ()> = Result<T, Shortcut>;

impl Host<'_> {
    pub(super) fn reflect(&mut self, vector: u8) {
        self.send(vector, |host, call| host.translate(vector, call));
    }

    fn send(&mut self, vector: u8, prepare: impl FnOnce(&mut Self, &mut Translation) -> Prepared) {
        let (regs, free) = (self.real_registers(), self.first_free_offset());
        let mut call = Translation { regs, free, ..Translation::default() };
        match prepare(self, &mut call) {
            Ok(()) => {
                let entry = RealEntry::Handler(self.real_handler(vector));
                self.call_real(entry, call.regs, &[], Sequel::Reflection(call));
            }
            Err(Shortcut::Answered) => {}
            Err(Shortcut::Failed(error)) => {
                self.regs_mut().set_ax(error.code());
                self.regs_mut().set_flag(Flag::Carry, true);
            }
        }
    }

    fn translate(&mut self, vector: u8, call: &mut Translation) -> Prepared {
        match (vector, call.regs.ax()) {
            (DOS_VECTOR, _) => self.translate_dos(call)?,
            (SECTOR_READ | SECTOR_WRITE, _) => call.answer = Answer::StackedFlags,
            (0x2F, function @ (0x1684 | 0x1686 | 0x168A)) => return self.multiplex(function),
            (0x33, function @ (0x0C | 0x14)) => self.swap_mouse_handler(call, function == 0x14),
            _ => {}
        }
        for &(pointer, size) in table::buffers(vector, &call.regs) {
            self.lend_pointer(call, pointer, size)?;
        }
        if let Some(pointer) = table::returned_pointer(vector, &call.regs) {
            call.answer = Answer::Pointer(pointer);
        }
        Ok(())
    }

    fn multiplex(&mut self, function: u16) -> Prepared {
        use super::places::{DS_ESI, ES_EDI};
        match function {
            // There is no virtual device to give the entry point of.
            0x1684 => self.put(ES_EDI, FarPtr32::default()),
            // Whether this is protected mode.
            0x1686 => self.regs_mut().set_ax(0),
            _ => {
                if let Ok(entry) = self.get_vendor_entry(self.take(DS_ESI)) {
                    self.put(ES_EDI, entry);
                    self.regs_mut().set_al(0);
                }
            }
        }
        Err(Shortcut::Answered)
    }

    fn swap_mouse_handler(&mut self, call: &mut Translation, gives_old: bool) {
        let new = self.take(ES_EDX);
        let old = std::mem::replace(&mut self.client_mut().mouse_handler, new);
        let real =
            if new.segment == 0 { FarPtr::default() } else { self.hook_address(Hook::Mouse) };
        ES_EDX.set(&mut call.regs, false, real.into());
        if gives_old {
            call.answer = Answer::MouseHandler(old);
        }
    }

    fn take(&self, pointer: Pointer) -> FarPtr32 {
        pointer.get(self.regs(), self.client().is_wide)
    }

    fn put(&mut self, pointer: Pointer, value: FarPtr32) {
        let is_wide = self.client().is_wide;
        pointer.set(self.regs_mut(), is_wide, value);
    }

    fn selector_for(&mut self, real: FarPtr) -> FarPtr32 {
        FarPtr32::new(self.segment_to_descriptor(real.segment).unwrap_or(0), real.offset.into())
    }

    pub(super) fn finish_reflection(&mut self, call: Translation, returned: &Registers) -> Step {
        let asked = *self.regs();
        if let Answer::Transfer(transfer) = call.answer {
            self.continue_transfer(transfer, returned);
            return Ok(());
        }
        // A register that was changed for the call, and not by it, is the client's again.
        for reg in Reg::ALL.into_iter().filter(|reg| reg.get(returned) != reg.get(&call.regs)) {
            let is_whole = !matches!(call.answer, Answer::Words);
            if is_whole || reg.word(returned) != reg.word(&call.regs) {
                reg.set_sized(self.regs_mut(), reg.get(returned), is_whole);
            }
        }
        for flag in STATUS_FLAGS {
            self.regs_mut().set_flag(flag, returned.flag(flag));
        }
        call.loans.iter().for_each(|loan| self.take_back(loan));
        if let Some(dta) = call.dta {
            SwapArea::THE.dta().set(self.memory_mut(), dta);
        }
        if let Some((psp, selector)) = call.environment {
            psp.environment().set(self.memory_mut(), selector);
        }
        match call.answer {
            Answer::Plain | Answer::Words | Answer::Transfer(_) => {}
            Answer::Pointer(pointer) => {
                let real = pointer.get(returned, false);
                if real != pointer.get(&call.regs, false) {
                    let value = self.selector_for(real.narrow());
                    self.put(pointer, value);
                }
            }
            Answer::Psp => {
                let selector = self.psp_selector(returned.bx());
                self.regs_mut().set_bx(selector);
            }
            Answer::Advance => {
                let distance = returned.si().wrapping_sub(call.regs.si());
                let (moved, is_wide) =
                    (asked.esi().wrapping_add(distance.into()), self.client().is_wide);
                Reg::Si.set_sized(self.regs_mut(), moved, is_wide);
            }
            Answer::MouseHandler(old) => self.put(ES_EDX, old),
            Answer::StackedFlags => {
                self.push(&[asked.eflags()]).or_else(|fault| self.raise(fault))?
            }
        }
        Ok(())
    }
}
