//! Keys: their codes, scripts of them, and their way from the outside to a program.

mod delivery;
mod reading;
pub(crate) mod ring;
mod script;
mod stack;
mod table;

pub(crate) use delivery::{Keys, Meaning};
pub use script::{KeyScriptError, parse_key_script};
pub use stack::{KeyItem, KeyStack};
pub(crate) use table::{GREY, SCAN_ALT, SCAN_BREAK, SCAN_CTRL, SCAN_LEFT_SHIFT};
pub use table::{Key, Modifiers, character_word, classic_word, keystroke, scan_word};
