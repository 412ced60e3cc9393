//! The track of the scheduler's actions, each with its place in the run.

use rundos_pc::{Action, Cue, Host, Place, Script};

use super::questions::Question;
use super::wire::Wire;
use super::{Boundary, ReplayProblem, Tape};

/// No scheduler lets more instructions pass between two turns.
const LONGEST_GAP: u64 = 1 << 26;

impl Tape {
    /// Whether the scheduler's actions are on the tape. Format 1 has its questions instead.
    pub(super) fn has_turns(&self) -> bool {
        self.origin.as_ref().is_none_or(|origin| origin.format > 1)
    }

    fn cue(&mut self, here: Place, is_asleep: bool) -> Result<Cue, ReplayProblem> {
        let mut rest = self.turns.rest(&mut self.position.turn, &mut self.store)?;
        if rest.is_empty() {
            return self.cue_after_last_turn(here, is_asleep);
        }
        let length = rest.len();
        let turn = <(u64, (u32, Action))>::take(&mut rest);
        let turn = turn.filter(|&(gap, _)| gap <= LONGEST_GAP);
        let (gap, (stops, action)) = turn.ok_or(ReplayProblem::Damaged)?;
        let due = Place { count: self.position.turn_count + gap, stops };
        if here == due {
            self.position.turn.offset += length - rest.len();
            self.position.turn_count = due.count;
            self.count_question();
            Ok(Cue::Act(action))
        } else if here < due && !is_asleep {
            Ok(Cue::RunTo(due.count.max(here.count + 1)))
        } else {
            let (does, did) =
                if here < due { ("waits", "computes") } else { ("computes", "waits") };
            Err(self.divergence(format!("the program {does}, where in the recording it {did}")))
        }
    }

    fn cue_after_last_turn(&mut self, here: Place, is_asleep: bool) -> Result<Cue, ReplayProblem> {
        if !self.is_replay() {
            return Ok(match self.present {
                Some((count, _)) if here.count < count => Cue::RunTo(count),
                _ => Cue::Decide(self.present.take().map(|(_, pacer)| pacer)),
            });
        }
        let recorded = self.next_question()?.ok_or(ReplayProblem::CutShort)?;
        let limit = self.position.turn_count + LONGEST_GAP;
        if is_asleep || here.count >= limit {
            return Err(self.mismatch(Question::Progress, recorded));
        }
        Ok(Cue::RunTo(limit))
    }
}

impl Script for Boundary<'_> {
    fn cue(&mut self, here: Place, is_asleep: bool) -> Cue {
        if self.signals.broken.get() {
            return Cue::Lost;
        }
        self.tape().cue(here, is_asleep).unwrap_or_else(|problem| {
            self.fail(problem);
            Cue::Lost
        })
    }

    fn keep(&mut self, here: Place, action: Action) {
        let tape = self.tape();
        let gap = here.count - std::mem::replace(&mut tape.position.turn_count, here.count);
        (gap, (here.stops, action)).put(&mut tape.turns.tail);
        tape.count_question();
        tape.note_growth();
    }

    fn outside(&mut self) -> &mut dyn Host {
        self.outside.host()
    }
}
