//! Functions 0000h to 000Fh: descriptors.

use rundos_cpu::{Descriptor, FarPtr32};

use super::Host;
use super::error::{DpmiError, DpmiResult, require};
use super::ldt::{self, RESERVED, SELECTOR_STEP, Usage, real_segment};
use crate::pool::PAGE;

/// The greatest limit that can be given in bytes.
const BYTE_LIMIT: u32 = 0xF_FFFF;
// Bits of a descriptor's rights.
const CONFORMING: u16 = 0x0004;
const RING_3: u16 = 0x0060;
/// A selector and its descriptor, in the lists of functions 000Eh and 000Fh.
const LIST_ENTRY: u32 = 10;

impl Host<'_> {
    /// Clients also ask about the host's selectors, such as the stack that a handler is on.
    pub(super) fn known_descriptor(&self, selector: u16) -> DpmiResult<Descriptor> {
        require(self.dpmi.ldt.usage(selector) != Usage::Free, DpmiError::BadSelector)?;
        Ok(self.cpu().descriptor(selector).unwrap_or_default())
    }

    pub(super) fn own_descriptor(&self, selector: u16) -> DpmiResult<Descriptor> {
        require(self.dpmi.ldt.usage(selector) != Usage::Host, DpmiError::BadSelector)?;
        self.known_descriptor(selector)
    }

    pub(super) fn claim_descriptors(&mut self, first: u16, count: u16) {
        let usage = Usage::Client(self.client().id);
        for selector in (0..count).map(|index| first + index * SELECTOR_STEP) {
            self.dpmi.ldt.set_usage(selector, usage);
            self.store_descriptor(selector, Descriptor::new(0, 0, Descriptor::DATA));
        }
    }

    pub(super) fn allocate_descriptors(&mut self, count: u16) -> DpmiResult<u16> {
        require(count > 0, DpmiError::BadValue)?;
        let first = self.dpmi.ldt.find_free(count.into()).ok_or(DpmiError::NoDescriptor)?;
        self.claim_descriptors(first, count);
        Ok(first)
    }

    pub(super) fn allocate_specific_descriptor(&mut self, selector: u16) -> DpmiResult {
        let index = ldt::index_of(selector).filter(|&index| index < RESERVED);
        require(index.is_some(), DpmiError::BadSelector)?;
        require(self.dpmi.ldt.usage(selector) == Usage::Free, DpmiError::NoDescriptor)?;
        self.claim_descriptors(selector, 1);
        Ok(())
    }

    pub(super) fn free_descriptor(&mut self, selector: u16) -> DpmiResult {
        let usage = self.dpmi.ldt.usage(selector);
        require(matches!(usage, Usage::Client(_) | Usage::Tiles(..)), DpmiError::BadSelector)?;
        self.release(selector);
        Ok(())
    }

    pub(super) fn segment_to_descriptor(&mut self, segment: u16) -> DpmiResult<u16> {
        let (usage, wanted) =
            (Usage::Segment(self.client().id), real_segment(segment, Descriptor::DATA));
        let known = self.dpmi.ldt.selectors().find(|&(selector, used)| {
            used == usage && self.cpu().descriptor(selector) == Some(wanted)
        });
        if let Some((selector, _)) = known {
            return Ok(selector);
        }
        let selector = self.new_descriptor(wanted)?;
        self.dpmi.ldt.set_usage(selector, usage);
        Ok(selector)
    }

    pub(super) fn get_selector_increment(&mut self) -> DpmiResult<u16> {
        Ok(SELECTOR_STEP)
    }

    /// Without paging, all memory is locked.
    pub(super) fn lock_selector(&mut self, selector: u16) -> DpmiResult {
        self.own_descriptor(selector).map(drop)
    }

    pub(super) fn get_base(&mut self, selector: u16) -> DpmiResult<u32> {
        Ok(self.known_descriptor(selector)?.base())
    }

    pub(super) fn set_base(&mut self, selector: u16, base: u32) -> DpmiResult {
        self.store_descriptor(selector, self.own_descriptor(selector)?.with_base(base));
        Ok(())
    }

    pub(super) fn set_limit(&mut self, selector: u16, limit: u32) -> DpmiResult {
        let descriptor = self.own_descriptor(selector)?;
        require(limit <= BYTE_LIMIT || limit % PAGE == PAGE - 1, DpmiError::BadValue)?;
        self.store_descriptor(selector, descriptor.with_limit(limit));
        Ok(())
    }

    pub(super) fn set_rights(&mut self, selector: u16, rights: u16) -> DpmiResult {
        self.replace_descriptor(selector, self.own_descriptor(selector)?.with_rights(rights))
    }

    /// A client may have code and data of its own ring, and anything that is not present. Programs
    /// that their extender runs at ring 0 under plain DOS ask for that ring, and mean their own.
    fn replace_descriptor(&mut self, selector: u16, new: Descriptor) -> DpmiResult {
        let new = if new.privilege() == 0 { new.with_rights(new.rights() | RING_3) } else { new };
        let is_plain = !new.is_code() || new.is_readable() && new.rights() & CONFORMING == 0;
        let is_allowed = new.privilege() == 3 && !new.is_system();
        require(is_allowed && (is_plain || !new.is_present()), DpmiError::BadValue)?;
        self.store_descriptor(selector, new);
        Ok(())
    }

    pub(super) fn create_alias(&mut self, selector: u16) -> DpmiResult<u16> {
        const UPPER_RIGHTS: u16 = 0xFF00;
        let original = self.known_descriptor(selector)?;
        let as_data = original.with_rights(original.rights() & UPPER_RIGHTS | Descriptor::DATA);
        self.new_descriptor(if original.is_code() { as_data } else { original })
    }

    pub(super) fn get_descriptor(&mut self, selector: u16, buffer: FarPtr32) -> DpmiResult {
        self.write_client(buffer, &self.known_descriptor(selector)?.0.to_le_bytes())
    }

    pub(super) fn set_descriptor(&mut self, selector: u16, buffer: FarPtr32) -> DpmiResult {
        self.own_descriptor(selector)?;
        self.replace_descriptor(selector, Descriptor(u64::from_le_bytes(self.read_client(buffer)?)))
    }

    pub(super) fn get_descriptors(&mut self, count: u16, list: FarPtr32) -> DpmiResult {
        self.each_listed(count, list, Self::get_descriptor)
    }

    pub(super) fn set_descriptors(&mut self, count: u16, list: FarPtr32) -> DpmiResult {
        self.each_listed(count, list, Self::set_descriptor)
    }

    /// After a failure, CX says how many were done.
    fn each_listed(
        &mut self,
        count: u16,
        list: FarPtr32,
        action: fn(&mut Self, u16, FarPtr32) -> DpmiResult,
    ) -> DpmiResult {
        (0..count).try_for_each(|done| {
            let entry = list.plus(u32::from(done) * LIST_ENTRY);
            self.read_client(entry)
                .and_then(|selector| action(self, u16::from_le_bytes(selector), entry.plus(2)))
                .inspect_err(|_| self.regs_mut().set_cx(done))
        })
    }
}
