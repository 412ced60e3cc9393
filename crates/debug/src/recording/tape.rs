//! The sequence of answers, which is written at its end and can be read from any earlier place.
//!
//! Most polls find nothing. Those are not stored: each record counts how many came before it.

use std::io::{self, Write};
use std::ops::Range;
use std::time::{Duration, Instant};

use rundos_dos::{Config, Machine};

use super::container::{Frame, FrameKind};
use super::notes::Notes;
use super::questions::Question;
use super::wire::{Wire, decoded, encoded, put_slice};
use super::{PRODUCER, Recording, ReplayProblem, final_state, write_header};

const FRAME_SIZE: usize = 64 << 10;
/// The most of a run that SIGKILL can take from its recording.
const SAVE_INTERVAL: Duration = Duration::from_millis(100);
/// Another release may poll a little more often. So many polls too many are a different run.
const SPARE_POLLS: u64 = 1000;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Position {
    frame: usize,
    offset: usize,
    /// Polls that found nothing since the last record.
    idle: u64,
    /// Questions asked since the start.
    asked: u64,
    /// The last reading of the clock, from which the next is stored as a difference.
    pub(super) clock: u64,
}

struct Record {
    idle: u64,
    question: Question,
    body: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Tape {
    pub position: Position,
    pub problem: Option<ReplayProblem>,
    pub(super) notes: Notes,
    /// The drives and the producer, when the tape is a recording that is being replayed.
    pub(super) replayed: Option<(Vec<u8>, String)>,
    frames: Vec<Frame>,
    /// The records after the last frame.
    tail: Vec<u8>,
    /// The frame that is being read.
    unpacked: Option<(usize, Vec<u8>)>,
    furthest_asked: u64,
    keeps_frames: bool,
    file: Option<(Box<dyn Write>, Instant)>,
    write_error: Option<io::Error>,
}

impl Tape {
    /// With `keeps_frames`, it can be wound back.
    pub fn blank(keeps_frames: bool) -> Self {
        Self { keeps_frames, ..Self::default() }
    }

    pub fn replaying(recording: Recording) -> Self {
        let Recording { producer, drives, answers, notes, .. } = recording;
        Self { frames: answers, notes, replayed: Some((drives, producer)), ..Self::default() }
    }

    pub fn save_to(&mut self, mut file: Box<dyn Write>, config: &Config, drives: &[u8]) {
        match write_header(&mut file, config, drives) {
            Ok(()) => self.file = Some((file, Instant::now())),
            Err(error) => self.write_error = Some(error),
        }
    }

    pub fn is_saving(&self) -> bool {
        self.file.is_some()
    }

