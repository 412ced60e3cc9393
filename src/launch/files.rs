//! The files of one run, and what is done with them when it ends.

use std::path::PathBuf;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use rundos_fs::{Timestamp, printable};

use super::Drives;
use super::hints::Hints;
use crate::build::{Report, Tools, real_path, write_depfile};
use crate::frontend::PauseAction;
use crate::frontend::streams::Known;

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
    /// When the guest's clock began.
    start: u64,
}

fn packed(time: DateTime) -> (u16, u16) {
    let year = (time.year() - EPOCH.year()).max(0) as u16;
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()]
            .map(|field| field as u16);
    (year << 9 | month << 5 | day, hour << 11 | minute << 5 | second >> 1)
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

    pub fn pause_action(&self) -> PauseAction {
        Box::new(|_| Vec::new())
    }

    /// What the output of a build needs to know, since the last call.
    pub fn take_news(&mut self) -> Vec<Known> {
        self.report.take_news(&self.drives)
    }

    pub fn hints(&self, has_failed: bool) -> Vec<String> {
        self.hints.after_run(&self.drives, has_failed)
    }

    /// For a program that was stopped: its files could be unfinished, so they are not kept.
    pub fn abandon(&self, _code: u8) -> Option<String> {
        let files = self.drives.workspace().unpublished();
        let first = printable(&self.drives.spellings.of(&real_path(files.first()?)));
        Some(match files.len() - 1 {
            0 => format!("not keeping {first}, since the program did not finish"),
            more => {
                format!("not keeping {first} and {more} more, since the program did not finish")
            }
        })
    }

    /// For a program that has ended by itself, on a clock that began at `start`. Returns what failed.
    pub fn finish(
        &self,
        code: &mut u8,
        redirected: impl FnOnce() -> Option<PathBuf>,
    ) -> Vec<String> {
        let started = EPOCH.saturating_add(SignedDuration::from_nanos(self.start as i64));
        let [first, last] = OF_THE_RUN.map(|span| packed(started.saturating_add(span).max(EPOCH)));
        let is_recent = |stamp: Timestamp| (first..=last).contains(&(stamp.date, stamp.time));
        let mut failures = self.drives.workspace().publish(is_recent);
        // After a failure an old output may remain, and must still be rebuilt for the old reasons.
        let keeps_old = *code != 0 || !failures.is_empty();
        if let Some((path, tools)) =
            self.depfile.as_ref().filter(|(path, _)| !(keeps_old && path.is_file()))
        {
            let written =
                write_depfile(path, &self.drives, tools, &self.report.inputs, redirected());
            failures.extend(written.err().map(|error| (path.clone(), error)));
        }
        let describe =
            |(path, error): &(PathBuf, _)| format!("cannot write {}: {error}", printable(path));
        failures.iter().map(describe).collect()
    }
}
