//! Functions 0100h to 0102h: blocks of DOS memory, and the selectors that tile a block.

use rundos_cpu::{Descriptor, Flag, Registers};

use super::Host;
use super::error::{DpmiError, DpmiResult, Unanswered, require};
use super::frames::{RealEntry, Sequel};
use super::ldt::{self, SEGMENT_SIZE, SELECTOR_STEP, Usage};

pub const DOS_VECTOR: u8 = 0x21;

/// Numbered as the DOS function that does it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DosRequest {
    Allocate = 0x48,
    Free = 0x49,
    Resize = 0x4A,
}

pub fn bytes_in(paragraphs: u16) -> u32 {
    u32::from(paragraphs) * 16
}

impl Host<'_> {
    /// A 16-bit client gets a selector for each 64 KiB.
    fn tiles_for(&self, size: u32) -> u16 {
        if self.client().is_wide { 1 } else { size.div_ceil(SEGMENT_SIZE).max(1) as u16 }
    }

    fn tiles_at(&self, first: u16) -> u16 {
        if let Usage::Tiles(_, count) = self.dpmi.ldt.usage(first) { count.into() } else { 1 }
    }

    /// The first selector of a free run that could tile `size` bytes.
    pub(super) fn room_for_tiles(&self, size: u32) -> DpmiResult<u16> {
        Ok(self.dpmi.ldt.find_free(self.tiles_for(size).into()).ok_or(DpmiError::NoDescriptor)?)
    }

    pub(super) fn check_room_to_retile(&self, first: u16, size: u32) -> DpmiResult {
        let index = ldt::index_of(first).ok_or(DpmiError::BadSelector)?;
        let [old, new] = [self.tiles_at(first), self.tiles_for(size)].map(usize::from);
        require(
            new <= old || self.dpmi.ldt.is_free(index + old..index + new),
            DpmiError::NoDescriptor,
        )
    }

    /// The first selector spans the whole block. The others start 64 KiB apart.
    pub(super) fn tile(&mut self, first: u16, base: u32, size: u32) {
        let count = self.tiles_for(size);
        self.release_tiles(first, count);
        self.claim_descriptors(first, count);
        for index in 0..count {
            let offset = u32::from(index) * SEGMENT_SIZE;
            let length = if index == 0 { size } else { (size - offset).min(SEGMENT_SIZE) };
            let descriptor = Descriptor::new(base + offset, length.max(1) - 1, Descriptor::DATA);
            self.store_descriptor(first + index * SELECTOR_STEP, descriptor);
        }
        self.dpmi.ldt.set_usage(first, Usage::Tiles(self.client().id, count as u8));
    }

    pub(super) fn release_tiles(&mut self, first: u16, kept: u16) {
        for index in (kept..self.tiles_at(first)).rev() {
            self.release(first + index * SELECTOR_STEP);
        }
    }

    /// The real-mode segment that starts where a selector does.
    pub(super) fn segment_of(&self, selector: u16) -> DpmiResult<u16> {
        let base = self.own_descriptor(selector)?.base();
        let segment = u16::try_from(base / 16).ok().filter(|_| base.is_multiple_of(16));
        Ok(segment.ok_or(DpmiError::BadSelector)?)
    }

    pub(super) fn allocate_dos_memory(&mut self, paragraphs: u16) -> DpmiResult<(u16, u16)> {
        self.room_for_tiles(bytes_in(paragraphs))?;
        Err(self.ask_dos(DosRequest::Allocate, 0))
    }

    pub(super) fn free_dos_memory(&mut self, selector: u16) -> DpmiResult {
        Err(self.ask_dos(DosRequest::Free, self.segment_of(selector)?))
    }

    pub(super) fn resize_dos_memory(&mut self, paragraphs: u16, selector: u16) -> DpmiResult {
        let segment = self.segment_of(selector)?;
        self.check_room_to_retile(selector, bytes_in(paragraphs))?;
        Err(self.ask_dos(DosRequest::Resize, segment))
    }

    fn ask_dos(&mut self, request: DosRequest, segment: u16) -> Unanswered {
        let mut regs = self.real_registers();
        regs.set_ah(request as u8);
        regs.set_es(segment);
        self.call_real(RealEntry::Vector(DOS_VECTOR), regs, &[], Sequel::DosMemory(request));
        Unanswered::Pending
    }

    pub(super) fn finish_dos_request(&mut self, request: DosRequest, returned: &Registers) {
        self.finish_function(|host| {
            if returned.flag(Flag::Carry) {
                host.regs_mut().set_bx(returned.bx());
                return Err(Unanswered::Failed(returned.ax()));
            }
            let (size, selector) = (bytes_in(host.regs().bx()), host.regs().dx());
            match request {
                DosRequest::Allocate => {
                    let selector = host.room_for_tiles(size)?;
                    host.tile(selector, bytes_in(returned.ax()), size);
                    host.regs_mut().set_ax(returned.ax());
                    host.regs_mut().set_dx(selector);
                }
                DosRequest::Free => host.release_tiles(selector, 0),
                DosRequest::Resize => {
                    host.check_room_to_retile(selector, size)?;
                    host.tile(selector, host.own_descriptor(selector)?.base(), size);
                }
            }
            Ok(())
        });
    }
}
