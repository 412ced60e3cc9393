//! Stands between a machine and the outside, to record answers or to give recorded ones.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rundos_dos::{Location, Machine, World};
use rundos_fs::Drive;
use rundos_pc::{Host, HostEvent, StopRequest};

use super::notes::{ANNEX, SYMBOL_MAP};
use super::questions::Question;
use super::wire::{Wire, encoded};
use super::{ReplayProblem, Tape};
use crate::Outside;

/// What the boundary has to tell the observer, which alone can make a run return.
#[derive(Default)]
pub(crate) struct Signals {
    /// A slice has ended. A guest that sleeps may not reach any limit on instructions soon.
    pub time_passed: Cell<bool>,
    /// The tape has no true answers any more.
    pub broken: Cell<bool>,
}

pub(crate) struct Boundary<'w> {
    pub outside: &'w mut dyn Outside,
    pub tape: Option<Tape>,
    pub signals: Rc<Signals>,
    /// Ctrl-C was diverted here for a debugger that has gone, so it is a request to stop again.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// The drive that the machine asked for last.
    pub(super) drive: u8,
    /// Events that were taken from the outside in looking for a request to stop.
    pub(super) early_events: VecDeque<HostEvent>,
    stop: Option<StopRequest>,
    scratch: Vec<u8>,
}

impl<'w> Boundary<'w> {
    pub fn new(outside: &'w mut dyn Outside, tape: Option<Tape>) -> Self {
        Self {
            outside,
            tape,
            signals: Rc::default(),
            interrupt: None,
            drive: 0,
            early_events: VecDeque::new(),
            stop: None,
            scratch: Vec::new(),
        }
    }

    /// What the machine is to be plugged into. Without a tape nothing stands between.
    pub fn world(&mut self) -> &mut dyn World {
        if self.tape.is_some() { self } else { self.outside }
    }

    pub fn is_replay(&self) -> bool {
        self.tape.as_ref().is_some_and(Tape::is_replay)
    }

    pub fn is_live(&self) -> bool {
        self.tape.as_ref().is_none_or(Tape::is_live)
    }

    pub(super) fn outside_event(&mut self) -> Option<HostEvent> {
        let event = match self.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            true => HostEvent::Stop(StopRequest::Interrupted),
            false => self.outside.host().poll_event()?,
        };
        if let HostEvent::Stop(request) = event {
            self.stop = Some(request);
        }
        Some(event)
    }

    /// Whether the user wants the run to end, asked apart from the machine's own polls.
    pub fn stop_request(&mut self) -> Option<StopRequest> {
        while self.stop.is_none()
            && let Some(event) = self.outside_event()
        {
            if !self.is_replay() {
                self.early_events.push_back(event);
            }
        }
        self.stop
    }

    /// A file with symbols, as the recording has kept it.
    pub fn kept_file(&self, Location { drive, names }: &Location) -> Option<Vec<u8>> {
        self.tape.as_ref()?.notes.get(SYMBOL_MAP, *drive, names).map(<[u8]>::to_vec)
    }

    pub fn keep_file(&mut self, Location { drive, names }: &Location, bytes: &[u8]) {
        if let Some(tape) = self.tape.as_mut().filter(|tape| tape.is_saving()) {
            tape.notes.add(SYMBOL_MAP, *drive, names, || bytes.to_vec());
        }
    }

    /// Closes the recording, and says whether there was one. With the machine whose run has ended,
    /// it is complete.
    pub fn stop_saving(&mut self, ended: Option<&Machine>) -> bool {
        let Some(tape) = self.tape.as_mut().filter(|tape| tape.is_saving()) else { return false };
        tape.notes.add(ANNEX, 0, &[], || self.outside.annex());
        tape.stop_saving(ended);
        true
    }

    pub(super) fn tape(&mut self) -> &mut Tape {
        self.tape.as_mut().expect("`world` hands out the boundary only when it has a tape")
    }

    pub(super) fn fail(&mut self, problem: ReplayProblem) {
        self.tape().problem.get_or_insert(problem);
        self.signals.broken.set(true);
    }

    fn play<T>(&mut self, read: impl FnOnce(&mut Tape) -> Result<T, ReplayProblem>) -> Option<T> {
        if self.signals.broken.get() {
            return None;
        }
        self.tape().count_question();
        read(self.tape()).map_err(|problem| self.fail(problem)).ok()
    }

    /// Asks a question whose answer is always recorded, with a checksum of what `request` writes.
    /// `None` means that the tape has failed.
    pub(super) fn exchange<T: Wire>(
        &mut self,
        question: Question,
        request: impl FnOnce(&mut Vec<u8>),
        ask: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        self.scratch.clear();
        request(&mut self.scratch);
        let check = crc32fast::hash(&self.scratch);
        if !self.is_live() {
            return self.play(|tape| match tape.replay::<(u32, T)>(question)? {
                (recorded, answer) if recorded == check => Ok(answer),
                _ => Err(tape.divergence(format!(
                    "the program {} with other arguments or data",
                    question.text()
                ))),
            });
        }
        let record = (check, ask(self));
        let mut body = std::mem::take(&mut self.scratch);
        body.clear();
        record.put(&mut body);
        self.tape().count_question();
        self.tape().record(question, &body);
        self.scratch = body;
        Some(record.1)
    }

    /// Asks a question whose usual answer is `None`.
    pub(super) fn poll<T: Wire>(
        &mut self,
        question: Question,
        ask: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        if !self.is_live() {
            return self.play(|tape| tape.replay_poll(question)).flatten();
        }
        let answer = ask(self);
        let tape = self.tape();
        tape.count_question();
        match &answer {
            Some(answer) => tape.record(question, &encoded(answer)),
            None => tape.record_idle(),
        }
        answer
    }

    /// A count that the tape gave, if it is possible.
    pub(super) fn at_most(&mut self, limit: usize, count: usize) -> Option<usize> {
        if count > limit {
            self.fail(ReplayProblem::Damaged);
        }
        (count <= limit).then_some(count)
    }

    /// Copies the bytes of an answer to the buffer that they were asked for.
    pub(super) fn deliver(&mut self, bytes: &[u8], buffer: &mut [u8]) -> Option<usize> {
        let count = self.at_most(buffer.len(), bytes.len())?;
        buffer[..count].copy_from_slice(bytes);
        Some(count)
    }
}

impl World for Boundary<'_> {
    fn host(&mut self) -> &mut dyn Host {
        self
    }

    fn drive(&mut self, drive: u8) -> Option<&mut dyn Drive> {
        self.outside.drive(drive)
    }
}
