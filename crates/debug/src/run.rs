//! Drives a machine while tracing, recording or replaying it.

use std::io::Write;
use std::mem;
use std::ops::Range;

use rundos_cpu::{Access, Cpu, DebugControl, Engine, Stop, Watchpoint};
use rundos_dos::{Config, Machine, Outcome, Plugins, StopReason, World};
use rundos_pc::{Fault, PortAccess};

use crate::boundary::Boundary;
use crate::call_stack::transfers;
use crate::observer::Listener;
use crate::pointer::Pointer;
use crate::recording::{
    Attachments, Header, HostFailure, Recorder, Recording, Replica, Subject, Tape,
};
use crate::symbols::{Programs, Remarks, Sources, Symbols};
use crate::trace::{Category, TraceOptions, Tracer};
use crate::traffic::{Interest, News};
use crate::value::Session;
use crate::watcher::{HostAct, Recollection, Watcher};
use crate::{Debuggee, Ending, ReplayProblem, Stage};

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

pub enum Source<'a> {
    Live { config: &'a Config, plugins: Plugins, record_to: Option<Box<dyn Write>> },
    Replay(Box<Recording>, Engine),
}

pub struct Setup<'a> {
    pub source: Source<'a>,
    pub trace: Option<TraceOptions>,
    /// Keep the log, so that a debugger can go back.
    pub reversible: bool,
}

/// Why a machine, live or not, has returned.
pub(crate) enum Step {
    Budget,
    /// The watcher asked for it.
    Paused,
    Debug(Stop),
    Ended(Ending),
}

pub struct Finished {
    pub machine: Stage,
    pub ending: Ending,
    /// Lines for the user, to follow the message about the ending.
    pub report: Vec<String>,
    /// What went wrong with the tools, as against the program.
    pub failures: Vec<String>,
    /// The exit status that a debugger has asked for, in place of the program's.
    pub status: Option<u8>,
    pub(crate) tape: Option<Tape>,
}

impl Finished {
    /// Adds to the recording, if one was made, so that a replay ends as this run does.
    pub fn record_failure(&mut self, failure: &HostFailure) {
        self.tape.iter_mut().for_each(|tape| tape.append_failure(failure));
    }

    /// For a replay that has come to the recorded end.
    pub fn recorded_failure(&self) -> Option<HostFailure> {
        let has_ended = matches!(self.ending, Ending::Exited(_) | Ending::Stopped(..));
        self.tape.as_ref().filter(|_| has_ended && self.status.is_none())?.recorded_failure()
    }
}

/// What happened in one [`Run::advance`].
#[derive(Default)]
pub(crate) struct Events {
    pub stops: Vec<Stop>,
    pub ports: Vec<PortAccess>,
    /// Only while a breakpoint waits for data.
    pub news: Vec<News>,
    /// A program or an overlay has come, gone or moved.
    pub programs_changed: bool,
    pub process_started: bool,
    pub process_ended: bool,
    pub host_act: Option<HostAct>,
    /// The exception that the last instruction has raised.
    pub fault: Option<u8>,
    /// The memory checker has reported something.
    pub has_finding: bool,
    pub ending: Option<Ending>,
}

/// All that it takes to go on from a moment of a run.
pub(crate) struct Moment {
    pub machine: Box<Replica>,
    pub programs: Programs,
    pub recollection: Recollection,
}

pub struct Run<'w> {
    pub(crate) machine: Stage,
    pub(crate) header: Header,
    /// A run has none unless it is recorded, replayed or reversible.
    pub(crate) tape: Option<Tape>,
    recorder: Option<Recorder>,
    pub(crate) boundary: Boundary<'w>,
    pub(crate) watcher: Watcher,
    pub(crate) sources: Sources,
    pub(crate) session: Session,
    /// Read each program's symbols as soon as it is loaded.
    pub(crate) wants_symbols: bool,
    pub(crate) remarks: Remarks,
    /// They wait for the next stop, so that the line with GDB's port stays the first.
    pub(crate) remarks_due: Vec<String>,
    pub(crate) report: Vec<String>,
    pub(crate) failures: Vec<String>,
    pub(crate) checks_memory: bool,
    /// How many faults the memory checker has reported.
    pub(crate) findings: usize,
    /// The bytes that the memory checker watches.
    pub(crate) guarded: Vec<Range<u32>>,
    control: DebugControl,
    stops_at_ports: bool,
    /// The highest instruction count reached.
    furthest: u64,
    /// How the run ended, whether or not a debugger has gone back since.
    ending: Option<Ending>,
    /// The same, if it was the live machine that ended it.
    own_ending: Option<Ending>,
}

