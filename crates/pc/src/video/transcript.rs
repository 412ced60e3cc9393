//! Turns what a program prints through the BIOS into lines for a stream.
//!
//! Besides the teletype call, language runtimes print by storing a character at the cursor and then
//! moving the cursor past it. A stored character therefore waits here until the next move shows
//! whether it was printed or merely painted.

use super::Position;

#[derive(Clone, Copy)]
struct Stored {
    at: Position,
    code: u8,
    count: u16,
}

#[derive(Clone, Default)]
pub struct Transcript {
    /// Bytes for the stream, which the caller takes.
    pub output: Vec<u8>,
    /// The place on the screen that the end of the stream corresponds to.
    end: Position,
    line_is_open: bool,
    /// Whether the program prints by storing and moving, so that its moves down are new lines.
    prints_by_moving: bool,
    stored: Option<Stored>,
    missed_text: bool,
}

impl Transcript {
    pub fn has_missed_text(&self) -> bool {
        self.missed_text || self.stored.is_some_and(|stored| is_visible(stored.code))
    }

    pub fn has_stored(&self, code: u8) -> bool {
        self.stored.is_some_and(|stored| (stored.code, stored.count) == (code, 1))
    }

    /// Gives up on the stored character, unless the cell `overwritten` is the one that holds it.
    fn abandon_stored(&mut self, overwritten: Option<Position>) {
        if let Some(stored) = self.stored.take() {
            let replaced = Some(stored.at) == overwritten && stored.count == 1;
            self.missed_text |= is_visible(stored.code) && !replaced;
        }
    }

    fn new_line(&mut self, row: u8) {
        self.output.extend_from_slice(b"\r\n");
        self.line_is_open = false;
        self.end = Position { column: 0, row };
    }

    /// Adds the white space that takes the stream to `at`.
    fn catch_up(&mut self, at: Position) {
        if at.row != self.end.row {
            if self.line_is_open {
                self.new_line(at.row);
            }
            self.end.column = 0;
        }
        let (byte, count) = match at.column.checked_sub(self.end.column) {
            Some(gap) => (b' ', gap),
            None if at.column == 0 => (b'\r', 1),
            None => (0x08, self.end.column - at.column),
        };
        self.output.extend(std::iter::repeat_n(byte, count.into()));
    }

    pub fn printed(&mut self, byte: u8, from: Position, to: Position, to_stream: bool) {
        self.abandon_stored(Some(from));
        if to_stream {
            if !matches!(byte, b'\r' | b'\n') {
                self.catch_up(from);
            }
            self.output.push(byte);
        }
        self.line_is_open = byte != b'\n' && (byte != b'\r' || self.line_is_open);
        self.end = to;
    }

    pub fn stored(&mut self, at: Position, code: u8, count: u16) {
        self.abandon_stored(Some(at));
        self.stored = (count > 0).then_some(Stored { at, code, count });
    }

    /// Sends the stored characters that the cursor passes on its way to `to`, if it stops in or just
    /// after them.
    fn print_stored(&mut self, to: Position, columns: u8) -> bool {
        let Some(stored) = self.stored else { return false };
        let index = |at: Position| i32::from(at.row) * i32::from(columns) + i32::from(at.column);
        let passed = index(to) - index(stored.at);
        // Blanks to the end of the line, then a move to the next, are erasing and a new line.
        let erases = !is_visible(stored.code) && to.row != stored.at.row && stored.count > 1;
        if erases || !(1..=i32::from(stored.count)).contains(&passed) {
            return false;
        }
        self.catch_up(stored.at);
        // A control code would act in a stream, while here it is a picture.
        let byte = stored.code.max(b' ');
        self.output.extend(std::iter::repeat_n(byte, passed as usize));
        if byte == stored.code && passed == i32::from(stored.count) {
            self.stored = None;
        }
        self.abandon_stored(None);
        (self.end, self.line_is_open, self.prints_by_moving) = (to, true, true);
        true
    }

    /// Sends a character stored in the last column, after which the cursor wraps.
    fn print_wrapping(&mut self, columns: u8) -> bool {
        let last = self.stored.filter(|stored| stored.at.column == columns - 1);
        last.is_some_and(|stored| {
            self.print_stored(Position { column: 0, row: stored.at.row.saturating_add(1) }, columns)
        })
    }

    fn line_fed(&mut self, from_row: u8, to_row: u8) {
        if self.end.row == from_row && (self.line_is_open || self.prints_by_moving) {
            self.new_line(to_row);
        }
    }

    /// Returns whether plain output could have made this move.
    pub fn cursor_moved(&mut self, from: Position, to: Position, columns: u8) -> bool {
        let returns = to == Position { column: 0, ..from };
        if from == to || self.print_stored(to, columns) || returns && self.print_wrapping(columns) {
            return true;
        }
        self.abandon_stored(None);
        let backs = to.row == from.row && from.column.checked_sub(1) == Some(to.column);
        let feeds =
            from.row.checked_add(1) == Some(to.row) && [0, from.column].contains(&to.column);
        if feeds {
            self.line_fed(from.row, to.row);
        }
        returns || backs || feeds
    }

    /// The screen moved up by a line under the cursor, which is in `row`.
    pub fn scrolled(&mut self, row: u8, columns: u8) {
        self.print_wrapping(columns);
        self.abandon_stored(None);
        self.line_fed(row, row.saturating_add(1));
        self.end.row = self.end.row.saturating_sub(1);
    }

    /// The screen was cleared: what comes next starts a line.
    pub fn cleared(&mut self) {
        self.abandon_stored(None);
        self.end.row = u8::MAX;
    }
}

fn is_visible(code: u8) -> bool {
    !matches!(code, 0 | b' ' | 0xFF)
}
