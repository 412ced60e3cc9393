//! What runs have shown of programs' code, by offsets in their files, for a disassembler.

mod collector;
mod format;
mod shadow;

use rundos_cpu::flow::{Detail, Trail};

use self::collector::Collector;
pub use self::format::Export;
use crate::rerun::Rerun;
use crate::run::{Finished, Run};

/// The instructions of one trail.
const STRIDE: u64 = 1 << 14;

impl Run<'_> {
    /// Runs the program to its end, while a second machine follows it step by step. The run has to
    /// be reversible.
    pub fn export(mut self) -> (Export, Finished) {
        let follow = |run: &Run| {
            let mut follower = Rerun::starting_at(&run.moment());
            follower.keep_trail(Trail::new(Detail::Steps));
            follower
        };
        let (mut follower, mut collector) = (follow(&self), Collector::new(&self.header));
        loop {
            let (events, now) = (self.advance(self.now() + STRIDE), self.now());
            follower.run_to(&mut self, now);
            follower.look(|events, news, programs| collector.read(events, news, programs));
            collector.identify(|location| self.peek_file(location));
            if events.ending.is_some() || self.is_dismissed() {
                break;
            } else if self.tape.as_mut().and_then(|tape| tape.restart_if_full()).is_some() {
                follower = follow(&self);
            }
        }
        let (export, remarks) = collector.finish();
        self.report.extend(remarks);
        (export, self.finish(true))
    }
}
