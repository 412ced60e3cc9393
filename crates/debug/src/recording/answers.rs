//! The track of answers.
//!
//! Most polls find nothing. Those are not stored: each record counts how many came before it.

use std::ops::Range;

use rundos_dos::Machine;

use super::questions::Question;
use super::wire::{Wire, decoded, put_slice};
use super::{ReplayProblem, Tape, final_state};

/// Another release may poll a little more often. So many polls too many are a different run.
const SPARE_POLLS: u64 = 1000;

struct Record {
    idle: u64,
    question: Question,
    body: Range<usize>,
}

impl Tape {
    pub(super) fn record_idle(&mut self) {
        self.position.idle += 1;
    }

    pub(super) fn record(&mut self, question: Question, body: &[u8]) {
        let tail = &mut self.answers.tail;
        std::mem::take(&mut self.position.idle).put(tail);
        question.put(tail);
        put_slice(body, tail);
        self.note_growth();
    }

    fn peek(&mut self) -> Result<Option<Record>, ReplayProblem> {
        let mut rest = self.answers.rest(&mut self.position.answer, &mut self.store)?;
        if rest.is_empty() {
            return Ok(None);
        }
        let frame_end = self.position.answer.offset + rest.len();
        let head = <(u64, (Question, usize))>::take(&mut rest);
        let head = head.filter(|&(_, (_, size))| size <= rest.len());
        let (idle, (question, size)) = head.ok_or(ReplayProblem::Damaged)?;
        let start = frame_end - rest.len();
        Ok(Some(Record { idle, question, body: start..start + size }))
    }

    fn consume<T: Wire>(&mut self, record: Record) -> Result<T, ReplayProblem> {
        (self.position.answer.offset, self.position.idle) = (record.body.end, 0);
        decoded(&self.answers.frame_at(self.position.answer)[record.body])
            .ok_or(ReplayProblem::Damaged)
    }

    /// The next question that needs an answer, if the recording goes that far.
    pub(super) fn next_question(&mut self) -> Result<Option<Question>, ReplayProblem> {
        loop {
            match self.peek()? {
                Some(next) if next.question == Question::Progress => self.consume(next)?,
                next => return Ok(next.map(|next| next.question)),
            }
        }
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
        // The first release left other litter in registers and memory.
        let is_comparable = true;
        let reached = final_state(machine);
        Ok((is_comparable && recorded != reached).then(|| {
            format!(
                "the replay gave the recorded output, but not the same final state \
                 ({} instructions, against {} in the recording)",
                reached.0, recorded.0,
            )
        }))
    }

    pub(super) fn mismatch(&self, asked: Question, recorded: Question) -> ReplayProblem {
        let (asked, recorded) = (asked.text(), recorded.text());
        self.divergence(format!("the program {asked}, where in the recording it {recorded}"))
    }
}
