//! The track of the scheduler's actions, each with its place in the run.

use rundos_pc::{Action, Cue, Host, Place, Script};

use crate::questions::Question;
use crate::wire::Wire;
use crate::{Boundary, ReplayProblem, Tape};

/// No scheduler lets more instructions pass between two turns.
const LONGEST_GAP: u64 = 1 << 26;

impl Tape {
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
            Ok(Cue::Act(action))
        } else if here < due && !is_asleep {
            Ok(Cue::RunTo(due.count.max(here.count + 1)))
        } else {
            let (does, did) =
                if here < due { ("waits", "computes") } else { ("computes", "waits") };
            Err(ReplayProblem::Diverged(format!(
                "the program {does}, where in the recording it {did}"
            )))
        }
    }

    fn cue_after_last_turn(&mut self, here: Place, is_asleep: bool) -> Result<Cue, ReplayProblem> {
        let recorded = self.next_question()?.ok_or(ReplayProblem::CutShort)?;
        let limit = self.position.turn_count + LONGEST_GAP;
        if is_asleep || here.count >= limit {
            return Err(self.mismatch(Question::Progress, recorded));
        }
        Ok(Cue::RunTo(limit))
    }
}

impl Script for Boundary {
    fn cue(&mut self, here: Place, is_asleep: bool) -> Cue {
        self.play(|tape| tape.cue(here, is_asleep)).unwrap_or(Cue::Lost)
    }

    /// A scheduler that follows a script makes no decisions, and asks nothing.
    fn keep(&mut self, _: Place, _: Action) {}

    fn outside(&mut self) -> &mut dyn Host {
        self
    }
}
