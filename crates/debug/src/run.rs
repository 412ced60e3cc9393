//! Drives a machine while tracing, recording or replaying it.

use std::io::Write;
use std::mem;
use std::ops::Range;

use rundos_cpu::{Access, DebugControl, Stop, Watchpoint};
use rundos_dos::Plugins;
use rundos_dos::{Config, Exit, Machine, Outcome, StopReason, World};
use rundos_pc::{Fault, PortAccess};

use crate::call_stack::transfers;
use crate::pointer::Pointer;
use crate::recording::{Boundary, Position, Recording, ReplayProblem, Tape};
use crate::symbols::{Programs, Remarks, Sources, Symbols};
use crate::trace::{Category, TraceOptions, Tracer};
use crate::watcher::{HostAct, Recollection, Watcher};

/// A replay looks this often at whether the user wants it to stop.
const REPLAY_STRIDE: u64 = 1 << 17;
const DRIVES: u8 = 26;

/// The real world, with what it takes to share its terminal with a guest.
pub trait Outside: World {
    /// Writes out what the guest has printed.
    fn flush(&mut self);
    /// Hands the terminal to a prompt, and stops the guest's clock.
    fn lend_terminal(&mut self);
    fn reclaim_terminal(&mut self);

    /// What the outside itself needs in a replay. A recording keeps it, as of the run's end.
    fn annex(&mut self) -> Vec<u8> {
        Vec::new()
    }
}

/// Where the answers come from.
pub enum Source {
    Live { record_to: Option<Box<dyn Write>> },
    Replay(Box<Recording>),
}

pub struct Setup {
    pub source: Source,
    pub trace: Option<TraceOptions>,
    /// Keep the answers in memory, so that a debugger can go back.
    pub reversible: bool,
}

#[derive(Clone, Debug)]
pub enum Ending {
    Exited(Exit),
    Stopped(StopReason),
    /// After so many instructions.
    Replay(ReplayProblem, u64),
    /// The debugger was left, or the trace could not be written.
    Abandoned,
}

pub struct Finished {
    pub machine: Box<Machine>,
    pub ending: Ending,
    /// Lines for the user, to follow the message about the ending.
    pub report: Vec<String>,
    /// What went wrong with the tools, as against the program.
    pub failures: Vec<String>,
    /// The exit status that a debugger has asked for, in place of the program's.
    pub status: Option<u8>,
}

/// What happened in one [`Run::advance`].
#[derive(Default)]
pub(crate) struct Events {
    pub stops: Vec<Stop>,
    pub ports: Vec<PortAccess>,
    /// A program or an overlay has come, gone or moved.
    pub programs_changed: bool,
    pub process_started: bool,
    pub process_ended: bool,
    pub host_act: Option<HostAct>,
    /// The memory checker has reported something.
    pub has_finding: bool,
    pub ending: Option<Ending>,
}

/// All that it takes to go on from a moment of a run.
pub(crate) struct Moment {
    pub machine: Box<Machine>,
    programs: Programs,
    recollection: Recollection,
    position: Position,
}

pub struct Run<'w> {
    pub(crate) machine: Box<Machine>,
    pub(crate) boundary: Boundary<'w>,
    pub(crate) watcher: Watcher,
    pub(crate) sources: Sources,
    /// Read each program's symbols as soon as it is loaded.
    pub(crate) wants_symbols: bool,
    pub(crate) remarks: Remarks,
    /// They wait for the next stop, so that the line with GDB's port stays the first.
    pub(crate) remarks_due: Vec<String>,
    pub(crate) report: Vec<String>,
    pub(crate) failures: Vec<String>,
    pub(crate) checks_memory: bool,
    /// The bytes that the memory checker watches.
    pub(crate) guarded: Vec<Range<u32>>,
    control: DebugControl,
    stops_at_ports: bool,
    /// The highest instruction count reached.
    furthest: u64,
    /// How the run ended, whether or not a debugger has gone back since.
    ending: Option<Ending>,
}

