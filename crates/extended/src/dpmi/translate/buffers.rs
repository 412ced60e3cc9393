//! The transfer buffer: copies, in DOS memory, of what a client's pointers lead to.

use rundos_cpu::{FarPtr, FarPtr32};
use rundos_dos::DosError;

use super::table::Size;
use super::{Prepared, Shortcut, Translation};
use crate::dpmi::Host;
use crate::dpmi::frames::{REAL_STACK, Sequel};
use crate::dpmi::places::{Place, Pointer};

/// The most that one call takes.
pub const LARGEST_LOAN: u16 = 0x2000;
/// What is left for a handler that calls DOS during such a call.
const RESERVE: u16 = 0x400;
pub const BUFFER: u16 = LARGEST_LOAN + RESERVE;
const END: u16 = REAL_STACK + BUFFER;

/// Only the bytes that the call changes go back, so a size may be generous and needs no direction.
#[derive(Clone)]
pub struct Loan {
    from: FarPtr32,
    copy: FarPtr,
    bytes: Vec<u8>,
}

impl Translation {
    pub(super) fn room(&self) -> u16 {
        END - self.free
    }
}

impl Host<'_> {
    pub(super) fn first_free_offset(&self) -> u16 {
        let mut own =
            self.dpmi.frames.iter().rev().filter(|frame| frame.client == self.client().id);
        let waiting = own.find_map(|frame| match &frame.sequel {
            Sequel::Reflection(call) => Some(call.free),
            _ => None,
        });
        waiting.filter(|&free| END - free >= RESERVE).unwrap_or(REAL_STACK)
    }

    /// The place starts a paragraph.
    pub(super) fn reserve(&self, call: &mut Translation, size: usize) -> Prepared<FarPtr> {
        if size > call.room().into() {
            return Err(Shortcut::Failed(DosError::NotEnoughMemory));
        }
        let place = FarPtr::new(self.client().private_segment, call.free);
        call.free += (size as u16).next_multiple_of(16);
        Ok(place)
    }

    pub(super) fn place(&mut self, call: &mut Translation, bytes: &[u8]) -> Prepared<FarPtr> {
        self.reserve(call, bytes.len()).inspect(|at| self.memory_mut().write(at.linear(), bytes))
    }

    /// What lies beyond the client's segment reads as zeros, and is not written back.
    pub(super) fn lend(
        &mut self,
        call: &mut Translation,
        from: FarPtr32,
        size: u32,
    ) -> Prepared<FarPtr> {
        let copy = self.reserve(call, size as usize)?;
        let bytes = self.read_span(self.span(from, size));
        self.memory_mut().fill(copy.linear(), size as usize, 0);
        self.memory_mut().write(copy.linear(), &bytes);
        call.loans.push(Loan { from, copy, bytes });
        Ok(copy)
    }

    pub(super) fn lend_pointer(
        &mut self,
        call: &mut Translation,
        pointer: Pointer,
        size: Size,
    ) -> Prepared {
        let from = self.take(pointer);
        let size = match size {
            Size::Fixed(size) => size.into(),
            Size::Counted(unit) => u32::from(call.regs.cx()) * u32::from(unit),
            Size::UpToCount => call.regs.cx().min(RESERVE / 2).into(),
            Size::Text(end, spare) => self.text_length(from, &[end]) + u32::from(spare),
        };
        let copy = self.lend(call, from, size)?;
        pointer.set(&mut call.regs, false, copy.into());
        Ok(())
    }

    /// The length up to and with `end`, or to the end of the segment, or more than can be lent.
    pub(super) fn text_length(&self, from: FarPtr32, end: &[u8]) -> u32 {
        let span = self.span(from, BUFFER.into());
        let byte = |at: u32| self.memory().read8(span.start.wrapping_add(at));
        let ends_at = |&at: &u32| (at..).zip(end).all(|(at, &wanted)| byte(at) == wanted);
        (0..span.length).find(ends_at).unwrap_or(span.length) + end.len() as u32
    }

    pub(super) fn take_back(&mut self, loan: &Loan) {
        let span = self.span(loan.from, loan.bytes.len() as u32);
        let now = self.memory().read_vec(loan.copy.linear(), span.length as usize);
        for (at, (&now, _)) in (0..).zip(now.iter().zip(&loan.bytes)).filter(|(_, (a, b))| a != b) {
            self.pc.write_as_processor(span.start.wrapping_add(at), &[now]);
        }
    }
}
