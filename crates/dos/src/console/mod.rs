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
pub(crate) mod video;

pub(crate) use characters::Input;
pub(crate) use state::State;

pub const CTRL_C: u8 = 0x03;
const BACKSPACE: u8 = 0x08;
const CTRL_P: u8 = 0x10;
const CTRL_S: u8 = 0x13;
pub const CTRL_Z: u8 = 0x1A;
const RUBOUT: u8 = 0x7F;
/// What the BIOS gives for the character of a grey cursor key, where others have zero.
const GREY_KEY: u8 = 0xE0;