impl<'w> Run<'w> {
    pub fn new(
        config: &Config,
        plugins: Plugins,
        outside: &'w mut dyn Outside,
        setup: Setup,
    ) -> Self {
        let tape = match setup.source {
            Source::Replay(recording) => Some(Tape::replaying(*recording)),
            Source::Live { record_to: None } => setup.reversible.then(|| Tape::blank(true)),
            Source::Live { record_to: Some(file) } => {
                let drives: Vec<u8> =
                    (0..DRIVES).filter(|&at| outside.drive(at).is_some()).collect();
                let mut tape = Tape::blank(setup.reversible);
                tape.save_to(file, config, &drives);
                Some(tape)
            }
        };
        let wants_symbols =
            setup.reversible || setup.trace.is_some() || tape.as_ref().is_some_and(Tape::is_saving);
        let mut boundary = Boundary::new(outside, tape);
        let mut run = Self {
            machine: Box::new(Machine::new(config, plugins, boundary.world())),
            watcher: Watcher::new(setup.trace.map(Tracer::new), boundary.signals.clone()),
            boundary,
            sources: Sources::default(),
            wants_symbols,
            remarks: Remarks::None,
            remarks_due: Vec::new(),
            report: Vec::new(),
            failures: Vec::new(),
            checks_memory: false,
            guarded: Vec::new(),
            control: DebugControl::default(),
            stops_at_ports: false,
            furthest: 0,
            ending: None,
        };
        run.apply_control();
        run
    }

    /// Has misuse of memory reported. The run has to be reversible, and measured or debugged.
    pub fn check_memory(&mut self) {
        self.checks_memory = true;
    }

    /// Runs the program to its end.
    pub fn complete(mut self) -> Finished {
        self.run_on();
        self.finish(true)
    }

    pub(crate) fn run_on(&mut self) {
        self.set_control(DebugControl::default(), false);
        let stride = if self.boundary.is_live() { u64::MAX } else { REPLAY_STRIDE };
        while self.advance(self.now().saturating_add(stride)).ending.is_none()
            && !self.is_dismissed()
        {}
    }

    /// Whether the user has asked to stop, where the machine's own polls do not reach the user.
    pub(crate) fn is_dismissed(&mut self) -> bool {
        !self.boundary.is_live() && self.is_told_to_stop()
    }

    pub(crate) fn is_told_to_stop(&mut self) -> bool {
        let Some(request) = self.boundary.stop_request() else { return false };
        if self.ending.is_none() {
            self.stop_saving();
            self.ending = Some(Ending::Stopped(StopReason::Fault(Fault::Requested(request))));
        }
        true
    }

    /// Puts the run's effects where the user can see them, and hands over the terminal.
    pub(crate) fn rest(&mut self) {
        self.make_remarks();
        if let Some(tape) = &mut self.boundary.tape {
            tape.save();
        }
        if let Some(tracer) = &mut self.watcher.tracer {
            tracer.flush();
        }
        for number in 0..DRIVES {
            // The drive keeps a notice of a failure, which the machine's own next flush passes on.
            self.boundary.outside.drive(number).map(|drive| drive.flush());
        }
        self.boundary.outside.lend_terminal();
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.ending.is_some()
    }

    pub(crate) fn now(&self) -> u64 {
        self.machine.pc.cpu.instructions()
    }

    pub(crate) fn pc(&self) -> Pointer {
        Pointer::pc(&self.machine.pc.cpu)
    }

    pub(crate) fn exit_code(&self) -> Option<u8> {
        match self.ending {
            Some(Ending::Exited(exit)) => Some(exit.code),
            _ => None,
        }
    }

    fn make_remarks(&mut self) {
        for remark in mem::take(&mut self.remarks_due) {
            self.boundary.outside.host().notice(&remark);
        }
    }

    pub(crate) fn symbols(&self) -> &Symbols {
        &self.watcher.symbols
    }