impl<'w> Run<'w> {
    pub fn new(outside: &'w mut dyn Outside, setup: Setup) -> Self {
        let mut boundary = Boundary::new(outside);
        let (machine, header, tape, recorder) = match setup.source {
            Source::Replay(recording, engine) => {
                let header = recording.header.clone();
                let replica = Some(Box::new(Replica::new(&header, engine)));
                (Stage { live: None, replica }, header, Some(Tape::replaying(*recording)), None)
            }
            Source::Live { config, plugins, record_to } => {
                let is_logged = setup.reversible || record_to.is_some();
                let cpu = if is_logged { Cpu::with_log(config.cpu) } else { Cpu::new(config.cpu) };
                let machine = Box::new(Machine::around(cpu, config, plugins, boundary.outside));
                let header = Header::of(&machine);
                let mut tape = is_logged.then(|| Tape::blank(setup.reversible));
                let recorder = is_logged.then(|| Recorder::start(&machine));
                if let Some((tape, file)) = tape.as_mut().zip(record_to) {
                    tape.save_to(file, &header);
                    boundary.outbox = recorder.as_ref().map(|recorder| recorder.outbox.clone());
                }
                (Stage { live: Some(machine), replica: None }, header, tape, recorder)
            }
        };
        let wants_symbols =
            setup.reversible || setup.trace.is_some() || tape.as_ref().is_some_and(Tape::is_saving);
        let mut watcher = Watcher::new(setup.trace.map(Tracer::new));
        if setup.reversible || watcher.tracer.is_some() {
            watcher.traffic.interest = Interest::Positions;
        }
        watcher.symbols.dos_entry = header.map.dos_entry().linear();
        let mut run = Self {
            machine,
            header,
            tape,
            recorder,
            watcher,
            boundary,
            sources: Sources::default(),
            session: Session::default(),
            wants_symbols,
            remarks: Remarks::None,
            remarks_due: Vec::new(),
            report: Vec::new(),
            failures: Vec::new(),
            checks_memory: false,
            findings: 0,
            guarded: Vec::new(),
            control: DebugControl::default(),
            stops_at_ports: false,
            furthest: 0,
            ending: None,
            own_ending: None,
        };
        // The log's first turn makes the machine.
        run.step(0);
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
        let stride = if self.is_live() { u64::MAX } else { REPLAY_STRIDE };
        while self.advance(self.now().saturating_add(stride)).ending.is_none()
            && !self.is_dismissed()
        {}
    }

    /// Whether the user has asked to stop, where the machine's own polls do not reach the user.
    pub(crate) fn is_dismissed(&mut self) -> bool {
        !self.is_live() && self.is_told_to_stop()
    }

    pub(crate) fn is_told_to_stop(&mut self) -> bool {
        let Some(request) = self.boundary.look_for_stop(!self.is_replay()) else { return false };
        if self.ending.is_none() {
            self.stop_saving();
            self.ending =
                Some(Ending::stopped(&StopReason::Fault(Fault::Requested(request)), &self.machine));
        }
        true
    }

