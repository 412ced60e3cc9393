//! Counts the instructions that each routine runs.

use std::collections::HashMap;

use rundos_cpu::{DebugControl, FarPtr};
use rundos_pc::ROM_SEGMENT;

use crate::call_stack::{self, CallStack};
use crate::run::{Finished, Run};
use crate::symbols::Symbols;

const SHOWN_ROUTINES: usize = 25;
/// Code that makes no calls is sampled this often. A prime keeps clear of the lengths of loops.
const SAMPLE_PERIOD: u64 = 251;

#[derive(Clone, Copy, Default)]
struct Cost {
    instructions: u64,
    calls: u64,
}

#[derive(Default)]
struct Profile {
    /// By the entry of the routine in progress and the place in it. An address means something
    /// only while the same programs are in memory.
    recent: HashMap<(Option<FarPtr>, FarPtr), Cost>,
    /// By program and routine.
    totals: HashMap<(String, String), Cost>,
}

impl Run<'_> {
    /// Runs the program to its end, and reports its hottest routines.
    pub fn profile(mut self) -> Finished {
        self.wants_maps = true;
        self.set_control(
            DebugControl { stop_on_transfers: true, ..DebugControl::default() },
            false,
        );
        let (mut profile, mut stack) = (Profile::default(), CallStack::default());
        let mut programs = Vec::new();
        for round in 0_u32.. {
            let (before, start) = (self.now(), self.machine.pc.cpu.regs.cs_ip());
            let events = self.advance(before + SAMPLE_PERIOD);
            let cpu = &self.machine.pc.cpu;
            let first = call_stack::transfers(&events.stops).next();
            let at = first.map_or(start, |transfer| transfer.from);
            stack.drop_frame_left_by_jump(at);
            let entry = stack.frames.last().map(|frame| frame.call.to);
            profile.recent.entry((entry, at)).or_default().instructions += self.now() - before;
            for transfer in call_stack::transfers(&events.stops) {
                stack.follow(cpu, transfer);
                if !call_stack::is_return(transfer.kind) {
                    profile.recent.entry((Some(transfer.to), transfer.to)).or_default().calls += 1;
                }
            }
            let is_over = events.ending.is_some() || round % 1024 == 0 && self.is_dismissed();
            if events.programs_changed || is_over {
                let symbols = &mut self.watcher.symbols;
                let current = std::mem::replace(&mut symbols.programs, programs);
                profile.name_recent(symbols);
                symbols.programs.clone_from(&current);
                programs = current;
            }
            if is_over {
                break;
            }
        }
        self.report.extend(profile.lines());
        self.finish(true)
    }
}

impl Profile {
    fn name_recent(&mut self, symbols: &Symbols) {
        for ((entry, at), cost) in self.recent.drain() {
            let total = self.totals.entry(routine(symbols, entry, at)).or_default();
            total.instructions += cost.instructions;
            total.calls += cost.calls;
        }
    }

    fn lines(self) -> Vec<String> {
        let mut routines: Vec<_> = self.totals.into_iter().collect();
        routines.sort_by(|a, b| (b.1.instructions, &a.0).cmp(&(a.1.instructions, &b.0)));
        let total: u64 = routines.iter().map(|(_, cost)| cost.instructions).sum();
        let rows = routines.iter().take(SHOWN_ROUTINES).map(|((program, name), cost)| {
            let share = cost.instructions as f64 * 100.0 / total.max(1) as f64;
            format!(
                "{share:5.1}% {:>13} {:>10}  {program:<8}  {name}",
                cost.instructions, cost.calls
            )
        });
        let heading = " share  instructions      calls  program   routine".to_owned();
        [format!("profile of {total} instructions:"), heading].into_iter().chain(rows).collect()
    }
}

/// The program and routine that `at` belongs to, given where the innermost call went.
fn routine(symbols: &Symbols, entry: Option<FarPtr>, at: FarPtr) -> (String, String) {
    let Some(program) = symbols.program_at(at.linear()) else {
        let name = if at.segment == ROM_SEGMENT { "(ROM)" } else { "(none)" };
        return (name.to_owned(), format!("segment {:04X}", at.segment));
    };
    let entry = entry.filter(|entry| program.extent.contains(&entry.linear()));
    let name = match (symbols.nearest(at.linear()), entry) {
        // A routine that the map does not list is told apart from the public one before it.
        (Some((_, distance)), Some(entry))
            if (at.linear() - distance..=at.linear()).contains(&entry.linear()) =>
        {
            symbols.label(entry.linear()).unwrap_or_default()
        }
        (Some((name, _)), _) => name.to_owned(),
        (None, Some(entry)) => entry.to_string(),
        (None, None) => "(outside any call)".to_owned(),
    };
    (program.name.clone(), name)
}
