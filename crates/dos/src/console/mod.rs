//! Character calls, line editing, the keyboard, the screen and the host's standard streams.

mod ansi;
mod ansi_parser;
mod characters;
mod keyboard;
mod line_editor;
mod screen;
mod streams;

use std::collections::{BTreeMap, VecDeque};

pub(crate) use characters::Input;
pub(crate) use streams::PipedInput;

pub const CTRL_C: u8 = 0x03;
pub const CTRL_Z: u8 = 0x1A;

#[derive(Clone, Default)]
pub struct ConsoleState {
    /// Where DOS thinks the cursor is, for tabs and line editing.
    column: u8,
    /// Ctrl-Break has been pressed.
    pub break_pending: bool,
    /// Bytes that CON gives before any new key: a scan code, a key's definition, a cursor report.
    typed: VecDeque<u8>,
    /// The rest of the line that a cooked read has started on.
    line: VecDeque<u8>,
    /// The last line of a cooked read, for the editing keys.
    template: Vec<u8>,
    /// The text that CON is being given comes from standard error.
    pub writing_error: bool,
    parser: ansi_parser::Parser,
    /// `None` until an escape sequence sets it: plain text keeps the colours under it.
    attribute: Option<u8>,
    saved_cursor: u16,
    no_wrap: bool,
    /// A key as DOS reads it, one byte or two, and what ANSI.SYS has been told to make of it.
    definitions: BTreeMap<Vec<u8>, Vec<u8>>,
}