    pub(crate) fn is_at_furthest(&self) -> bool {
        self.now() >= self.furthest
    }

    /// Whether what happens next has never happened before.
    pub(crate) fn is_in_the_present(&self) -> bool {
        self.is_at_furthest() && self.boundary.is_live()
    }

    pub(crate) fn control(&self) -> (DebugControl, bool) {
        (self.control.clone(), self.stops_at_ports)
    }

    pub(crate) fn set_control(&mut self, control: DebugControl, stops_at_ports: bool) {
        (self.control, self.stops_at_ports) = (control, stops_at_ports);
        self.apply_control();
    }

    fn traces(&self, category: Category) -> bool {
        self.watcher.tracer.as_ref().is_some_and(|tracer| tracer.shows(category))
    }

    /// Has the processor stop for what was asked, and for what traces and symbols need.
    pub(crate) fn apply_control(&mut self) {
        let mut control = self.control.clone();
        self.watcher.pauses_for_host = control.stop_on_transfers;
        control.stop_on_transfers |= self.symbols().is_searching;
        let signs = self.watcher.symbols.overlay_signs().chain(self.guarded.iter().cloned());
        control.watchpoints.extend(signs.map(|range| Watchpoint { range, access: Access::Write }));
        if let Some(tracer) = &mut self.watcher.tracer {
            tracer.add_stops(&self.watcher.symbols, &mut control);
        }
        control.breakpoints.sort_unstable();
        control.breakpoints.dedup();
        if *self.machine.pc.cpu.debug() != control {
            *self.machine.pc.cpu.debug_mut() = control;
        }
        self.machine.pc.log_ports(self.stops_at_ports || self.traces(Category::Port));
    }

    /// Runs towards the instruction count `until`, and may return sooner. It never stops between a
    /// trap and its service.
    pub(crate) fn advance(&mut self, until: u64) -> Events {
        let is_new = self.is_at_furthest();
        let tracer = self.watcher.tracer.as_ref().filter(|_| is_new);
        let upcoming = tracer.and_then(|tracer| tracer.upcoming(&self.machine, self.symbols()));
        let mut until = match upcoming {
            Some(_) => until.min(self.now() + 1),
            None if is_new => until,
            None => until.min(self.furthest),
        };
        let mut events = Events::default();
        loop {
            let outcome = self.machine.run(self.boundary.world(), &mut self.watcher, until);
            events.programs_changed |= mem::take(&mut self.watcher.programs_changed);
            events.host_act = self.watcher.host_act.take().or(events.host_act);
            self.write_trace(&mut events);
            match outcome {
                Outcome::Paused if !self.boundary.signals.broken.get() => {
                    until = self.now();
                    continue;
                }
                Outcome::Budget | Outcome::Paused => {}
                Outcome::Debug(stop) => events.stops.push(stop),
                Outcome::Exited(exit) => events.ending = Some(Ending::Exited(exit)),
                Outcome::Stopped(reason) => events.ending = Some(Ending::Stopped(reason)),
            }
            break;
        }
        events.stops.extend(std::iter::from_fn(|| self.machine.pc.cpu.take_debug_stop()));
        events.ports = self.machine.pc.take_port_log();
        events.process_started = mem::take(&mut self.watcher.process_started);
        events.process_ended = mem::take(&mut self.watcher.process_ended);
        if let Some(tracer) = self.watcher.tracer.as_mut().filter(|_| is_new) {
            if let Some(Some(upcoming)) = upcoming {
                tracer.stepped(&self.machine, upcoming, events.stops.first().copied());
            }
            for &access in &events.ports {
                tracer.port_accessed(&self.machine, &self.watcher.symbols, access);
            }
            self.write_trace(&mut events);
        }
        for transfer in transfers(&events.stops) {
            events.programs_changed |= self.watcher.symbols.search_after(&self.machine, transfer);
        }
        if events.programs_changed && self.wants_symbols {
            self.load_symbols();
        } else if events.stops.iter().any(|stop| matches!(stop, Stop::Watchpoint(_)))
            && self.watcher.symbols.follow_overlays(&self.machine.pc.cpu)
        {
            events.programs_changed = true;
            self.apply_control();
        }
        self.furthest = self.furthest.max(self.now());
        self.note_ending(&mut events);
        events
    }

