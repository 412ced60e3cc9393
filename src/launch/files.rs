//! The files of one run, and what is done with them when it ends.

use std::path::PathBuf;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use rundos_fs::{Pause, Timestamp, packed, printable};

use super::Drives;
use super::hints::Hints;
use crate::build::{Report, Tools, real_path, write_depfile};

use crate::frontend::streams::Known;
use crate::{status, views};

const EPOCH: DateTime = DateTime::constant(1980, 1, 1, 0, 0, 0, 0);
/// A date from this long before the guest's clock started, to this long after, is of the run. The
/// first is the step of a DOS time.
const OF_THE_RUN: [SignedDuration; 2] =
    [SignedDuration::from_secs(-2), SignedDuration::from_hours(24)];

pub struct Files {
    pub drives: Drives,
    pub report: Report,
    hints: Hints,
    depfile: Option<(PathBuf, Tools)>,
    /// When the clock that dates the guest's files began.
    start: u64,
}

/// Tells the dates that a guest's clock, which began at `start`, gives to new files.
fn recency(start: u64) -> impl Fn(Timestamp) -> bool + Copy {
    let started = EPOCH.saturating_add(SignedDuration::from_nanos(start as i64));
    let order = |stamp: Timestamp| (stamp.date, stamp.time);
    let [first, last] = OF_THE_RUN.map(|span| order(packed(started.saturating_add(span))));
    move |stamp| (first..=last).contains(&order(stamp))
}

impl Files {
    pub fn new(
        drives: Drives,
        report: Report,
        hints: Hints,
        depfile: Option<(PathBuf, Tools)>,
        start: u64,
    ) -> Self {
        Self { drives, report, hints, depfile, start }
    }

    /// Gives the host what a build has changed, when its program pauses or, with `None`, has ended.
    /// Returns messages about what failed.
    pub fn publish(&mut self, pause: Option<Pause>) -> Vec<String> {
        let pause = match pause {
            Some(Pause::HungUp) if self.drives.workspace().is_at_rest() => Some(Pause::ForTyping),
            Some(Pause::HungUp) => return Vec::new(),
            other => other,
        };
        let is_due = self.drives.workspace().is_due(pause);
        let objection = is_due.then(|| views::restore(&mut self.drives)).flatten();
        self.drives.workspace().publish(pause, objection, recency(self.start))
    }

    /// What the output of a build needs to know, since the last call.
    pub fn take_news(&mut self) -> Vec<Known> {
        self.report.take_news(&self.drives)
    }

    pub fn note_dead_end(&mut self, (drive, depth): (u8, usize), path: &[u8]) {
        self.hints.note_dead_end(drive, depth, &self.drives.page().decode_all(path));
    }

    pub fn hints(&self, has_failed: bool) -> Vec<String> {
        self.hints.after_run(&self.drives, has_failed)
    }

    /// For a program that was stopped: its files could be unfinished, so they are not kept. Returns
    /// messages.
    pub fn abandon(&self) -> Vec<String> {
        let mut messages = Vec::new();
        let workspace = self.drives.workspace();
        let files = workspace.unpublished();
        if let Some(first) = files.first() {
            let first = printable(&self.drives.spellings.of(&real_path(first)));
            let more = if files.len() > 1 {
                format!(" and {} more", files.len() - 1)
            } else {
                String::new()
            };
            messages.push(format!("not keeping {first}{more}, since the program did not finish"));
        }
        workspace.abandon().into_iter().chain(messages).collect()
    }

    /// For a program that has ended by itself with the status `code`. Returns what failed.
    pub fn finish(
        &mut self,
        code: &mut u8,
        redirected: impl FnOnce() -> Option<PathBuf>,
    ) -> Vec<String> {
        let mut failures = self.publish(None);
        if self.drives.workspace().has_failed() {
            *code = status::FAILED;
        }
        // After a failure an old output may remain, and must still be rebuilt for the old reasons.
        if let Some((path, tools)) =
            self.depfile.as_ref().filter(|(path, _)| *code == 0 || !path.is_file())
            && let Err(error) =
                write_depfile(path, &self.drives, tools, &self.report.inputs, redirected())
        {
            failures.push(format!("cannot write {}: {error}", printable(path)));
        }
        failures
    }
}
