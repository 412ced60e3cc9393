//! Expanded memory: its handles, and the four windows of the page frame.
//!
//! Mapping copies, so that plain memory needs no indirection. While a page is in several windows,
//! the processor repeats each write in the others.

mod calls;
mod regions;
mod system;

use std::collections::BTreeMap;
use std::ops::Range;

use rundos_cpu::{FarPtr, Memory};

use crate::pages::{PAGE_SIZE, Pages};

/// The segment of the page frame.
pub const FRAME: u16 = 0xE000;
pub const TOTAL_PAGES: u16 = 1024;
pub const HANDLES: u16 = 255;
pub const WINDOWS: usize = 4;

/// What a recording knows a page by. The pages of different handles should seldom share a number.
fn bank_number(handle: u16, page: u16) -> u16 {
    handle.wrapping_mul(633).wrapping_add(page)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EmsError {
    BadHandle = 0x83,
    BadFunction = 0x84,
    OutOfHandles = 0x85,
    MapStillSaved = 0x86,
    MoreThanExist = 0x87,
    MoreThanFree = 0x88,
    ZeroPages = 0x89,
    BadLogicalPage = 0x8A,
    BadWindow = 0x8B,
    AlreadySaved = 0x8D,
    NothingSaved = 0x8E,
    BadSubfunction = 0x8F,
    BadAttribute = 0x90,
    NotSupported = 0x91,
    MovedOverlapping = 0x92,
    BeyondHandle = 0x93,
    OverlapsFrame = 0x94,
    BadOffset = 0x95,
    TooLong = 0x96,
    CannotExchange = 0x97,
    BadMemoryType = 0x98,
    NoSuchSets = 0x9C,
    NameNotFound = 0xA0,
    NameTaken = 0xA1,
    Wraps = 0xA2,
    BadMap = 0xA3,
    AccessDenied = 0xA4,
}

pub type EmsResult<T = ()> = Result<T, EmsError>;

/// A handle and one of its pages.
pub type Mapping = Option<(u16, u16)>;

#[derive(Clone, Default)]
pub struct Handle {
    pub pages: Pages,
    pub name: [u8; 8],
    pub saved_map: Option<[Mapping; WINDOWS]>,
}

#[derive(Clone)]
pub struct Ems {
    pub handles: BTreeMap<u16, Handle>,
    pub map: [Mapping; WINDOWS],
    /// What the processor has been told to repeat.
    mirrors: Vec<(Range<u32>, u32)>,
    system: system::System,
}

impl Default for Ems {
    fn default() -> Self {
        Self {
            handles: [(0, Handle::default())].into(),
            map: [None; WINDOWS],
            mirrors: Vec::new(),
            system: Default::default(),
        }
    }
}

pub fn window_segment(window: usize) -> u16 {
    FRAME + (window * PAGE_SIZE / 16) as u16
}

pub fn window_at(segment: u16) -> EmsResult<usize> {
    (0..WINDOWS).find(|&window| window_segment(window) == segment).ok_or(EmsError::BadWindow)
}

pub fn window_address(window: usize) -> u32 {
    FarPtr::new(window_segment(window), 0).linear()
}

impl Ems {
    pub fn paged_bytes(&self) -> usize {
        self.handles.values().map(|handle| handle.pages.share()).sum()
    }

    pub fn free_pages(&self) -> u16 {
        TOTAL_PAGES - self.handles.values().map(|handle| handle.pages.count() as u16).sum::<u16>()
    }

    pub fn handle(&mut self, handle: u16) -> EmsResult<&mut Handle> {
        self.handles.get_mut(&handle).ok_or(EmsError::BadHandle)
    }

    fn check_room(&self, wanted: u16, held: u16) -> EmsResult {
        match wanted {
            _ if wanted > TOTAL_PAGES => Err(EmsError::MoreThanExist),
            _ if wanted > self.free_pages() + held => Err(EmsError::MoreThanFree),
            _ => Ok(()),
        }
    }

    pub fn allocate(&mut self, pages: u16) -> EmsResult<u16> {
        self.check_room(pages, 0)?;
        let handle = (1..HANDLES).find(|handle| !self.handles.contains_key(handle));
        let handle = handle.ok_or(EmsError::OutOfHandles)?;
        self.handles.entry(handle).or_default().pages.resize(pages.into());
        Ok(handle)
    }

    pub fn resize(&mut self, handle: u16, pages: u16) -> EmsResult {
        let held = self.handle(handle)?.pages.count() as u16;
        self.check_room(pages, held)?;
        self.handle(handle)?.pages.resize(pages.into());
        for mapping in &mut self.map {
            mapping.take_if(|&mut (owner, page)| owner == handle && page >= pages);
        }
        Ok(())
    }

    /// Handle 0 belongs to the system, and only loses its pages.
    pub fn release(&mut self, handle: u16) -> EmsResult {
        if self.handle(handle)?.saved_map.is_some() {
            return Err(EmsError::MapStillSaved);
        }
        self.resize(handle, 0)?;
        if handle != 0 {
            self.handles.remove(&handle);
        }
        Ok(())
    }

    /// Page FFFFh stands for no page.
    pub fn mapping(&mut self, handle: u16, page: u16) -> EmsResult<Mapping> {
        match self.handle(handle)?.pages.count() {
            _ if page == 0xFFFF => Ok(None),
            count if usize::from(page) < count => Ok(Some((handle, page))),
            _ => Err(EmsError::BadLogicalPage),
        }
    }

    pub fn map_window(
        &mut self,
        memory: &mut Memory,
        window: usize,
        mapping: Mapping,
    ) -> EmsResult {
        let old = *self.map.get(window).ok_or(EmsError::BadWindow)?;
        let aliased = self.mirrors.is_empty()
            && self.map.iter().filter(|&&other| other == mapping).count() > 1;
        if old == mapping && !aliased {
            return Ok(());
        }
        self.store(memory, old);
        self.store(memory, mapping);
        self.map[window] = mapping;
        self.show(memory, window);
        Ok(())
    }

    /// Restores a saved map. Pages that have been released since come back as no page.
    pub fn map_saved(&mut self, memory: &mut Memory, window: usize, saved: Mapping) -> EmsResult {
        let mapping = saved.and_then(|(handle, page)| self.mapping(handle, page).ok()?);
        self.map_window(memory, window, mapping)
    }

    /// Takes what the guest has written to a page, in any window, back to the page.
    pub fn store(&mut self, memory: &mut Memory, mapping: Mapping) {
        let Some((handle, page)) = mapping else { return };
        let window = self.map.iter().position(|&shown| shown == mapping);
        if let (Some(owner), Some(window)) = (self.handles.get_mut(&handle), window) {
            let bytes = memory.read_vec(window_address(window), PAGE_SIZE);
            owner.pages.write(usize::from(page) * PAGE_SIZE, &bytes);
            memory.bank_out(bank_number(handle, page), window_address(window));
        }
    }

    /// Makes the windows that show the same page act as the same memory.
    pub fn join_windows(&mut self, memory: &mut Memory) {
        let pairs = (0..WINDOWS).flat_map(|from| (0..WINDOWS).map(move |to| (from, to)));
        let shared = pairs.filter(|&(from, to)| {
            from != to && self.map[from].is_some() && self.map[from] == self.map[to]
        });
        let mirrors = shared
            .map(|(from, to)| (window_address(from)..window_address(from + 1), window_address(to)));
        self.set_mirrors(memory, mirrors.collect());
    }

    fn set_mirrors(&mut self, memory: &mut Memory, mirrors: Vec<(Range<u32>, u32)>) {
        if mirrors != self.mirrors {
            memory.set_mirrors(&mirrors);
            self.mirrors = mirrors;
        }
    }

    pub fn show(&mut self, memory: &mut Memory, window: usize) {
        self.set_mirrors(memory, Vec::new());
        if let Some((number, page)) = self.map[window]
            && let Some(handle) = self.handles.get(&number)
        {
            let bytes = handle.pages.read(usize::from(page) * PAGE_SIZE, PAGE_SIZE);
            memory.bank_in(bank_number(number, page), window_address(window), &bytes);
        }
    }
}
