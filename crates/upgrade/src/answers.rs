//! The track of answers.
//!
//! Most polls find nothing. Those are not stored: each record counts how many came before it.

use std::ops::Range;

use rundos_dos::Machine;
use rundos_release::Release;

use crate::questions::Question;
use crate::wire::{Wire, decoded};
use crate::{ReplayProblem, Tape};

/// Another release may poll a little more often. So many polls too many are a different run.
const SPARE_POLLS: u64 = 1000;

struct Record {
    idle: u64,
    question: Question,
    body: Range<usize>,
}

/// The instruction count, and a checksum of the registers and memory.
fn final_state(machine: &Machine) -> (u64, u32) {
    let r = &machine.pc.cpu.regs;
    let general = [r.eax(), r.ecx(), r.edx(), r.ebx(), r.esp(), r.ebp(), r.esi(), r.edi()];
    let words = [r.es(), r.cs(), r.ss(), r.ds(), r.fs(), r.gs(), r.ip(), r.flags()];
    let mut sum = crc32fast::Hasher::new();
    for register in general.into_iter().chain(words.map(u32::from)) {
        sum.update(&register.to_le_bytes());
    }
    sum.update(machine.memory().bytes());
    // The first release kept extended memory elsewhere, and left it out.
    let has_extended = machine.config().release != Release::FIRST;
    for (address, page) in machine.memory().extended_pages().filter(|_| has_extended) {
        sum.update(&address.to_le_bytes());
        sum.update(page);
    }
    (machine.pc.cpu.instructions(), sum.finalize())
}

impl Tape {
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
    pub fn next_question(&mut self) -> Result<Option<Question>, ReplayProblem> {
        loop {
            match self.peek()? {
                Some(next) if next.question == Question::Progress => self.consume(next)?,
                next => return Ok(next.map(|next| next.question)),
            }
        }
    }

    /// The answer to a poll, or `None` if it found nothing.
    pub fn replay_poll<T: Wire>(&mut self, question: Question) -> Result<Option<T>, ReplayProblem> {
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
                None => return Err(ReplayProblem::CutShort),
                _ => {}
            }
            self.position.idle += 1;
            return Ok(None);
        }
    }

    /// The answer to a question that is always recorded.
    pub fn replay<T: Wire>(&mut self, question: Question) -> Result<T, ReplayProblem> {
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

    /// The machine has to be exactly as it was at the end of the recorded run.
    pub fn check_end(&mut self, machine: &Machine) -> Result<(), ReplayProblem> {
        match self.replay::<(u64, u32)>(Question::End)? == final_state(machine) {
            true => Ok(()),
            false => Err(ReplayProblem::Diverged("it ends with other registers or memory".into())),
        }
    }

    pub fn mismatch(&self, asked: Question, recorded: Question) -> ReplayProblem {
        let (asked, recorded) = (asked.text(), recorded.text());
        ReplayProblem::Diverged(format!(
            "the program {asked}, where in the recording it {recorded}"
        ))
    }
}
