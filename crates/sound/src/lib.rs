//! Internal to rundos: turns what a PC's sound devices were told into samples.
//!
//! Nothing here reaches the guest. A machine only lists [`Event`]s, and whoever listens, to a live
//! run or a replay, has a [`Synthesizer`].

mod adpcm;
mod cubic;
mod event;
mod fm;
mod midi;
mod pcm;
mod steps;
mod synthesizer;

pub use event::{Batch, Encoding, Event, Format, Wave};
pub use synthesizer::Synthesizer;

/// Frames a second.
pub const RATE: u32 = 44_100;

/// Left and right.
pub type Stereo<T> = [T; 2];

const SECOND: u64 = 1_000_000_000;
const MILLISECOND: u64 = 1_000_000;
