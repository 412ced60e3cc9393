//! What the console keeps outside guest memory.

use std::collections::{BTreeMap, VecDeque};

use super::ansi_parser;
use super::streams::PipedInput;

#[derive(Clone, Default)]
pub(crate) struct State {
    /// Where DOS thinks the cursor is, for tabs and line editing.
    pub(super) column: u8,
    /// Ctrl-Break has been pressed.
    pub(super) break_pending: bool,
    /// The last byte read was the zero that starts an extended key.
    pub(super) expects_scan_code: bool,
    /// Ctrl-P has been pressed an odd number of times.
    pub(super) copies_to_printer: bool,
    /// Bytes that CON gives before any new key: a scan code, a key's definition, a cursor report.
    pub(super) typed: VecDeque<u8>,
    /// The rest of the line that a cooked read has started on.
    pub(super) line: VecDeque<u8>,
    /// The last line of a cooked read, for the editing keys.
    pub(super) template: Vec<u8>,
    /// The text that CON is being given comes from standard error.
    pub(super) writing_error: bool,
    pub(super) parser: ansi_parser::Parser,
    /// `None` until an escape sequence sets it: plain text keeps the colours under it.
    pub(super) attribute: Option<u8>,
    pub(super) saved_cursor: u16,
    pub(super) no_wrap: bool,
    /// A key as DOS reads it, one byte or two, and what ANSI.SYS has been told to make of it.
    pub(super) definitions: BTreeMap<Vec<u8>, Vec<u8>>,
    pub(super) piped: PipedInput,
}
