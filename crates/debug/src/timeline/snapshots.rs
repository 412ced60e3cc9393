//! Moments to go back to: close together near the present, further apart away from it.

use std::time::{Duration, Instant};

use super::Timeline;
use crate::Debuggee;
use crate::call_stack::CallStack;
use crate::run::Moment;

/// Each takes up to 2.5 MiB.
const MAX_SNAPSHOTS: usize = 48;
/// For extended and expanded memory. The first snapshot and the last stay even if they take more.
const MAX_PAGED_BYTES: usize = 256 << 20;
/// A step back runs again from the snapshot before, so neither limit may be long.
const LONGEST_GAP: (Duration, u64) = (Duration::from_millis(20), 10_000_000);

pub(super) struct Snapshot {
    pub moment: Moment,
    /// Worked out when a backtrace first needs it.
    pub calls: Option<CallStack>,
}

impl Snapshot {
    pub fn count(&self) -> u64 {
        self.moment.machine.cpu().instructions()
    }

    /// Its share of the pages of extended and expanded memory, which moves as others come and go.
    fn paged_bytes(&self) -> usize {
        self.moment.machine.paged_bytes()
    }

    /// For one just taken. The running machine has the other half of each new page for now.
    fn most_added_bytes(&self) -> usize {
        2 * self.paged_bytes()
    }
}

/// In order, and never empty.
pub(super) struct Snapshots {
    pub list: Vec<Snapshot>,
    last_taken: Instant,
    /// Errs on the high side, so that all are measured only when it passes the limit.
    paged_estimate: usize,
}

impl Snapshots {
    pub fn starting_with(moment: Moment, calls: CallStack) -> Self {
        let first = Snapshot { moment, calls: Some(calls) };
        let paged_estimate = first.most_added_bytes();
        Self { list: vec![first], last_taken: Instant::now(), paged_estimate }
    }

    pub fn earliest(&self) -> u64 {
        self.list[0].count()
    }

    /// The index of the last one at or before `count`, or of the first.
    pub fn index_for(&self, count: u64) -> usize {
        self.list.partition_point(|snapshot| snapshot.count() <= count).saturating_sub(1)
    }

    /// Time that the machine has not been running must not count towards a gap.
    pub fn restart_clock(&mut self) {
        self.last_taken = Instant::now();
    }

    pub fn is_due(&self, now: u64) -> bool {
        let gap = now.saturating_sub(self.list[self.index_for(now)].count());
        gap >= LONGEST_GAP.1 || gap > 0 && self.last_taken.elapsed() >= LONGEST_GAP.0
    }

    pub fn add(&mut self, moment: Moment) {
        let snapshot = Snapshot { moment, calls: None };
        let now = snapshot.count();
        self.paged_estimate += snapshot.most_added_bytes();
        self.list.insert(self.index_for(now) + 1, snapshot);
        if self.list.len() > MAX_SNAPSHOTS {
            self.drop_least_missed(now);
        }
        if self.paged_estimate > MAX_PAGED_BYTES {
            self.fit_paged_bytes(now);
        }
        self.restart_clock();
    }

    fn drop_least_missed(&mut self, now: u64) -> Option<Snapshot> {
        self.least_missed(now).map(|index| self.list.remove(index))
    }

    fn fit_paged_bytes(&mut self, now: u64) {
        loop {
            self.paged_estimate = self.list.iter().map(Snapshot::paged_bytes).sum();
            let mut excess = self.paged_estimate.saturating_sub(MAX_PAGED_BYTES);
            if excess == 0 {
                return;
            }
            // Part of a share passes to the others, so the next round may find more to do.
            while excess > 0 {
                let Some(dropped) = self.drop_least_missed(now) else { return };
                excess = excess.saturating_sub(dropped.paged_bytes());
            }
        }
    }

    /// The one whose loss leaves the smallest gap for its distance from `now`.
    fn least_missed(&self, now: u64) -> Option<usize> {
        let count = |index: usize| self.list[index].count();
        let loss = |index: usize| {
            (count(index + 1) - count(index - 1)) as f64 / count(index).abs_diff(now) as f64
        };
        (1..self.list.len() - 1).min_by(|&a, &b| loss(a).total_cmp(&loss(b)))
    }
}

impl Timeline<'_> {
    /// Gives up the past once the tape can hold no more of it.
    pub(super) fn bound_history(&mut self) {
        let Some(cause) = self.run.tape.as_mut().and_then(|tape| tape.restart_if_full()) else {
            return;
        };
        self.snapshots = Snapshots::starting_with(self.run.moment(), CallStack::partial());
        self.furthest = None;
        let now = self.now();
        self.run.boundary.outside.host().notice(&format!(
            "the debugger's history now starts at instruction {now}, because {cause}; \
             to go back further, use --record and debug the replay"
        ));
    }
}
