//! Hears what the kernel does, from the live machine or a log. It costs little without a tracer.

use std::collections::VecDeque;
use std::ops::Range;

use rundos_dos::calls::{CallOutcome, CallSite};
use rundos_dos::{DpmiNotice, Location};

use crate::Debuggee;
use crate::pointer::Pointer;
use crate::recording::Note;
use crate::symbols::Symbols;
use crate::trace::Tracer;
use crate::trace::dos::waiting_client;
use crate::traffic::{Channels, Interest, Traffic};

const REMEMBERED_CALLS: usize = 8;
/// The DPMI functions that move a segment: set its base, and set its whole descriptor.
const MOVING_FUNCTIONS: [u16; 2] = [0x0007, 0x000C];

/// What the DPMI host has done that a debugger may stop for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum HostAct {
    Function(u16),
    Exception(u8),
}

#[derive(Clone)]
pub(crate) struct RecentCall {
    pub site: CallSite,
    /// Where a DPMI client made it.
    pub client: Option<Pointer>,
    pub location: Option<Location>,
    pub outcome: Option<CallOutcome>,
    /// How many calls of this function from this place came in a row; this is the last.
    pub times: u64,
}

/// What the watcher knows that belongs to a moment of the run.
#[derive(Clone, Default)]
pub(crate) struct Recollection {
    /// Oldest first.
    pub calls: VecDeque<RecentCall>,
    pub channels: Channels,
    notices: u64,
}

#[derive(Default)]
pub(crate) struct Watcher {
    pub symbols: Symbols,
    pub recollection: Recollection,
    pub tracer: Option<Tracer>,
    pub traffic: Traffic,
    pub has_time_passed: bool,
    /// A program has been loaded or has ended since this was cleared.
    pub programs_changed: bool,
    pub process_started: bool,
    pub process_ended: bool,
    pub pauses_for_host: bool,
    pub host_act: Option<HostAct>,
    /// If they are wanted: the memory that the DPMI host has given out, with instruction counts.
    pub grants: Option<Vec<(Range<u32>, u64)>>,
    /// The user is moving forward, so a trace from the prompt shows even what has happened before.
    pub retraces: bool,
    /// How many notices the tracer has had. It must not hear one again when the run goes back.
    traced: u64,
    last_read: usize,
}

impl Watcher {
    pub fn new(tracer: Option<Tracer>) -> Self {
        Self { tracer, ..Self::default() }
    }

    #[inline]
    fn trace(&mut self, tell: impl FnOnce(&mut Tracer, &Symbols)) {
        self.recollection.notices += 1;
        if self.recollection.notices > self.traced || self.retraces {
            self.traced = self.traced.max(self.recollection.notices);
            if let Some(tracer) = &mut self.tracer {
                tell(tracer, &self.symbols);
            }
        }
    }

    #[inline(always)]
    pub fn hear(&mut self, machine: &dyn Debuggee, note: &Note) {
        if self.traffic.interest > Interest::None {
            self.traffic.hear(machine, note, &mut self.recollection.channels);
        }
        match *note {
            Note::CallEntered(ref site) => self.call_entered(machine, site),
            Note::CallFinished(ref site, ref outcome) => self.call_finished(machine, site, outcome),
            Note::InterruptEntered(vector) => {
                self.trace(|tracer, symbols| tracer.interrupt_entered(machine, symbols, vector));
            }
            Note::InterruptFinished(vector) => {
                self.trace(|tracer, _| tracer.interrupt_finished(machine, vector));
            }
            Note::ProgramLoaded { ref location, psp, segment } => {
                self.symbols.programs.loaded(machine, location, psp, segment, self.last_read);
                self.traffic.loaded(machine, &self.symbols.programs, self.last_read);
                self.programs_changed = true;
                self.process_started |= psp.is_some();
            }
            Note::ProcessEnded(psp, exit) => {
                self.symbols.programs.ended(machine, psp, exit);
                (self.process_ended, self.programs_changed) = (true, true);
            }
            Note::Dpmi(ref note) => self.dpmi(machine, &note.notice()),
            _ => self.hear_of_file(note),
        }
    }

