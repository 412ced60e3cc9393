//! Counts the instructions that each routine runs, and the calls between routines.

use std::collections::HashMap;

use crate::Debuggee;
use crate::call_stack::{self, CallStack, Frame};
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::symbols::{Image, Site, Symbols};

const SHOWN_ROUTINES: usize = 25;
/// Code that makes no calls is sampled this often. A prime keeps clear of the lengths of loops.
pub(super) const SAMPLE_PERIOD: u64 = 251;

#[derive(Clone, Copy, Default)]
pub(super) struct Cost {
    pub instructions: u64,
    pub calls: u64,
}

pub(super) struct Routine {
    pub program: String,
    pub name: String,
    /// Its file, and the line at which it starts.
    pub source: Option<(Image, usize, u32)>,
    is_overlaid: bool,
}

/// An index into [`Profile::routines`], and a line of that routine's file or 0.
pub(super) type Spot = (usize, u32);

struct OpenCall {
    from: Spot,
    callee: usize,
    entered: u64,
    has_arrived: bool,
}

#[derive(Default)]
pub(super) struct Profile {
    pub routines: Vec<Routine>,
    /// The instructions run at each spot.
    pub own: HashMap<Spot, u64>,
    /// The calls from a spot to a routine, with all the instructions that they ran.
    pub edges: HashMap<(Spot, usize), Cost>,
    numbers: HashMap<(String, String), usize>,
    /// By the entry of the routine in progress and the place in it, both linear. An address means
    /// something only while the symbols stay as they were at this revision.
    spots: HashMap<(Option<u32>, u32), Spot>,
    revision: u64,
    stack: CallStack,
    /// One for each frame of the stack.
    open: Vec<OpenCall>,
}

impl Profile {
    /// The machine has run from `start`, at the instruction count `before`.
    pub fn note(&mut self, run: &Run, events: &Events, before: u64, start: Pointer) {
        let (cpu, symbols) = (run.machine.cpu(), run.symbols());
        if std::mem::replace(&mut self.revision, symbols.revision) != symbols.revision {
            self.spots.clear();
        }
        let first = call_stack::transfers(&events.stops).next();
        let at = first.map_or(start, |transfer| Pointer::ends(cpu, transfer)[0]);
        self.stack.drop_frame_left_by_jump(cpu, at);
        self.end_calls(self.stack.frames.len(), before);
        let spot = self.spot(run, self.stack.frames.last().map(|frame| frame.to), at);
        *self.own.entry(spot).or_default() += run.now() - before;
        // A call of an overlay goes by way of a stub or the overlay manager.
        let has_arrived = |top: &Frame| match top.managed {
            Some(managed) => at.segment != managed.manager && at != top.to,
            None => self.routines[spot.0].is_overlaid,
        };
        if let Some(call) = self.open.last_mut().filter(|call| !call.has_arrived)
            && self.stack.frames.last().is_some_and(has_arrived)
        {
            (call.callee, call.has_arrived) = (spot.0, true);
        }
        for transfer in call_stack::transfers(&events.stops) {
            self.stack.follow(cpu, symbols, transfer);
            let is_call = !call_stack::is_return(transfer.kind);
            self.end_calls(self.stack.frames.len().saturating_sub(is_call.into()), run.now());
            if is_call {
                let to = Pointer::ends(cpu, transfer)[1];
                let callee = self.spot(run, Some(to), to).0;
                self.open.push(OpenCall {
                    from: spot,
                    callee,
                    entered: run.now(),
                    has_arrived: false,
                });
            }
        }
    }

    /// Accounts for the calls beyond the outermost `kept`.
    pub fn end_calls(&mut self, kept: usize, now: u64) {
        for call in self.open.drain(kept.min(self.open.len())..) {
            let cost = self.edges.entry((call.from, call.callee)).or_default();
            cost.calls += 1;
            cost.instructions += now - call.entered;
        }
    }

    fn spot(&mut self, run: &Run, entry: Option<Pointer>, at: Pointer) -> Spot {
        let symbols = run.symbols();
        *self.spots.entry((entry.map(Pointer::linear), at.linear())).or_insert_with(|| {
            let site = symbols.locate(at.linear());
            let line = site.as_ref().and_then(Site::line);
            let (program, name) = routine(&run.machine, symbols, entry, at);
            let number = self.numbers.entry((program.clone(), name.clone())).or_insert_with(|| {
                let image = site.as_ref().and_then(|site| symbols.image_with(&site.info));
                let source = image.zip(line).map(|(it, line)| (it.clone(), line.file, line.number));
                let is_overlaid = symbols.overlay_site(at.linear()).is_some();
                self.routines.push(Routine { program, name, source, is_overlaid });
                self.routines.len() - 1
            });
            let file = self.routines[*number].source.as_ref().map(|(_, file, _)| *file);
            (*number, line.filter(|line| Some(line.file) == file).map_or(0, |line| line.number))
        })
    }

    /// The hottest routines, as lines for the user.
    pub fn table(&self) -> Vec<String> {
        let mut rows: Vec<_> = self.routines.iter().map(|it| (it, Cost::default())).collect();
        self.own.iter().for_each(|((routine, _), count)| rows[*routine].1.instructions += count);
        self.edges.iter().for_each(|((_, callee), cost)| rows[*callee].1.calls += cost.calls);
        rows.sort_by_key(|(it, cost)| (u64::MAX - cost.instructions, &it.program, &it.name));
        let total: u64 = self.own.values().sum();
        let rows = rows.iter().take(SHOWN_ROUTINES).map(|(Routine { program, name, .. }, cost)| {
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
fn routine(
    machine: &dyn Debuggee,
    symbols: &Symbols,
    entry: Option<Pointer>,
    at: Pointer,
) -> (String, String) {
    let Some(program) = symbols.owner(machine, at) else {
        let name = if at.is_in_rom() { "(ROM)" } else { "(none)" };
        return (name.to_owned(), format!("segment {:04X}", at.segment));
    };
    let is_own = |entry: &Pointer| {
        symbols.owner(machine, *entry).is_some_and(|it| it.load_segment == program.load_segment)
    };
    if let Some(function) = symbols.locate(at.linear()).as_ref().and_then(Site::function) {
        return (program.name.clone(), function.name.clone());
    }
    let name = match (symbols.nearest_code(at), entry.filter(is_own)) {
        // A routine that the map does not list is told apart from the public one before it.
        (Some((_, distance)), Some(entry))
            if at.linear().wrapping_sub(entry.linear()) <= distance =>
        {
            symbols.label(entry.linear()).unwrap_or_default()
        }
        (Some((name, _)), _) => name,
        (None, Some(entry)) => entry.to_string(),
        (None, None) => "(outside any call)".to_owned(),
    };
    (program.name.clone(), name)
}
