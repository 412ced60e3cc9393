//! The answers and turns of a run, which are written at their end and read from any earlier place.

use std::io::{self, SeekFrom, Write};
use std::time::{Duration, Instant};

use rundos_dos::{Config, Machine};
use rundos_pc::Pacer;
use tempfile::SpooledTempFile;

use super::container::{Frame, FrameKind};
use super::header::{self, Origin};
use super::notes::Notes;
use super::questions::Question;
use super::track::{Cursor, Store, Track};
use super::wire::encoded;
use super::{Recording, ReplayProblem, final_state};

/// The most of a run that SIGKILL can take from its recording.
const SAVE_INTERVAL: Duration = Duration::from_millis(100);
/// How much a debugger keeps of what came from outside, compressed.
const MAX_HISTORY: u64 = 256 << 20;
/// The history moves to a temporary file when it passes this.
pub(super) const KEPT_IN_MEMORY: usize = 8 << 20;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Position {
    pub(super) answer: Cursor,
    pub(super) turn: Cursor,
    /// The instruction count of the last turn, from which the next is stored as a difference.
    pub(super) turn_count: u64,
    /// Polls that found nothing since the last answer.
    pub(super) idle: u64,
    /// Questions asked and turns taken since the start.
    asked: u64,
    /// The last reading of the clock, from which the next is stored as a difference.
    pub(super) clock: u64,
}

pub(crate) struct Tape {
    pub position: Position,
    pub problem: Option<ReplayProblem>,
    pub(super) notes: Notes,
    /// Set when the tape is a recording that is being replayed.
    pub(super) origin: Option<Origin>,
    pub(super) answers: Track,
    pub(super) turns: Track,
    pub(super) store: Box<dyn Store>,
    /// While a debugger is in the past: the instruction count and the scheduler of the present.
    pub(super) present: Option<(u64, Box<Pacer>)>,
    furthest_asked: u64,
    is_reversible: bool,
    /// Why the history can take no more.
    overflow: Option<String>,
    file: Option<(Box<dyn Write>, Instant)>,
    write_error: Option<io::Error>,
}

impl Tape {
    /// With `is_reversible`, it can be wound back.
    pub fn blank(is_reversible: bool) -> Self {
        Self {
            position: Position::default(),
            problem: None,
            notes: Notes::default(),
            origin: None,
            answers: Track::default(),
            turns: Track::default(),
            store: Box::new(SpooledTempFile::new(KEPT_IN_MEMORY)),
            present: None,
            furthest_asked: 0,
            is_reversible,
            overflow: None,
            file: None,
            write_error: None,
        }
    }

    pub fn replaying(recording: Recording) -> Self {
        let Recording { origin, answers, turns, notes, store, .. } = recording;
        Self { origin: Some(origin), answers, turns, notes, store, ..Self::blank(false) }
    }

    pub fn save_to(&mut self, mut file: Box<dyn Write>, config: &Config, drives: &[u8]) {
        match header::write(&mut file, config, drives) {
            Ok(()) => self.file = Some((file, Instant::now())),
            Err(error) => self.write_error = Some(error),
        }
    }

    pub fn is_saving(&self) -> bool {
        self.file.is_some()
    }

    pub fn is_replay(&self) -> bool {
        self.origin.is_some()
    }

    /// Whether the run has never been further than this.
    pub fn is_at_furthest(&self) -> bool {
        self.position.asked >= self.furthest_asked && self.problem.is_none()
    }

    /// Whether the next answer has to come from the outside.
    pub fn is_live(&self) -> bool {
        !self.is_replay() && self.is_at_furthest()
    }

    pub(super) fn count_question(&mut self) {
        self.position.asked += 1;
        self.furthest_asked = self.furthest_asked.max(self.position.asked);
    }

    /// Goes to another moment of the run, from the one that `machine` is at.
    pub fn wind(&mut self, to: Position, machine: &Machine) {
        self.save();
        if !self.is_replay() && self.present.is_none() {
            self.present = Some((machine.pc.cpu.instructions(), Box::new(machine.pc.pacer())));
        }
        (self.position, self.problem) = (to, None);
    }

    /// If the history can take no more, starts it anew and says why. No earlier position holds then.
    pub fn restart_if_full(&mut self) -> Option<String> {
        self.overflow.as_ref()?;
        self.seal();
        (self.answers, self.turns) = Default::default();
        (self.position.answer, self.position.turn) = Default::default();
        self.store = Box::new(SpooledTempFile::new(KEPT_IN_MEMORY));
        self.overflow.take()
    }

    /// Call it after adding to either track.
    pub(super) fn note_growth(&mut self) {
        if self.answers.is_full() || self.turns.is_full() {
            self.seal();
        }
        (self.position.answer, self.position.turn) = (self.answers.end(), self.turns.end());
    }

    /// Brings the file up to date, if that was last done some time ago.
    pub(super) fn save_if_due(&mut self) {
        if self.file.as_ref().is_some_and(|(_, saved)| saved.elapsed() >= SAVE_INTERVAL) {
            self.save();
        }
    }

    /// Brings the file up to date.
    pub fn save(&mut self) {
        if self.is_saving() && self.is_live() {
            if self.position.idle > 0 {
                self.record(Question::Progress, &[]);
            }
            self.seal();
        }
    }

    /// Turns go first, so that a file which is cut short has all that lead up to its last answer.
    fn seal(&mut self) {
        if !self.notes.unwritten.is_empty() {
            let notes = std::mem::take(&mut self.notes.unwritten);
            self.write(&Frame::pack(FrameKind::Notes, &notes).to_bytes());
        }
        let turns = self.turns.take_tail(FrameKind::Turns);
        let answers = self.answers.take_tail(FrameKind::Answers);
        let [turns, answers] = [turns, answers].map(|frame| self.put(&frame?));
        self.turns.frames.extend(turns);
        self.answers.frames.extend(answers);
        (self.position.answer, self.position.turn) = (self.answers.end(), self.turns.end());
    }

    /// Adds a frame to the file and to the history. Returns its place in the history.
    fn put(&mut self, frame: &Frame) -> Option<u64> {
        let bytes = frame.to_bytes();
        self.write(&bytes);
        if !self.is_reversible || self.overflow.is_some() {
            return None;
        }
        let store = &mut self.store;
        match store.seek(SeekFrom::End(0)).and_then(|at| store.write_all(&bytes).map(|()| at)) {
            Ok(at) if at < MAX_HISTORY => return Some(at),
            Ok(_) => {
                self.overflow = Some(format!("it holds at most {} MiB of input", MAX_HISTORY >> 20))
            }
            Err(error) => self.overflow = Some(format!("its temporary file cannot grow: {error}")),
        }
        None
    }

    fn write(&mut self, bytes: &[u8]) {
        let Some((file, saved)) = &mut self.file else { return };
        *saved = Instant::now();
        if let Err(error) = file.write_all(bytes) {
            (self.file, self.write_error) = (None, Some(error));
        }
    }

    /// Closes the file. With the machine whose run has ended, the recording is complete.
    pub(super) fn stop_saving(&mut self, ended: Option<&Machine>) {
        if let Some(machine) = ended.filter(|_| self.is_saving()) {
            self.record(Question::End, &encoded(&final_state(machine)));
        }
        self.save();
        self.file = None;
    }

    pub fn take_write_error(&mut self) -> Option<io::Error> {
        self.write_error.take()
    }

    pub(super) fn divergence(&self, difference: String) -> ReplayProblem {
        let advice = self.origin.as_ref().map(Origin::advice).unwrap_or_default();
        ReplayProblem::Diverged { difference, advice }
    }
}
