//! The programs in memory.

use std::collections::HashMap;
use std::ops::Range;

use rundos_cpu::FarPtr;
use rundos_dos::tables::{Mcb, Psp};
use rundos_dos::{Exit, ExitKind, Location};

use super::flat::Search;
use crate::Debuggee;
use crate::escape;

/// Far more overlays than fit in memory at once.
const MAX_PROGRAMS: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub location: Location,
    /// How often its file has been written and loaded again during the run.
    pub edition: u32,
    /// Without the extension.
    pub name: String,
    pub load_segment: u16,
    /// Linear addresses.
    pub extent: Range<u32>,
    /// The part that came from its file, or a little more.
    pub image: Range<u32>,
    /// Its own prefix, or for an overlay that of the process that loaded it.
    pub psp: u16,
    pub is_overlay: bool,
    /// The instruction count.
    pub loaded_at: u64,
    /// For its 32-bit part.
    pub search: Search,
}

impl Program {
    pub fn is_com(&self) -> bool {
        self.location.name().extension() == b"COM"
    }

    /// The segment that a linker counts from. In a .COM program that is the PSP.
    pub fn origin(&self) -> u16 {
        self.load_segment.wrapping_sub(if self.is_com() { Psp::PARAGRAPHS } else { 0 })
    }
}

/// This belongs to a moment of the run.
#[derive(Clone, Default)]
pub(crate) struct Programs {
    /// Oldest first.
    pub list: Vec<Program>,
    /// Of each file that has been loaded, its edition and whether it has been written since.
    editions: HashMap<Location, (u32, bool)>,
}

impl Programs {
    /// `size` is that of the file, which is all there is to know about an overlay's extent.
    pub fn loaded(
        &mut self,
        machine: &dyn Debuggee,
        location: &Location,
        psp: Option<u16>,
        load_segment: u16,
        size: usize,
    ) {
        let linear = |segment| FarPtr::new(segment, 0).linear();
        let image = linear(load_segment)..linear(load_segment).saturating_add(size as u32);
        let extent = match psp {
            Some(psp) => linear(psp)..linear(Psp(psp).memory_top().get(machine.memory())),
            None => image.clone(),
        };
        self.list.retain(|old| old.load_segment != load_segment || !old.is_overlay);
        if self.list.len() == MAX_PROGRAMS {
            self.list.remove(0);
        }
        let (edition, is_written) = self.editions.entry(location.clone()).or_default();
        *edition += u32::from(std::mem::take(is_written));
        self.list.push(Program {
            location: location.clone(),
            edition: *edition,
            name: escape::name(location.name().base(), machine.code_page()),
            load_segment,
            extent,
            image,
            psp: psp.unwrap_or(machine.current_psp().0),
            is_overlay: psp.is_none(),
            loaded_at: machine.cpu().instructions(),
            search: Search::default(),
        });
    }

    #[inline]
    pub fn file_written(&mut self, location: &Location) {
        if matches!(&location.name().0[8..], b"EXE" | b"COM")
            && let Some((_, is_written)) = self.editions.get_mut(location)
        {
            *is_written = true;
        }
    }

    pub fn ended(&mut self, machine: &dyn Debuggee, psp: u16, exit: Exit) {
        if exit.kind != ExitKind::Resident {
            return self.list.retain(|program| program.psp != psp);
        }
        let end = Mcb::of_block(psp).end(machine.memory()).unwrap_or(psp);
        for program in self.list.iter_mut().filter(|p| p.psp == psp && !p.is_overlay) {
            program.extent.end = FarPtr::new(end, 0).linear();
        }
    }

    pub(super) fn process_mut(&mut self, psp: Psp) -> Option<&mut Program> {
        self.list.iter_mut().rfind(|program| program.psp == psp.0 && !program.is_overlay)
    }

    pub fn process(&self, psp: Psp) -> Option<&Program> {
        self.list.iter().rfind(|program| program.psp == psp.0 && !program.is_overlay)
    }
}