    #[inline(always)]
    pub fn hear_of_file(&mut self, note: &Note) {
        if self.traffic.interest > Interest::None {
            self.traffic.hear_of_file(note);
        }
        match *note {
            Note::PathResolved(ref location, host) => self.path_resolved(location, host),
            Note::FileRead(ref location, count) => {
                self.last_read = count;
                self.trace(|tracer, _| tracer.file_read(location, count));
            }
            Note::FileWritten(ref location, count) => {
                self.symbols.programs.file_written(location);
                self.trace(|tracer, _| tracer.file_written(location, count));
            }
            _ => {}
        }
    }

    fn call_entered(&mut self, machine: &dyn Debuggee, site: &CallSite) {
        let calls = &mut self.recollection.calls;
        let is_from_rom = Pointer::from(site.caller).is_in_rom();
        let client = is_from_rom.then(|| waiting_client(machine)).flatten().map(|(at, _)| at);
        let key = |site: &CallSite| (site.caller, site.call.map(std::ptr::from_ref));
        match calls.back_mut() {
            Some(last)
                if key(&last.site) == key(site)
                    && last.location.is_none()
                    && last.client == client =>
            {
                (last.site, last.outcome, last.times) = (*site, None, last.times + 1);
            }
            _ => {
                if calls.len() == REMEMBERED_CALLS {
                    calls.pop_front();
                }
                calls.push_back(RecentCall {
                    site: *site,
                    client,
                    location: None,
                    outcome: None,
                    times: 1,
                });
            }
        }
        self.trace(|tracer, symbols| tracer.call_entered(machine, symbols, site));
    }

    fn call_finished(&mut self, machine: &dyn Debuggee, site: &CallSite, outcome: &CallOutcome) {
        let mut calls = self.recollection.calls.iter_mut();
        if let Some(call) = calls.rfind(|call| call.site.caller == site.caller) {
            call.outcome = Some(*outcome);
        }
        let passage = self.traffic.last.take();
        self.trace(|tracer, _| tracer.call_finished(machine, site, outcome, passage));
    }

    fn path_resolved(&mut self, location: &Location, host: &str) {
        if let Some(call) = self.recollection.calls.back_mut().filter(|call| call.outcome.is_none())
        {
            call.location.get_or_insert_with(|| location.clone());
        }
        self.trace(|tracer, _| tracer.path_resolved(location, host));
    }

    fn dpmi(&mut self, machine: &dyn Debuggee, notice: &DpmiNotice) {
        if notice.function.is_some_and(|function| MOVING_FUNCTIONS.contains(&function)) {
            self.programs_changed |= self.symbols.follow_segments(machine);
        }
        let value = |values: &[(&str, u32)], name| Some(values.iter().find(|it| it.0 == name)?.1);
        if let Some(grants) = &mut self.grants
            && let Some((start, size)) =
                value(notice.results, "address").zip(value(notice.arguments, "size"))
        {
            grants.push((start..start.saturating_add(size), machine.cpu().instructions()));
        }
        let vector = notice.arguments.first().filter(|_| notice.name == "exception");
        let exception = vector.map(|&(_, vector)| HostAct::Exception(vector as u8));
        let function = notice.function.filter(|_| self.pauses_for_host).map(HostAct::Function);
        self.host_act = exception.or(function).or(self.host_act);
        self.trace(|tracer, symbols| tracer.dpmi(machine, symbols, notice));
    }

    #[inline]
    pub fn take_pause(&mut self) -> bool {
        std::mem::take(&mut self.has_time_passed)
            || self.programs_changed
            || self.host_act.is_some()
            || self.traffic.interest == Interest::Data && !self.traffic.news.is_empty()
            || self.tracer.as_ref().is_some_and(Tracer::has_unwritten)
    }
}
