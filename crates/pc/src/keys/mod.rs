//! Keys: their codes, scripts of them, and their way from the outside to a program.

mod delivery;
mod keyboard;
mod reading;
mod requests;
pub(crate) mod ring;
mod script;
mod stack;
mod strokes;
mod table;

pub(crate) use delivery::Keys;
pub use script::{KeyScriptError, parse_key_script};
pub use stack::{KeyItem, KeyStack};
pub(crate) use strokes::Meaning;
pub(crate) use table::{
    GREY, PAD_SCANS, SCAN_ALT, SCAN_BREAK, SCAN_CTRL, SCAN_LEFT_SHIFT, SCAN_RIGHT_SHIFT,
};
pub use table::{Key, Modifiers, character_word, classic_word, keystroke, scan_word};
