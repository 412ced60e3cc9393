//! Internal to rundos: the chips and BIOS of a PC.

mod host;

pub use host::*;

/// A view of the display for front ends.
pub struct Screen<'a>(pub &'a [u8]);
