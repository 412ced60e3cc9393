//! The DOS functions that need more than buffers: vectors, memory, the DTA and PSPs.

use rundos_cpu::{FarPtr, Flag};
use rundos_dos::DosError;
use rundos_dos::tables::SwapArea;

use super::transfer::{READ, WRITE};
use super::{Answer, Prepared, Shortcut, Translation};
use crate::dpmi::Host;
use crate::dpmi::error::DpmiResult;
use crate::dpmi::places::{DS_EDX, ES_EBX, Reg};

const FIRST_MEGABYTE: u32 = 0x10_0000;
/// Enough for what a search leaves, by handle or by FCB.
const SEARCH_RECORD: u32 = 48;

impl Host<'_> {
    pub(super) fn translate_dos(&mut self, call: &mut Translation) -> Prepared {
        let regs = *self.regs();
        match regs.ah() {
            // DOS would take the host's CS for the PSP.
            0x00 => call.regs.set_ax(0x4C00),
            0x11 | 0x12 | 0x4E | 0x4F => self.lend_dta(call, SEARCH_RECORD)?,
            0x14 | 0x15 | 0x21 | 0x22 => self.lend_dta(call, self.record_size())?,
            0x27 | 0x28 => self.lend_dta(call, self.record_size() * u32::from(regs.cx()))?,
            0x1A => self.set_dta(call)?,
            0x25 => {
                self.replace_vector(regs.al(), self.take(DS_EDX));
                return Err(Shortcut::Answered);
            }
            0x26 | 0x55 => call.regs.set_dx(self.real_segment(regs.dx())?),
            0x29 => call.answer = Answer::Advance,
            0x2F => match self.client().dta {
                Some(dta) => {
                    self.put(ES_EBX, dta);
                    return Err(Shortcut::Answered);
                }
                None => call.answer = Answer::Pointer(ES_EBX),
            },
            0x35 => {
                self.put(ES_EBX, self.client().vectors[usize::from(regs.al())]);
                return Err(Shortcut::Answered);
            }
            READ | WRITE => self.start_transfer(call)?,
            0x48 => return self.answer_memory_call(Self::allocate_with_selector),
            0x49 | 0x4A => match self.block_of(regs.es()) {
                Some(handle) if regs.ah() == 0x49 => {
                    return self.answer_memory_call(|host, _| {
                        host.free_memory(handle).inspect(|()| host.release_tiles(regs.es(), 0))
                    });
                }
                Some(handle) => {
                    return self
                        .answer_memory_call(|host, size| host.resize_with_selector(handle, size));
                }
                None => call.regs.set_es(self.real_segment(regs.es())?),
            },
            0x4B => self.translate_exec(call)?,
            0x50 => call.regs.set_bx(self.real_segment(regs.bx())?),
            0x51 | 0x62 => call.answer = Answer::Psp,
            _ => {}
        }
        Ok(())
    }

    pub(super) fn real_segment(&self, selector: u16) -> Prepared<u16> {
        self.segment_of(selector).or(Err(Shortcut::Failed(DosError::InvalidBlock)))
    }

    pub(super) fn psp_selector(&mut self, segment: u16) -> u16 {
        let own = self.client().psp_selector;
        match self.segment_of(own) {
            Ok(known) if known == segment => own,
            _ => self.segment_to_descriptor(segment).unwrap_or(0),
        }
    }

    /// DOS is told too if it can reach the place, for the client's code in real mode.
    fn set_dta(&mut self, call: &mut Translation) -> Prepared {
        let dta = self.take(DS_EDX);
        self.client_mut().dta = Some(dta);
        let start = self.span(dta, 0).start;
        if start >= FIRST_MEGABYTE {
            return Err(Shortcut::Answered);
        }
        call.regs.set_ds_dx(FarPtr::new((start / 16) as u16, start as u16 % 16));
        Ok(())
    }

    fn lend_dta(&mut self, call: &mut Translation, size: u32) -> Prepared {
        const FCB_ROOM: u32 = 0x40;
        let Some(dta) = self.client().dta else { return Ok(()) };
        let path_room = self.text_length(self.take(DS_EDX), &[0]);
        let others = if call.regs.ah() == 0x4E { path_room + 16 } else { FCB_ROOM };
        if size.saturating_add(others) > call.room().into() {
            return Err(Shortcut::Failed(DosError::NotEnoughMemory));
        }
        let (copy, field) = (self.lend(call, dta, size)?, SwapArea::THE.dta());
        call.dta = Some(field.get(self.memory()));
        field.set(self.memory_mut(), copy);
        Ok(())
    }

    /// Of the FCB at DS:EDX.
    fn record_size(&self) -> u32 {
        const EXTENDED: [u8; 1] = [0xFF];
        const EXTENSION: u32 = 7;
        const RECORD_SIZE_AT: u32 = 0x0E;
        const DEFAULT: u32 = 128;
        let fcb = self.take(DS_EDX);
        let start = if self.read_client(fcb) == Ok(EXTENDED) { fcb.plus(EXTENSION) } else { fcb };
        match self.read_client(start.plus(RECORD_SIZE_AT)).map(u16::from_le_bytes) {
            Ok(size @ 1..) => size.into(),
            _ => DEFAULT,
        }
    }

    /// The handle of the extended memory that function 48h gave under this selector.
    fn block_of(&self, selector: u16) -> Option<u32> {
        self.block_starting_at(self.own_descriptor(selector).ok()?.base())
    }

    /// In protected mode, functions 48h to 4Ah deal in extended memory.
    fn answer_memory_call(
        &mut self,
        action: impl FnOnce(&mut Self, u32) -> DpmiResult,
    ) -> Prepared {
        let (paragraphs, is_wide) = (self.sized(self.regs().ebx()), self.client().is_wide);
        if action(self, paragraphs.saturating_mul(16).max(1)).is_ok() {
            self.regs_mut().set_flag(Flag::Carry, false);
            return Err(Shortcut::Answered);
        }
        let largest = (self.free_bytes().0 / 16).min(paragraphs.saturating_sub(1));
        Reg::B.set_sized(self.regs_mut(), largest, is_wide);
        Err(Shortcut::Failed(DosError::NotEnoughMemory))
    }

    fn allocate_with_selector(&mut self, size: u32) -> DpmiResult {
        let selector = self.room_for_tiles(size)?;
        let (address, _) = self.allocate_memory(size)?;
        self.tile(selector, address, size);
        self.regs_mut().set_ax(selector);
        Ok(())
    }

    fn resize_with_selector(&mut self, handle: u32, size: u32) -> DpmiResult {
        let selector = self.regs().es();
        self.check_room_to_retile(selector, size)?;
        let (address, _) = self.resize_memory(size, handle)?;
        self.tile(selector, address, size);
        Ok(())
    }
}
