//! Moments to go back to: close together near the present, further apart away from it.

use std::time::{Duration, Instant};

use rundos_cpu::Memory;

use super::Timeline;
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
        self.moment.machine.pc.cpu.instructions()
    }
}

/// In order, and never empty.
pub(super) struct Snapshots {
    pub list: Vec<Snapshot>,
    last_taken: Instant,
}

impl Snapshots {
    pub fn starting_with(moment: Moment, calls: CallStack) -> Self {
        Self { list: vec![Snapshot { moment, calls: Some(calls) }], last_taken: Instant::now() }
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
        self.list.insert(self.index_for(now) + 1, snapshot);
        while self.list.len() > MAX_SNAPSHOTS || self.paged_bytes() > MAX_PAGED_BYTES {
            let Some(index) = self.least_missed(now) else { break };
            self.list.remove(index);
        }
        self.restart_clock();
    }

    fn paged_bytes(&self) -> usize {
        let machines = self.list.iter().map(|snapshot| &snapshot.moment.machine);
        let extended =
            |memory: &Memory| if memory.size() > Memory::LOW_SIZE { memory.footprint() } else { 0 };
        machines.map(|machine| machine.paged_bytes() + extended(machine.memory())).sum()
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
        let Some(cause) = self.run.boundary.tape.as_mut().and_then(|tape| tape.restart_if_full())
        else {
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