    pub fn is_replay(&self) -> bool {
        self.replayed.is_some()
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

    pub(super) fn record_idle(&mut self) {
        self.position.idle += 1;
    }

    pub(super) fn record(&mut self, question: Question, body: &[u8]) {
        self.position.idle.put(&mut self.tail);
        question.put(&mut self.tail);
        put_slice(body, &mut self.tail);
        (self.position.offset, self.position.idle) = (self.tail.len(), 0);
        if self.tail.len() >= FRAME_SIZE {
            self.seal();
        }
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

    fn seal(&mut self) {
        if !self.notes.unwritten.is_empty() {
            let notes = std::mem::take(&mut self.notes.unwritten);
            self.write(&Frame::pack(FrameKind::Notes, &notes));
        }
        if self.tail.is_empty() {
            return;
        }
        let frame = Frame::pack(FrameKind::Answers, &self.tail);
        self.write(&frame);
        self.tail.clear();
        self.frames.extend(self.keeps_frames.then_some(frame));
        (self.position.frame, self.position.offset) = (self.frames.len(), 0);
    }

    fn write(&mut self, frame: &Frame) {
        let Some((file, saved)) = &mut self.file else { return };
        *saved = Instant::now();
        if let Err(error) = file.write_all(&frame.to_bytes()) {
            (self.file, self.write_error) = (None, Some(error));
        }
    }

    /// Closes the file. With the machine whose run has ended, the recording is complete.
    pub fn stop_saving(&mut self, ended: Option<&Machine>) {
        if let Some(machine) = ended.filter(|_| self.is_saving()) {
            self.record(Question::End, &encoded(&final_state(machine)));
        }
        self.save();
        self.file = None;
    }

    pub fn take_write_error(&mut self) -> Option<io::Error> {
        self.write_error.take()
    }

    fn bytes(&self) -> &[u8] {
        match &self.unpacked {
            Some((number, bytes)) if *number == self.position.frame => bytes,
            _ => &self.tail,
        }
    }

    fn peek(&mut self) -> Result<Option<Record>, ReplayProblem> {
        loop {
            let number = self.position.frame;
            if let Some(frame) = self.frames.get(number)
                && self.unpacked.as_ref().is_none_or(|(unpacked, _)| *unpacked != number)
            {
                self.unpacked = Some((number, frame.unpack().ok_or(ReplayProblem::Damaged)?));
            }
            let bytes = self.bytes();
            let mut rest = &bytes[self.position.offset..];
            if !rest.is_empty() {
                let head = <(u64, (Question, usize))>::take(&mut rest);
                let head = head.filter(|&(_, (_, size))| size <= rest.len());
                let (idle, (question, size)) = head.ok_or(ReplayProblem::Damaged)?;
                let start = bytes.len() - rest.len();
                return Ok(Some(Record { idle, question, body: start..start + size }));
            }
            if number == self.frames.len() {
                return Ok(None);
            }
            (self.position.frame, self.position.offset) = (number + 1, 0);
        }
    }

    fn consume<T: Wire>(&mut self, record: Record) -> Result<T, ReplayProblem> {
        (self.position.offset, self.position.idle) = (record.body.end, 0);
        decoded(&self.bytes()[record.body]).ok_or(ReplayProblem::Damaged)
    }

    /// The answer to a poll, or `None` if it found nothing.
    pub(super) fn replay_poll<T: Wire>(
        &mut self,
        question: Question,
    ) -> Result<Option<T>, ReplayProblem> {
        loop {
            let idle = self.position.idle;
            match self.peek()? {
                Some(next) if next.question == Question::Progress && idle >= next.idle => {
                    self.consume::<()>(next)?;
                    continue;
                }
                Some(next)
                    if next.question == question
                        && (idle >= next.idle || question == Question::Elapsed) =>
                {
                    return self.consume(next).map(Some);
                }
                Some(next) if idle.saturating_sub(next.idle) > SPARE_POLLS => {
                    return Err(self.mismatch(Question::Progress, next.question));
                }
                None if self.is_replay() => return Err(ReplayProblem::CutShort),
                _ => {}
            }
            self.position.idle += 1;
            return Ok(None);
        }
    }

    /// The answer to a question that is always recorded.
    pub(super) fn replay<T: Wire>(&mut self, question: Question) -> Result<T, ReplayProblem> {
        loop {
            let next = self.peek()?.ok_or(ReplayProblem::CutShort)?;
            match next.question {
                recorded if recorded == question => return self.consume(next),
                Question::Progress => self.consume(next)?,
                Question::Elapsed => {
                    self.position.clock = self.position.clock.saturating_add(self.consume(next)?);
                }
                recorded => return Err(self.mismatch(question, recorded)),
            }
        }
    }

    /// At the end of a replay: a remark if the machine is not exactly as it was when recorded.
    pub fn check_end(&mut self, machine: &Machine) -> Result<Option<String>, ReplayProblem> {
        let recorded: (u64, u32) = match self.replay(Question::End) {
            Err(ReplayProblem::CutShort) => return Ok(None),
            result => result?,
        };
        let reached = final_state(machine);
        Ok((recorded != reached).then(|| {
            format!(
                "the replay gave the recorded output, but not the same final state \
                 ({} instructions, against {} under {})",
                reached.0,
                recorded.0,
                self.producer()
            )
        }))
    }

    fn producer(&self) -> String {
        let producer = self.replayed.as_ref().map_or(PRODUCER, |(_, producer)| producer);
        crate::escape::printable(producer)
    }

    fn mismatch(&self, asked: Question, recorded: Question) -> ReplayProblem {
        let (asked, recorded) = (asked.text(), recorded.text());
        self.divergence(format!("the program {asked}, where in the recording it {recorded}"))
    }

    pub(super) fn divergence(&self, difference: String) -> ReplayProblem {
        ReplayProblem::Diverged { difference, producer: self.producer() }
    }
}