    fn write_trace(&mut self, events: &mut Events) {
        if let Some(tracer) = self.watcher.tracer.as_mut().filter(|tracer| tracer.has_unwritten())
            && let Err(error) = tracer.write(|| self.boundary.outside.flush())
        {
            self.failures.push(format!("cannot write the trace: {error}"));
            self.watcher.tracer = None;
            events.ending = Some(Ending::Abandoned);
        }
    }

    fn note_ending(&mut self, events: &mut Events) {
        let now = self.now();
        if let Some(tape) = &mut self.boundary.tape {
            let is_own_end = matches!(events.ending, Some(Ending::Exited(_) | Ending::Stopped(_)));
            let checked = match tape.problem.clone() {
                Some(problem) => Err(problem),
                None if is_own_end && tape.is_replay() => tape.check_end(&self.machine),
                None => Ok(None),
            };
            match checked {
                Ok(remark) => self.report.extend(remark.filter(|_| self.ending.is_none())),
                Err(problem) => events.ending = Some(Ending::Replay(problem, now)),
            }
            if is_own_end {
                self.boundary.stop_saving(Some(&self.machine));
            }
        }
        if self.ending.is_none() {
            self.ending.clone_from(&events.ending);
        }
    }

    /// Leaves the recording as that of a run that was cut short. Says whether there was one.
    pub(crate) fn stop_saving(&mut self) -> bool {
        self.boundary.stop_saving(None)
    }

    pub(crate) fn moment(&self) -> Moment {
        Moment {
            machine: self.machine.clone(),
            programs: self.watcher.symbols.programs.clone(),
            recollection: self.watcher.recollection.clone(),
            position: self.boundary.tape.as_ref().map(|tape| tape.position).unwrap_or_default(),
        }
    }

    pub(crate) fn restore(&mut self, moment: &Moment) {
        if let Some(tape) = &mut self.boundary.tape {
            tape.wind(moment.position, &self.machine);
        }
        self.machine = moment.machine.clone();
        self.watcher.symbols.programs.clone_from(&moment.programs);
        self.watcher.recollection.clone_from(&moment.recollection);
        self.boundary.signals.broken.set(false);
        self.symbols_changed();
    }

    /// The machine has to be at the furthest point that the run has reached.
    pub(crate) fn finish(mut self, reports_faults: bool) -> Finished {
        let ending = self.ending.take().unwrap_or(Ending::Abandoned);
        if reports_faults && crate::fault::is_fault(&ending, &self.machine) {
            self.remarks = self.remarks.max(Remarks::Problems);
            self.load_symbols();
            let at = self.pc();
            if self.watcher.symbols.search(&self.machine, at) {
                self.symbols_changed();
            }
            let report = crate::fault::report(&self, &ending);
            self.report.extend(report.lines().map(str::to_owned));
        }
        self.make_remarks();
        self.stop_saving();
        if !self.boundary.is_replay() {
            self.machine.shut_down(self.boundary.outside);
        }
        if let Some(error) = self.boundary.tape.as_mut().and_then(Tape::take_write_error) {
            self.failures.push(format!("the recording is incomplete: {error}"));
        }
        self.report.extend(self.watcher.tracer.iter().flat_map(Tracer::unresolved));
        if let Some(tracer) = self.watcher.tracer.take()
            && let Err(error) = tracer.close(|| self.boundary.outside.flush())
        {
            self.failures.push(format!("cannot write the trace: {error}"));
        }
        let Self { machine, report, failures, .. } = self;
        Finished { machine, ending, report, failures, status: None }
    }
}
