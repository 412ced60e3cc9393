//! Where a value came from: a backward slice of the run, along data only.
//!
//! The past is played again in windows, the latest first, and each window's trail is read backwards.
//! While only memory is wanted, watchpoints skip at full speed to the next window that matters.

mod graph;
mod report;
mod slice;
mod sweep;

use rundos_cpu::flow::Cell;

use self::graph::Key;
use self::slice::Slice;
use crate::timeline::{Interrupt, Timeline};
use crate::traffic::Channel;

/// The most bytes that one question may be about.
pub(crate) const MAX_BYTES: u32 = 256;

pub(crate) enum Subject {
    Cells(Vec<Cell>),
    /// What was written at these offsets.
    Output(Channel, std::ops::Range<u32>),
}

/// The answer, as lines for the user. `title` says what was asked about.
pub(crate) fn explain(
    timeline: &mut Timeline,
    title: &str,
    subject: Subject,
    interrupt: Interrupt,
) -> Result<String, String> {
    let mut slice = Slice::default();
    let keys: Vec<_> = match subject {
        Subject::Cells(cells) => cells.into_iter().map(Key::Cell).collect(),
        Subject::Output(channel, offsets) => {
            let number = slice.channel_number(&channel);
            offsets.map(|offset| Key::Stored(number, offset)).collect()
        }
    };
    let roots: Vec<_> = keys.into_iter().map(|key| slice.want(key)).collect();
    let stopped = sweep::sweep(timeline, &mut slice, interrupt);
    report::write(timeline, &slice.finish(), &roots, title, stopped)
}
