//! Character calls, line editing, the keyboard, the screen and the host's standard streams.

mod ansi;
mod ansi_parser;
mod characters;
mod control_keys;
mod keyboard;
mod line_editor;
mod screen;
mod state;
mod streams;

pub(crate) use characters::Input;
pub(crate) use state::State;

pub const CTRL_C: u8 = 0x03;
const CTRL_P: u8 = 0x10;
const CTRL_S: u8 = 0x13;
pub const CTRL_Z: u8 = 0x1A;