    /// Puts the run's effects where the user can see them, and hands over the terminal.
    pub(crate) fn rest(&mut self) {
        self.make_remarks();
        if let Some(tape) = &mut self.tape {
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

    pub(crate) fn is_replay(&self) -> bool {
        self.machine.live.is_none()
    }

    fn is_live(&self) -> bool {
        self.machine.replica.is_none()
    }

    /// Those of the recording, if this is a replay.
    pub(crate) fn attachments(&self) -> Option<&Attachments> {
        self.tape.as_ref().filter(|_| self.is_replay()).map(|tape| &tape.attachments)
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.ending.is_some()
    }

    pub(crate) fn now(&self) -> u64 {
        self.machine.cpu().instructions()
    }

    pub(crate) fn pc(&self) -> Pointer {
        Pointer::pc(self.machine.cpu())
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
        self.is_at_furthest() && self.is_live()
    }

    pub(crate) fn control(&self) -> (DebugControl, bool) {
        (self.control.clone(), self.stops_at_ports)
    }

    pub(crate) fn set_control(&mut self, control: DebugControl, stops_at_ports: bool) {
        (self.control, self.stops_at_ports) = (control, stops_at_ports);
        self.watcher.traffic.interest = self.watcher.traffic.interest.min(Interest::Positions);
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
        if *self.machine.cpu().debug() != control {
            *self.machine.cpu_mut().debug_mut() = control;
        }
        self.machine.log_ports(self.stops_at_ports || self.traces(Category::Port));
    }

    /// Runs towards the instruction count `until`, and may return sooner. It never stops between a
    /// trap and its service.
    pub(crate) fn advance(&mut self, until: u64) -> Events {
        let is_new = self.is_at_furthest();
        self.watcher.retraces &= self.watcher.tracer.as_ref().is_some_and(|it| it.is_prompted);
        let is_traced = is_new || self.watcher.retraces;
        let tracer = self.watcher.tracer.as_ref().filter(|_| is_traced);
        let upcoming = tracer.and_then(|tracer| tracer.upcoming(&self.machine, self.symbols()));
        let mut until = match upcoming {
            Some(_) => until.min(self.now() + 1),
            None if is_new => until,
            None => until.min(self.furthest),
        };
        let mut events = Events::default();
        loop {
            let step = self.step(until);
            events.programs_changed |= mem::take(&mut self.watcher.programs_changed);
            events.host_act = self.watcher.host_act.take().or(events.host_act);
            events.news.append(&mut self.watcher.traffic.news);
            self.write_trace(&mut events);
            match step {
                Step::Paused => {
                    until = self.now();
                    continue;
                }
                Step::Budget => {}
                Step::Debug(stop) => events.stops.push(stop),
                Step::Ended(ending) => events.ending = Some(ending),
            }
            break;
        }
        events.stops.extend(std::iter::from_fn(|| self.machine.cpu_mut().take_debug_stop()));
        events.ports = self.machine.take_port_log();
        events.fault = crate::fault::raised(&events);
        events.process_started = mem::take(&mut self.watcher.process_started);
        events.process_ended = mem::take(&mut self.watcher.process_ended);
        self.watcher.retraces = false;
        if let Some(tracer) = self.watcher.tracer.as_mut().filter(|_| is_traced) {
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
            && self.watcher.symbols.follow_overlays(self.machine.cpu())
        {
            events.programs_changed = true;
            self.apply_control();
        }
        self.furthest = self.furthest.max(self.now());
        if self.ending.is_none() {
            self.ending.clone_from(&events.ending);
        }
        if events.ending.is_none() {
            self.rejoin_present();
        }
        events
    }

    fn step(&mut self, until: u64) -> Step {
        let (is_replay, watcher) = (self.is_replay(), &mut self.watcher);
        if let Some((replica, tape)) = self.machine.replica.as_mut().zip(self.tape.as_mut()) {
            return match replica.run(tape, watcher, self.boundary.outside.host(), until) {
                Some(step) => step,
                None if is_replay => {
                    Step::Ended(Ending::Replay(ReplayProblem::CutShort, self.now()))
                }
                None => Step::Budget,
            };
        }
        let Some(machine) = self.machine.live.as_mut().filter(|_| self.own_ending.is_none()) else {
            return Step::Ended(self.own_ending.clone().unwrap_or(Ending::Abandoned));
        };
        let mut listener =
            Listener { watcher, log: self.recorder.as_mut().zip(self.tape.as_mut()) };
        // Without a log, nothing need stand between the machine and the outside.
        let world: &mut dyn World =
            if listener.log.is_some() { &mut self.boundary } else { self.boundary.outside };
        let step = match machine.run(world, &mut listener, until) {
            Outcome::Budget => Step::Budget,
            Outcome::Paused => Step::Paused,
            Outcome::Debug(stop) => Step::Debug(stop),
            Outcome::Exited(exit) => Step::Ended(Ending::Exited(exit)),
            Outcome::Stopped(reason) => Step::Ended(Ending::stopped(&reason, &**machine)),
        };
        if let Step::Ended(_) = step {
            machine.pc.finish_sound(world.host());
        }
        match (listener.log, &step) {
            (Some((recorder, tape)), Step::Ended(ending)) => recorder.end(machine, tape, ending),
            (Some((recorder, tape)), _) => recorder.settle(machine, tape),
            (None, _) => {}
        }
        if let Step::Ended(ending) = &step {
            self.own_ending = Some(ending.clone());
            self.stop_saving();
        }
        step
    }

    /// A replica that has come to the end of the log gives way to the live machine.
    fn rejoin_present(&mut self) {
        if let (Stage { live: Some(live), replica }, Some(tape)) =
            (&mut self.machine, &mut self.tape)
            && let Some(mut replica) = replica.take_if(|replica| replica.is_spent(tape))
        {
            live.pc.cpu.take_over_from(&mut replica.cpu);
            self.apply_control();
        }
    }

    /// Changes the live machine, which has to be the one on the stage.
    pub(crate) fn change(&mut self, change: impl FnOnce(&mut Cpu)) {
        change(self.machine.cpu_mut());
        self.machine.cpu_mut().take_debug_stop();
        self.step(0);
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

    /// Closes the recording, and says whether there was one. Unless the machine has ended, it is left
    /// as that of a run that was cut short.
    pub(crate) fn stop_saving(&mut self) -> bool {
        let Some(tape) = self.tape.as_mut().filter(|tape| tape.is_saving()) else { return false };
        tape.attach(Subject::Annex, &self.boundary.outside.annex());
        tape.stop_saving();
        self.boundary.outbox = None;
        true
    }

    pub(crate) fn is_reversible(&self) -> bool {
        self.tape.as_ref().is_some_and(Tape::is_readable)
    }

    /// It can be restored only if the run is reversible.
    pub(crate) fn moment(&self) -> Moment {
        let machine = match (&self.machine, self.recorder.as_ref().zip(self.tape.as_ref())) {
            (Stage { replica: Some(replica), .. }, _) => replica.clone(),
            (Stage { live: Some(live), .. }, Some((recorder, tape))) => {
                Box::new(recorder.fork(live, tape))
            }
            _ => Box::new(Replica::new(&self.header, Engine::Interpreter)),
        };
        let (programs, recollection) = (&self.watcher.symbols.programs, &self.watcher.recollection);
        Moment { machine, programs: programs.clone(), recollection: recollection.clone() }
    }

    pub(crate) fn restore(&mut self, moment: &Moment) {
        self.machine.replica = Some(moment.machine.clone());
        self.watcher.symbols.programs.clone_from(&moment.programs);
        self.watcher.recollection.clone_from(&moment.recollection);
        self.rejoin_present();
        self.symbols_changed();
    }

    /// The machine has to be at the furthest point that the run has reached.
    pub(crate) fn finish(mut self, reports_faults: bool) -> Finished {
        let ending = self.ending.take().unwrap_or(Ending::Abandoned);
        if reports_faults && ending.is_fault() {
            self.remarks = self.remarks.max(Remarks::Problems);
            self.load_symbols();
            let at = self.pc();
            if self.watcher.symbols.search(&self.machine, at) {
                self.symbols_changed();
            }
            let report = crate::fault::report(&self, &ending);
            self.report.extend(report.lines().map(str::to_owned));
        }
        if self.findings > 0 {
            let plural = if self.findings == 1 { "" } else { "s" };
            self.failures.push(format!("--check has found {} fault{plural}", self.findings));
        }
        self.make_remarks();
        self.stop_saving();
        if let Some(machine) = &mut self.machine.live {
            machine.pc.cpu.stop_log();
            machine.shut_down(self.boundary.outside);
        }
        if let Some(error) = self.tape.as_mut().and_then(Tape::take_write_error) {
            self.failures.push(format!("the recording is incomplete: {error}"));
        }
        self.report.extend(self.watcher.tracer.iter().flat_map(Tracer::unresolved));
        if let Some(tracer) = self.watcher.tracer.take()
            && let Err(error) = tracer.close(|| self.boundary.outside.flush())
        {
            self.failures.push(format!("cannot write the trace: {error}"));
        }
        let Self { machine, report, failures, tape, .. } = self;
        Finished { machine, ending, report, failures, status: None, tape }
    }
}
