//! EXEC from protected mode.

use rundos_cpu::{FarPtr, FarPtr32};
use rundos_dos::DosError;
use rundos_dos::tables::Psp;

use super::table::PATH;
use super::{Answer, Prepared, Shortcut, Translation};
use crate::dpmi::Host;
use crate::dpmi::places::{DS_EDX, ES_EBX};

/// What the pointers of the parameter block lead to: the tail and two FCBs.
const SIZES: [u32; 3] = [128, 16, 16];

impl Host<'_> {
    /// Only "load and run" has a meaning here: the other forms leave real-mode code to the caller.
    pub(super) fn translate_exec(&mut self, call: &mut Translation) -> Prepared {
        if call.regs.al() != 0 {
            return Err(Shortcut::Failed(DosError::InvalidFunction));
        }
        let (environment, pointers) =
            self.exec_block().ok_or(Shortcut::Failed(DosError::BadFormat))?;
        self.lend_pointer(call, DS_EDX, PATH)?;
        let psp = Psp(self.psp);
        let own = psp.environment().get(self.memory());
        let own_segment = self.segment_of(own).ok();
        let environment = match environment {
            0 if own_segment.is_none() && self.is_extended(own) => self.environment(call, own)?,
            0 => 0,
            selector => self.environment(call, selector)?,
        };
        let mut block = environment.to_le_bytes().to_vec();
        for (pointer, size) in pointers.into_iter().zip(SIZES) {
            block.extend(self.lend(call, pointer, size)?.to_u32().to_le_bytes());
        }
        let block = self.place(call, &block)?;
        call.regs.set_es_bx(block);
        call.answer = Answer::Words;
        // DOS and the child read this field as a segment.
        if let Some(segment) = own_segment.filter(|_| psp == self.client().psp) {
            psp.environment().set(self.memory_mut(), segment);
            call.environment = Some((psp, own));
        }
        Ok(())
    }

    fn is_extended(&self, selector: u16) -> bool {
        self.own_descriptor(selector).is_ok()
    }

    /// A 16-bit client's block is DOS's, with selectors. A 32-bit client's has no environment, and
    /// gives each pointer two doublewords.
    fn exec_block(&self) -> Option<(u16, [FarPtr32; 3])> {
        let at = self.take(ES_EBX);
        let dword = |offset: u32| self.read_client(at.plus(offset)).ok().map(u32::from_le_bytes);
        let pointer = |index: u32| match self.client().is_wide {
            true => Some(FarPtr32::new(dword(index * 8 + 4)? as u16, dword(index * 8)?)),
            false => Some(FarPtr::from_u32(dword(2 + index * 4)?).into()),
        };
        let environment = if self.client().is_wide { 0 } else { dword(0)? as u16 };
        Some((environment, [pointer(0)?, pointer(1)?, pointer(2)?]))
    }

    /// The segment of an environment, or of a copy if DOS cannot reach it.
    fn environment(&mut self, call: &mut Translation, selector: u16) -> Prepared<u16> {
        if let Ok(segment) = self.segment_of(selector) {
            return Ok(segment);
        }
        let start = FarPtr32::new(selector, 0);
        let copy = self.lend(call, start, self.text_length(start, &[0, 0]))?;
        Ok(copy.segment.wrapping_add(copy.offset / 16))
    }
}
