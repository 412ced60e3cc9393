//! Internal to rundos: the chips and BIOS of a PC.
#![allow(dead_code, unused_imports)]

mod bda;
mod checksum;
mod host;
mod keys {
    mod table;
    pub use table::*;
}
mod screen;
mod vga;
mod video;

pub use host::*;
pub use keys::{Key, Modifiers, character_word, classic_word, keystroke, scan_word};
pub use screen::{Cell, Cursor, Frame, Screen};
