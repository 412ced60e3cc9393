//! Pages that instructions of protected mode may not touch, or not write. Addresses stay physical.

use std::ops::Range;

use super::{Memory, READ_ONLY};
use crate::Exception;
use crate::log::Change;
use crate::op::vector;

// The error code of a page fault.
const WAS_PRESENT: u16 = 1;
const BY_WRITE: u16 = 2;
const IN_RING_3: u16 = 4;

/// A run of pages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Protection {
    pub range: Range<u32>,
    pub is_readable: bool,
}

impl Memory {
    /// Each costs every later change of the map a little time.
    pub const MAX_PROTECTIONS: usize = 1024;

    /// Whether a list is one that [`Self::set_protections`] takes: in order, and in extended memory.
    pub(crate) fn takes_protections(&self, list: &[Protection]) -> bool {
        let ends = list.iter().flat_map(|it| [it.range.start, it.range.end]);
        list.len() <= Self::MAX_PROTECTIONS
            && [Self::LOW_SIZE].into_iter().chain(ends).chain([self.size]).is_sorted()
    }

    /// Replaces all protections. The machine's own reads and writes ignore them.
    pub fn set_protections(&mut self, list: &[Protection]) {
        debug_assert!(self.takes_protections(list));
        if list == self.protections {
            return;
        }
        self.thaw();
        let old = self.logged(Change::Protections(list.to_vec()), |this| {
            std::mem::replace(&mut this.protections, list.to_vec())
        });
        let lacks = |list: &[Protection], one: &Protection| {
            let at = list.partition_point(|other| other.range.start < one.range.start);
            list.get(at) != Some(one)
        };
        for gone in old.iter().filter(|&one| one.is_readable && lacks(list, one)) {
            self.mark(gone.range.clone(), READ_ONLY, false);
        }
        for new in list.iter().filter(|one| lacks(&old, one)) {
            match new.is_readable {
                true => self.mark(new.range.clone(), READ_ONLY, true),
                false => self.note_overwrite(new.range.clone(), false),
            }
        }
        self.measure_reach();
    }

    /// The address of the last page fault, which is CR2.
    pub fn fault_address(&self) -> u32 {
        self.fault_address.get()
    }

    #[inline]
    pub(crate) fn check_pages(
        &self,
        linear: u32,
        length: u32,
        write: bool,
    ) -> Result<(), Exception> {
        let first = self.protections.partition_point(|it| it.range.end <= linear);
        let end = linear.saturating_add(length);
        let mut touched = self.protections[first..].iter().take_while(|it| it.range.start < end);
        let Some(denied) = touched.find(|it| write || !it.is_readable) else { return Ok(()) };
        self.fault_address.set(denied.range.start.max(linear));
        let error_code = IN_RING_3
            | (BY_WRITE * u16::from(write))
            | (WAS_PRESENT * u16::from(denied.is_readable));
        Err(Exception { vector: vector::PAGE_FAULT, error_code })
    }
}
