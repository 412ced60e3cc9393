//! Finds where an extender has put a 32-bit program.
//!
//! No loader says so. But once the program runs, its first call shows its code segment, and the
//! symbols know what to look for in memory.

use std::collections::HashSet;

use rundos_cpu::{Cpu, Transfer};
use rundos_dos::tables::Psp;
use rundos_symbols::DebugInfo;

use super::{Program, Symbols};
use crate::Debuggee;
use crate::pointer::Pointer;

/// Waiting slows the run, and no extender takes so many instructions to load a program.
const LONGEST_LOAD: u64 = 200_000_000;
/// Memory is searched when calls first reach a piece of code of this size.
const PIECE_SIZE: u32 = 0x1000;
const CONVENTIONAL_END: u32 = 0xA_0000;

#[derive(Clone, Debug)]
pub(crate) struct Flat {
    /// Offset 0 of the program's code segment, and of its data segment.
    pub code: Pointer,
    pub data: Pointer,
    /// The offset of each region in those segments.
    pub offsets: Vec<Option<u32>>,
}

/// How far the search for a program has got.
#[derive(Clone, Debug, Default)]
pub(crate) struct Search {
    pub found: Option<Flat>,
    tried: HashSet<u32>,
    is_given_up: bool,
}

fn find(info: &DebugInfo, machine: &dyn Debuggee, code: Pointer) -> Option<Flat> {
    let cpu = machine.cpu();
    // A program of one region is at offset 0, and an extender's own 32-bit code is not.
    let memory = match info.regions.len() {
        1 if code.base < CONVENTIONAL_END => return None,
        1 => Vec::new(),
        _ => {
            let end = machine.client_end().clamp(CONVENTIONAL_END, cpu.memory.size());
            cpu.memory.read_vec(0, end as usize)
        }
    };
    let offset = |base: u32| base.wrapping_sub(code.base);
    let offsets = info.regions.iter().map(|region| region.base(code.base, &memory).map(offset));
    let offsets: Vec<_> = offsets.collect();
    let mut regions = info.regions.iter().zip(&offsets);
    let runs_there = info.regions.len() == 1
        || regions.any(|(region, start)| {
            start.is_some_and(|start| region.extent.contains(&code.offset.wrapping_sub(start)))
        });
    let code = code.with_offset(0);
    let mut data = [cpu.regs.ds(), cpu.regs.ss()].into_iter().map(|it| code.beside(cpu, it, 0));
    let data = data.find(|data| data.base == code.base && data.is_wide).unwrap_or(code);
    runs_there.then_some(Flat { code, data, offsets })
}

impl Program {
    fn is_sought(&self) -> bool {
        self.search.found.is_none() && !self.search.is_given_up
    }
}

impl Symbols {
    /// The current process and its parent, whose stub may have started it as the extender.
    fn lineage(machine: &dyn Debuggee) -> [Psp; 2] {
        let psp = machine.current_psp();
        [psp, Psp(psp.parent().get(machine.memory()))]
    }

    /// A descriptor has changed. Says whether the program that runs has moved with it.
    pub fn follow_segments(&mut self, machine: &dyn Debuggee) -> bool {
        let is_placed =
            |psp: &Psp| self.programs.process(*psp).is_some_and(|it| it.search.found.is_some());
        let program = Self::lineage(machine)
            .into_iter()
            .find(is_placed)
            .and_then(|psp| self.programs.process_mut(psp));
        let flat = program.and_then(|program| program.search.found.as_mut());
        flat.is_some_and(|flat| flat.follow(machine.cpu()))
    }

    /// Whether a process has 32-bit symbols that have no place yet.
    pub(super) fn has_unplaced(&self) -> bool {
        let mut wide = self.images().filter(|image| image.info.is_32_bit);
        wide.any(|image| image.program.as_ref().is_some_and(Program::is_sought))
    }

    /// Looks for the current process where the processor is. Says whether the search is over.
    pub fn search(&mut self, machine: &dyn Debuggee, at: Pointer) -> bool {
        let wide = Self::lineage(machine).into_iter().find_map(|psp| {
            let image = self.image_of(self.programs.process(psp)?)?;
            image.info.is_32_bit.then(|| (psp, image.info.clone()))
        });
        let Some((psp, info)) = wide else { return false };
        let Some(program) = self.programs.process_mut(psp).filter(|it| it.is_sought()) else {
            return false;
        };
        let search = &mut program.search;
        if at.is_protected && at.is_wide && search.tried.insert(at.linear() / PIECE_SIZE) {
            search.found = find(&info, machine, at);
        }
        search.is_given_up = machine.cpu().instructions() - program.loaded_at > LONGEST_LOAD;
        !program.is_sought()
    }

    pub fn search_after(&mut self, machine: &dyn Debuggee, transfer: Transfer) -> bool {
        self.is_searching && self.search(machine, Pointer::ends(machine.cpu(), transfer)[1])
    }
}

impl Flat {
    /// A program that grows may move, and its segments with it. Says whether it has.
    fn follow(&mut self, cpu: &Cpu) -> bool {
        let Some(now) = Pointer::protected(cpu, self.code.segment, 0) else { return false };
        let has_moved = now.base != self.code.base;
        (self.code.base, self.data.base) = (now.base, now.base);
        has_moved
    }
}
