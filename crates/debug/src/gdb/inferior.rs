//! The run, with all that GDB has been told of it.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use gdbstub::target::ext::breakpoints::WatchKind;
use gdbstub::target::{TargetError, TargetResult};
use rundos_cpu::Registers;

use super::chain;
use super::executable::Executable;
use super::link::Features;
use super::motion::Motion;
use super::space::Space;
use super::view::View;
use crate::Debuggee;
use crate::call_stack::Frame;
use crate::debugger::Debugger;
use crate::run::Run;
use crate::timeline::{Interrupt, Trigger};

/// How long the calls of a long run are followed at a stop: if nothing else gives the frames, if the
/// symbols may, and once that was not enough.
const PATIENCE: Duration = Duration::from_secs(20);
const PATIENCE_WITH_SYMBOLS: Duration = Duration::from_secs(3);
const PATIENCE_LEFT: Duration = Duration::from_millis(50);

pub(super) struct Inferior<'w> {
    pub debugger: Debugger<'w>,
    pub space: Space,
    pub executable: Executable,
    pub features: Features,
    /// When the process was loaded that GDB has the symbols of.
    pub loaded_at: Option<u64>,
    pub view: View,
    /// The moment that the view is of.
    pub seen: Option<(u64, Registers)>,
    /// The view lacks outer frames.
    pub is_partial: bool,
    /// What GDB asked for last.
    pub motion: Motion,
    /// GDB's breakpoints and watchpoints, by the addresses that it gave.
    pub breakpoints: Vec<(u32, Trigger)>,
    /// Set when a step back has gone through a return, into code with no source.
    pub call_entered_backwards: Option<Frame>,
    /// The breakpoint that GDB is to take this stop for.
    pub stands_for: Option<u32>,
    /// The instruction count at which GDB was told of a fault. Going on from there is the end.
    pub signalled_at: Option<u64>,
}

impl<'w> Inferior<'w> {
    pub fn new(debugger: Debugger<'w>) -> Self {
        Self {
            debugger,
            space: Space::default(),
            executable: Executable::default(),
            features: Features::default(),
            loaded_at: None,
            view: View::default(),
            seen: None,
            is_partial: false,
            motion: Motion::Continue,
            breakpoints: Vec::new(),
            call_entered_backwards: None,
            stands_for: None,
            signalled_at: None,
        }
    }

    pub fn run(&self) -> &Run<'w> {
        &self.debugger.timeline.run
    }

    pub fn notice(&mut self, text: &str) {
        self.debugger.timeline.run.boundary.outside.host().notice(text);
    }

    /// Takes up the program that has just started.
    pub fn load(&mut self) -> Result<(), Box<dyn std::error::Error>> {
        let symbols = self.run().symbols();
        let image = symbols.programs.list.last().and_then(|it| symbols.image_of(it)).cloned();
        self.loaded_at = image.as_ref().and_then(|it| Some(it.program.as_ref()?.loaded_at));
        self.seen = None;
        self.space = image.as_ref().map(Space::new).unwrap_or_default();
        let new = Executable::new(&mut self.debugger.timeline.run, &self.space, image.as_ref())?;
        self.executable = Executable { number: self.executable.number + 1, ..new };
        self.look(&mut || false);
        Ok(())
    }

    /// Whether GDB has no symbols of a process that is still there, and so may take another's.
    pub fn is_free(&self) -> bool {
        self.run().symbols().programs.list.iter().all(|it| Some(it.loaded_at) != self.loaded_at)
    }

    /// Whether a process with symbols is at its start, and GDB is to take it up.
    pub fn has_successor(&self) -> bool {
        let symbols = self.run().symbols();
        self.features.has_exec_events
            && self.is_free()
            && symbols.programs.list.last().and_then(|it| symbols.image_of(it)).is_some()
    }

    /// Brings the view up to date.
    pub fn look(&mut self, interrupt: Interrupt) {
        let (now, registers) = (self.run().now(), self.run().machine.cpu().regs);
        if self.seen == Some((now, registers)) {
            return;
        }
        let was_partial = self.is_partial;
        let patience = match self.space.info.functions.is_empty() {
            _ if was_partial => PATIENCE_LEFT,
            true => PATIENCE,
            false => PATIENCE_WITH_SYMBOLS,
        };
        let deadline = Instant::now() + patience;
        let mut frames =
            self.debugger.timeline.frames(&mut || interrupt() || Instant::now() > deadline);
        if frames.is_partial && !was_partial {
            self.notice(
                "GDB may lack outer frames until `monitor bt` has followed the earlier calls",
            );
        }
        (self.seen, self.is_partial) = (Some((now, registers)), frames.is_partial);
        let was_wide = self.view.frames.first().is_some_and(|frame| frame.pc.is_wide);
        if frames.list[0].pc.is_wide && !was_wide && !self.executable.is_32_bit {
            self.notice(
                "this is 32-bit code, which GDB disassembles after `set architecture i386`",
            );
        }
        let run = &self.debugger.timeline.run;
        if frames.is_partial {
            chain::extend(run, &mut frames.list);
        }
        self.space.follow(run, &frames.list);
        self.view = View::new(&self.space, run, frames.list);
    }

    /// Makes a stop at one of GDB's breakpoints look as GDB expects.
    pub fn arrive_from(&mut self, before: &View) {
        // Code can be given by several addresses, and GDB knows a breakpoint by the one it gave.
        let here = Trigger::Code(self.run().pc().linear());
        if self.stands_for.is_none() && self.breakpoints.iter().all(|(at, _)| *at != self.view.pc) {
            self.stands_for = self.breakpoints.iter().find(|it| it.1 == here).map(|it| it.0);
        }
        self.view.has_long_result =
            before.returned_to(&self.view).is_some_and(|(site, function)| {
                let result = site.info.types.resolve(function.returns);
                result.size == 4 && result.is_returned_in_accumulator() && !site.info.is_32_bit
            });
    }

    pub fn modify(&mut self, change: impl FnOnce(&mut rundos_cpu::Cpu)) -> Option<()> {
        self.debugger.timeline.modify(change).map_err(|reason| self.notice(reason)).ok()?;
        self.look(&mut || false);
        Some(())
    }

    pub fn start(&mut self, motion: Motion) -> Result<(), Infallible> {
        self.motion = motion;
        Ok(())
    }

    pub fn add(&mut self, address: u32, trigger: Option<Trigger>) -> TargetResult<bool, Self> {
        let trigger = trigger.ok_or(TargetError::NonFatal)?;
        self.debugger.timeline.breakpoints.add_unlisted(trigger.clone());
        self.breakpoints.push((address, trigger));
        Ok(true)
    }

    pub fn remove(&mut self, address: u32, kind: Option<WatchKind>) -> TargetResult<bool, Self> {
        let is_wanted =
            |(own, trigger): &(u32, Trigger)| *own == address && watch_kind(trigger) == kind;
        let Some(index) = self.breakpoints.iter().position(is_wanted) else { return Ok(false) };
        let (_, trigger) = self.breakpoints.remove(index);
        let list = &mut self.debugger.timeline.breakpoints.list;
        let found = list.iter().position(|own| own.trigger == trigger && !own.is_listed());
        Ok(found.map(|index| list.remove(index)).is_some())
    }
}

fn watch_kind(trigger: &Trigger) -> Option<WatchKind> {
    match trigger {
        Trigger::Watch { reads: true, writes: true, .. } => Some(WatchKind::ReadWrite),
        Trigger::Watch { reads: true, .. } => Some(WatchKind::Read),
        Trigger::Watch { .. } => Some(WatchKind::Write),
        _ => None,
    }
}
