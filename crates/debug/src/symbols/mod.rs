//! The programs in memory, and the names that their maps give to addresses.

mod map;

use std::collections::HashMap;
use std::ops::Range;

use rundos_cpu::FarPtr;
use rundos_dos::tables::{Mcb, Psp};
use rundos_dos::{Exit, ExitKind, Location, Machine};
use rundos_roms::CodePage;

pub(crate) use map::{MAX_MAP_SIZE, SymbolMap};

use crate::escape;

/// Far more overlays than fit in memory at once.
const MAX_PROGRAMS: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub location: Location,
    /// Without the extension.
    pub name: String,
    pub load_segment: u16,
    /// Linear addresses.
    pub extent: Range<u32>,
    /// Its own prefix, or for an overlay that of the process that loaded it.
    pub psp: u16,
    pub is_overlay: bool,
}

impl Program {
    fn map_location(&self) -> Location {
        let mut location = self.location.clone();
        if let Some(name) = location.names.last_mut() {
            name.0[8..].copy_from_slice(b"MAP");
        }
        location
    }

    /// The segment that the addresses of `map` count from. In a .COM program they include the PSP.
    fn base(&self, map: &SymbolMap) -> u16 {
        let is_com = self.location.name().extension() == b"COM"
            && map.entry.is_none_or(|entry| entry == FarPtr::new(0, 0x100));
        self.load_segment.wrapping_sub(if is_com { Psp::PARAGRAPHS } else { 0 })
    }
}

#[derive(Default)]
pub(crate) struct Symbols {
    /// Oldest first. This part belongs to a moment of the run; the maps hold for all of it.
    pub programs: Vec<Program>,
    /// By the program's location; `None` once it is known that there is no map.
    maps: HashMap<Location, Option<SymbolMap>>,
    /// Maps that the user has placed at a segment.
    placed: Vec<(SymbolMap, u16)>,
}

impl Symbols {
    /// `size` is that of the file, which is all there is to know about an overlay's extent.
    pub fn program_loaded(
        &mut self,
        machine: &Machine,
        location: &Location,
        psp: Option<u16>,
        load_segment: u16,
        size: usize,
    ) {
        let linear = |segment| FarPtr::new(segment, 0).linear();
        let extent = match psp {
            Some(psp) => linear(psp)..linear(Psp(psp).memory_top().get(machine.memory())),
            None => linear(load_segment)..linear(load_segment).saturating_add(size as u32),
        };
        self.programs.retain(|old| old.load_segment != load_segment || !old.is_overlay);
        if self.programs.len() == MAX_PROGRAMS {
            self.programs.remove(0);
        }
        self.programs.push(Program {
            location: location.clone(),
            name: escape::name(location.name().base(), machine.code_page()),
            load_segment,
            extent,
            psp: psp.unwrap_or(machine.current_psp().0),
            is_overlay: psp.is_none(),
        });
    }

    pub fn process_ended(&mut self, machine: &Machine, psp: u16, exit: Exit) {
        if exit.kind != ExitKind::Resident {
            return self.programs.retain(|program| program.psp != psp);
        }
        let end = Mcb::of_block(psp).end(machine.memory()).unwrap_or(psp);
        for program in self.programs.iter_mut().filter(|p| p.psp == psp && !p.is_overlay) {
            program.extent.end = FarPtr::new(end, 0).linear();
        }
    }

    /// Reads the maps beside the programs that have none yet, and says what was wrong with any.
    pub fn load_maps(
        &mut self,
        page: CodePage,
        mut read: impl FnMut(&Location) -> Option<Vec<u8>>,
    ) -> Vec<String> {
        let mut problems = Vec::new();
        for program in &self.programs {
            self.maps.entry(program.location.clone()).or_insert_with(|| {
                let parsed = SymbolMap::parse(&read(&program.map_location())?, page);
                let complain = |error| format!("ignoring {}.MAP: {error}", program.name);
                parsed.map_err(|error| problems.push(complain(error))).ok()
            });
        }
        problems
    }

