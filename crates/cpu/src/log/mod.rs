//! The log of all that the rest of the machine does to the processor.
//!
//! Instructions are deterministic, so a [`Player`] that applies the log to another processor
//! repeats the run, with no DOS, BIOS or chip behind it. `docs/recording.md` has the format.

mod banks;
mod bytes;
mod entry;
mod player;
mod writer;

pub use bytes::{Put, Reader};
pub use player::{Played, Player, Unplayable};
pub(crate) use {banks::BANK_SIZE, entry::Change, writer::Log};

/// Stands for the results of all instructions. A log plays only on the revision that wrote it.
pub const REVISION: u32 = 1;
