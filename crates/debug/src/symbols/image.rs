//! The symbols of one program, and where its parts are now.

use std::ops::Range;
use std::rc::Rc;

use rundos_cpu::Cpu;
use rundos_symbols::{Address, DebugInfo, Function, Language, Line, base_name};

use super::flat::Flat;
use super::{Program, lookup};
use crate::pointer::Pointer;

/// A place in a program, wherever that is loaded and whether or not its overlay is.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub info: Rc<DebugInfo>,
    pub address: Address,
}

impl PartialEq for Site {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.info, &other.info) && self.address == other.address
    }
}

impl Eq for Site {}

impl Site {
    pub fn function(&self) -> Option<&Function> {
        self.info.function_at(self.address)
    }

    pub fn line(&self) -> Option<&Line> {
        self.info.line_at(self.address)
    }

    /// `hello.c:5`.
    pub fn file_and_line(&self) -> Option<String> {
        let line = self.line()?;
        Some(format!("{}:{}", base_name(&self.info.files[line.file]), line.number))
    }

    /// The function, or else the label, that this is in, and the distance from its start.
    pub fn nearest(&self) -> Option<(&str, u32)> {
        let label = self.info.label_at(self.address).map(|label| (&*label.name, label.address));
        let function = self.function().map(|function| (&*function.name, function.span.start));
        let (name, start) = label.into_iter().chain(function).max_by_key(|(_, start)| *start)?;
        Some((name, self.address.distance_from(start)?))
    }

    /// Whether going from `earlier` to here is going on with one line. Going back is a new turn
    /// of a loop.
    pub fn continues(&self, earlier: &Self) -> bool {
        let line = |site: &Self| site.line().map(|line| (line.file, line.number));
        Rc::ptr_eq(&self.info, &earlier.info)
            && line(self) == line(earlier)
            && earlier.address < self.address
    }

    pub fn is_past_prologue(&self) -> bool {
        self.function().is_none_or(|function| self.address >= body(&self.info, function))
    }

    /// Whether a step by line may end here.
    pub fn is_line_stop(&self) -> bool {
        is_line_stop(&self.info, self.address)
    }
}

/// Where the source of a function begins. What an assembly routine does first, its author wrote.
pub(super) fn body(info: &DebugInfo, function: &Function) -> Address {
    let start = function.span.start;
    let is_written_out = info.modules[function.module].language == Language::Assembly
        && info.line_at(start).is_some_and(|line| line.span.size < function.prologue_size);
    if is_written_out { start } else { function.body() }
}

fn is_line_stop(info: &DebugInfo, address: Address) -> bool {
    let body = info.function_at(address).map(|function| body(info, function));
    info.line_at(address).is_some_and(|line| {
        body == Some(address) || line.span.start == address && body.is_none_or(|b| b < address)
    })
}

#[derive(Clone)]
pub(crate) struct Image {
    pub info: Rc<DebugInfo>,
    /// `None` for symbols that the user has placed at a segment.
    pub program: Option<Program>,
    /// The linear address that the image's own addresses count from.
    pub origin: u32,
    /// The linear address of each region, while it is in memory.
    bases: Vec<Option<u32>>,
}

impl Image {
    pub(super) fn new(info: Rc<DebugInfo>, program: Option<Program>, segment: u16) -> Self {
        let bases = vec![None; info.regions.len()];
        let mut image = Self { info, program, origin: u32::from(segment) << 4, bases };
        if let Some(Flat { code, offsets, .. }) = image.flat().cloned() {
            image.origin = code.base;
            image.bases = offsets.iter().map(|&it| Some(code.base.wrapping_add(it?))).collect();
        }
        image
    }

    fn flat(&self) -> Option<&Flat> {
        self.program.as_ref()?.search.found.as_ref().filter(|_| self.info.is_32_bit)
    }

