//! Internal to rundos: the chips and BIOS of a PC.

mod bda;
mod bios;
mod checksum;
mod chips;
mod clock;
mod event;
mod host;
mod idle;
mod keys;
mod machine;
mod mouse;
mod output;
mod pacing;
mod run;
mod screen;
mod serial;
mod sound;
mod vga;
mod video;

pub use bios::resumed_service;
pub use chips::PortAccess;
pub use event::{Event, Fault};
pub use host::*;
pub use keys::{
    Key, KeyItem, KeyScriptError, KeyStack, Modifiers, character_word, classic_word, keystroke,
    parse_key_script, scan_word,
};
pub use machine::{DOS_ROM_OFFSET, Pc, PcConfig, ROM_SEGMENT};
pub use output::Route;
pub use screen::{Cell, Cursor, Frame, Screen, ScreenNotes, ScreenReplica};
pub use sound::BLASTER;
pub use vga::frame_buffer_range;