    /// Gives a map to the program at `location`, in place of the one that it had.
    pub fn assign(&mut self, location: Location, map: SymbolMap) {
        self.maps.insert(location, Some(map));
    }

    pub fn place(&mut self, map: SymbolMap, segment: u16) {
        self.placed.push((map, segment));
    }

    pub fn map_of(&self, program: &Program) -> Option<(&SymbolMap, u16)> {
        let map = self.maps.get(&program.location)?.as_ref()?;
        Some((map, program.base(map)))
    }

    pub fn program_at(&self, linear: u32) -> Option<&Program> {
        self.programs.iter().rfind(|program| program.extent.contains(&linear))
    }

    pub fn process(&self, psp: Psp) -> Option<&Program> {
        self.programs.iter().rfind(|program| program.psp == psp.0 && !program.is_overlay)
    }

    pub fn process_name(&self, machine: &Machine, psp: Psp) -> String {
        match self.process(psp) {
            Some(program) => program.name.clone(),
            None if psp == machine.root_psp() => "rundos".to_owned(),
            None => format!("{:04X}", psp.0),
        }
    }

    /// Each map with the segment that it counts from, the newest first.
    pub fn maps(&self) -> impl Iterator<Item = (&SymbolMap, u16)> {
        let own = self.programs.iter().rev().filter_map(|program| self.map_of(program));
        self.placed_maps().chain(own)
    }

    fn placed_maps(&self) -> impl Iterator<Item = (&SymbolMap, u16)> {
        self.placed.iter().rev().map(|(map, segment)| (map, *segment))
    }

    /// The address of a symbol, or of a source line written `FILE:LINE`.
    pub fn find(&self, name: &str) -> Option<FarPtr> {
        let line = name.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)));
        self.maps().find_map(|(map, base)| {
            let found = match line {
                Some((file, line)) => map.find_line(file, line),
                None => map.find(name),
            };
            found.map(|address| relocated(address, base))
        })
    }

    /// The map that covers `linear`, and the address within it.
    fn map_at(&self, linear: u32) -> Option<(&SymbolMap, u32)> {
        let own = self.program_at(linear).and_then(|program| self.map_of(program));
        self.placed_maps().chain(own).find_map(|(map, base)| {
            let within = linear.checked_sub(u32::from(base) << 4)?;
            map.covering(within).map(|_| (map, within))
        })
    }

    /// The nearest symbol at or before `linear`, and the distance from it.
    pub fn nearest(&self, linear: u32) -> Option<(&str, u32)> {
        let (map, within) = self.map_at(linear)?;
        map.covering(within).map(|symbol| (symbol.name.as_str(), within - symbol.address.linear()))
    }

    /// `_main+1B`.
    pub fn label(&self, linear: u32) -> Option<String> {
        self.nearest(linear).map(|(name, distance)| match distance {
            0 => name.to_owned(),
            _ => format!("{name}+{distance:X}"),
        })
    }

    /// `1A2B:001B <_main+B, hello.c:5>`, as far as that is known.
    pub fn describe(&self, address: FarPtr) -> String {
        let line = self.map_at(address.linear()).and_then(|(map, within)| map.line(within));
        match (self.label(address.linear()), line) {
            (Some(label), Some(line)) => format!("{address} <{label}, {line}>"),
            (Some(label), None) => format!("{address} <{label}>"),
            _ => address.to_string(),
        }
    }
}

pub(crate) fn relocated(address: FarPtr, base: u16) -> FarPtr {
    FarPtr::new(address.segment.wrapping_add(base), address.offset)
}

/// `C:\DIR\NAME.EXT`, not yet escaped.
pub(crate) fn dos_path(location: &Location, page: CodePage) -> String {
    page.decode_all(&location.text())
}