    /// Looks where the regions are, and says whether any has come, gone or moved.
    pub(super) fn follow(&mut self, cpu: &Cpu) -> bool {
        let mut has_changed = false;
        let regions = self.info.regions.iter().zip(&mut self.bases);
        for (region, base) in regions.filter(|_| !self.info.is_32_bit) {
            let now = region.base(self.origin, cpu.memory.bytes());
            has_changed |= std::mem::replace(base, now) != now;
        }
        has_changed
    }

    /// The bytes whose writing may mean that an overlay has come, gone or moved.
    pub(super) fn signs(&self) -> impl Iterator<Item = Range<u32>> {
        let signs = self.info.regions.iter().map(|region| region.signs(self.origin));
        signs.filter(|signs| !signs.is_empty())
    }

    pub fn site(&self, address: Address) -> Site {
        Site { info: self.info.clone(), address }
    }

    /// Where an address is now, unless its overlay is out of memory.
    pub fn place(&self, address: Address) -> Option<Pointer> {
        let base = (*self.bases.get(usize::from(address.region))?)?;
        if let Some(Flat { code, .. }) = self.flat() {
            return Some(code.with_offset(base.wrapping_sub(code.base)).plus(address.position()));
        }
        let segment = ((base >> 4) as u16).wrapping_add(address.segment);
        Some(Pointer::real(segment, 0).onward(address.offset.saturating_add(base & 15)))
    }

    /// The same, but for the selector.
    pub fn place_data(&self, address: Address) -> Option<Pointer> {
        let at = self.place(address)?;
        Some(self.flat().map_or(at, |flat| flat.data.with_offset(at.offset)))
    }

    /// The address at `linear`, if that is in an overlay or in the 32-bit part.
    pub(super) fn part_at(&self, linear: u32) -> Option<Address> {
        let mut regions = self.info.regions.iter().zip(&self.bases).zip(0..);
        regions.find_map(|((region, base), number)| {
            let address = Address::at(number, linear.wrapping_sub((*base)?));
            let is_flat = self.info.is_32_bit && self.info.regions.len() == 1;
            let is_inside = region.extent.contains(&address.offset)
                || is_flat && self.info.label_at(address).is_some();
            is_inside.then_some(address)
        })
    }

    pub(super) fn overlay_at(&self, linear: u32) -> Option<Address> {
        let is_overlay = |at: &Address| self.info.regions[usize::from(at.region)].is_overlay();
        (self.bases.len() > 1).then(|| self.part_at(linear).filter(is_overlay))?
    }

    pub fn locate(&self, linear: u32) -> Option<Address> {
        let own = || Some(Address::at(0, linear.checked_sub((*self.bases.first()?)?)?));
        self.part_at(linear).or_else(|| own().filter(|_| !self.info.is_32_bit))
    }

    /// The places for a breakpoint on a function, a label, or a line written `FILE:LINE`.
    pub fn find_code(&self, name: &str) -> Vec<Address> {
        find_code(&self.info, name)
    }

    /// The linear addresses at which a step by line may end.
    pub fn line_stops(&self) -> impl Iterator<Item = u32> {
        let bodies = self.info.functions.iter().map(|function| body(&self.info, function));
        let starts = self.info.lines.iter().map(|line| line.span.start);
        bodies.chain(starts).filter_map(|address| Some(self.place(address)?.linear()))
    }
}

pub(crate) fn file_and_line(name: &str) -> Option<(&str, u32)> {
    name.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)))
}

pub(super) fn find_code(info: &DebugInfo, name: &str) -> Vec<Address> {
    let past_prologue = |address: Address| {
        info.function_at(address).map_or(address, |function| address.max(body(info, function)))
    };
    let Some((file, number)) = file_and_line(name) else {
        let starts = lookup::functions(info, name).into_iter().map(|it| it.span.start);
        let places: Vec<_> = starts.map(past_prologue).collect();
        return if places.is_empty() { lookup::labels(info, name) } else { places };
    };
    // A line such as the head of a loop has several runs of code, and the first stands for it.
    let mut places: Vec<_> =
        info.find_lines(file, number).iter().map(|line| past_prologue(line.span.start)).collect();
    places.dedup_by_key(|address| info.function_at(*address).map(|function| function.span.start));
    places
}
