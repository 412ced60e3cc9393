//! EMS function 57h: moving and exchanging regions.

use rundos_cpu::{FarPtr, Memory};

use super::Ems;
use super::{EmsError, EmsResult, WINDOWS, window_address};
use crate::pages::PAGE_SIZE;
use crate::{Call, State};
use rundos_dos::tables::{Field, view};

const MEGABYTE: usize = 0x10_0000;

view!(RegionSpec {
    0 expanded: u8,
    1 handle: u16,
    3 offset: u16,
    5 segment_or_page: u16,
});

#[derive(Clone, Copy)]
struct Region {
    /// `None` for conventional memory.
    handle: Option<u16>,
    start: usize,
    length: usize,
}

impl Region {
    fn overlaps(self, other: Self) -> bool {
        self.handle == other.handle
            && self.start < other.start + other.length
            && other.start < self.start + self.length
    }

    /// Whether this conventional region shows a part of the expanded one through the frame.
    fn shows(self, expanded: Self, ems: &Ems) -> bool {
        (0..WINDOWS).any(|window| {
            let Some((handle, page)) = ems.map[window] else { return false };
            let base = window_address(window) as usize;
            let start = self.start.max(base);
            let length = (self.start + self.length).min(base + PAGE_SIZE).saturating_sub(start);
            let start = usize::from(page) * PAGE_SIZE + start - base;
            let seen = Self { handle: Some(handle), start, length };
            self.handle.is_none() && length > 0 && seen.overlaps(expanded)
        })
    }

    fn read(self, ems: &Ems, memory: &Memory) -> Vec<u8> {
        match self.handle.and_then(|handle| ems.handles.get(&handle)) {
            Some(handle) => handle.pages.read(self.start, self.length),
            None => memory.read_vec(self.start as u32, self.length),
        }
    }

    fn write(self, ems: &mut Ems, memory: &mut Memory, bytes: &[u8]) {
        let Some(handle) = self.handle.and_then(|handle| ems.handles.get_mut(&handle)) else {
            memory.write(self.start as u32, bytes);
            return ems.map.into_iter().for_each(|mapping| ems.store(memory, mapping));
        };
        handle.pages.write(self.start, bytes);
        (0..WINDOWS).for_each(|window| ems.show(memory, window));
    }
}

impl Call<'_, '_> {
    fn region(&mut self, spec: RegionSpec, length: usize) -> EmsResult<Region> {
        let (offset, place) = (self.get(spec.offset()), self.get(spec.segment_or_page()));
        let (handle, start, size, too_long) = match self.get(spec.expanded()) {
            0 => (None, FarPtr::new(place, offset).linear() as usize, MEGABYTE, EmsError::Wraps),
            1 => {
                let handle = self.get(spec.handle());
                let pages = self.state().ems.handle(handle)?.pages.count();
                if usize::from(offset) >= PAGE_SIZE {
                    return Err(EmsError::BadOffset);
                }
                if usize::from(place) >= pages {
                    return Err(EmsError::BadLogicalPage);
                }
                let start = usize::from(place) * PAGE_SIZE + usize::from(offset);
                (Some(handle), start, pages * PAGE_SIZE, EmsError::BeyondHandle)
            }
            _ => return Err(EmsError::BadMemoryType),
        };
        if start + length > size { Err(too_long) } else { Ok(Region { handle, start, length }) }
    }

    pub(super) fn move_region(&mut self, block: FarPtr, exchange: bool) -> EmsResult {
        let length = self.get::<u32>(Field::at(block)) as usize;
        if length > MEGABYTE {
            return Err(EmsError::TooLong);
        }
        let source = self.region(RegionSpec(block.plus(4)), length)?;
        let target = self.region(RegionSpec(block.plus(11)), length)?;
        let (State { ems, .. }, _, memory) = self.parts();
        if source.shows(target, ems) || target.shows(source, ems) {
            return Err(EmsError::OverlapsFrame);
        }
        let overlapping = source.overlaps(target);
        if exchange && overlapping {
            return Err(EmsError::CannotExchange);
        }
        ems.map.into_iter().for_each(|mapping| ems.store(memory, mapping));
        let moved = source.read(ems, memory);
        if exchange {
            let replaced = target.read(ems, memory);
            source.write(ems, memory, &replaced);
        }
        target.write(ems, memory, &moved);
        if overlapping { Err(EmsError::MovedOverlapping) } else { Ok(()) }
    }
}
