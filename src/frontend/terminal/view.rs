//! Keeps a terminal showing as much of the DOS screen as fits, by sending only what changed.

use crossterm::cursor::{Hide, MoveTo, SetCursorStyle, Show};
use crossterm::queue;
use crossterm::terminal::{BeginSynchronizedUpdate, Clear, ClearType, EndSynchronizedUpdate};
use rundos_pc::{Cursor, Key, Modifiers, Screen};

use super::picture::{Glyph, Pen, Picture, Style};
use super::sequences::Input;

/// Reports of all mouse motion, in the SGR form.
const MOUSE_ON: &[u8] = b"\x1b[?1003h\x1b[?1006h";
const MOUSE_OFF: &[u8] = b"\x1b[?1003l\x1b[?1006l";

pub struct View {
    /// The terminal's columns and rows.
    size: (usize, usize),
    /// What the terminal shows; empty when that is unknown.
    shown: Vec<Glyph>,
    picture: Picture,
    /// The screen that `picture` was made from, unless a new frame is due anyway.
    fingerprint: Option<u64>,
    /// The picture's rows that are not left out.
    rows: Vec<usize>,
    /// The column, and the place in `rows`, at the top left of the terminal.
    origin: (usize, usize),
    cursor: Option<(usize, usize)>,
    reports_mouse: bool,
    /// For the line under the picture. Without such a line, it covers the last until a key.
    message: Option<String>,
}

impl View {
    pub fn new(size: (usize, usize)) -> Self {
        Self {
            size,
            shown: Vec::new(),
            picture: Picture::default(),
            fingerprint: None,
            rows: Vec::new(),
            origin: (0, 0),
            cursor: None,
            reports_mouse: false,
            message: None,
        }
    }

    pub fn resize(&mut self, size: (usize, usize)) {
        (self.size, self.fingerprint, self.cursor) = (size, None, None);
        self.shown.clear();
    }

    pub fn picture_size(&self) -> (usize, usize) {
        (self.picture.columns, self.picture.rows)
    }

    pub fn cell_under(&self, (column, row): (usize, usize)) -> (usize, usize) {
        (column + self.origin.0, *self.rows.get(row + self.origin.1).unwrap_or(&self.picture.rows))
    }

    fn is_clipped(&self) -> bool {
        self.picture.columns > self.size.0 || self.picture.rows > self.size.1
    }

    pub fn tell(&mut self, message: &str) {
        (self.message, self.fingerprint) = (Some(message.to_owned()), None);
    }

    /// Returns true for the keys that move a clipped view, which the guest does not get.
    pub fn takes_key(&mut self, input: Input) -> bool {
        if self.message.take().is_some() {
            self.fingerprint = None;
        }
        let Input::Key(key, held) = input else { return false };
        if held != Modifiers::SHIFT | Modifiers::ALT || !self.is_clipped() {
            return false;
        }
        let (across, down) = (self.size.0.div_ceil(2), self.size.1.div_ceil(2));
        match key {
            Key::Left => self.origin.0 = self.origin.0.saturating_sub(across),
            Key::Right => self.origin.0 += across,
            Key::Up => self.origin.1 = self.origin.1.saturating_sub(down),
            Key::Down => self.origin.1 += down,
            _ => return false,
        }
        self.fingerprint = None;
        true
    }

    pub fn is_current(&self, screen: &Screen<'_>) -> bool {
        self.fingerprint == Some(screen.fingerprint())
    }

    /// The bytes that bring the terminal up to date.
    pub fn update(&mut self, screen: &Screen<'_>) -> Vec<u8> {
        let old_size = self.picture_size();
        self.picture = Picture::of(screen, self.size);
        if self.is_clipped() && (self.shown.is_empty() || old_size != self.picture_size()) {
            let (columns, rows) = self.picture_size();
            self.tell(&format!(
                "enlarge the terminal to {columns}x{rows}, or pan with Shift-Alt-arrows"
            ));
        }
        self.fingerprint = Some(screen.fingerprint());
        let cursor = screen.cursor();
        self.rows = self.picture.rows_for(self.size.1, cursor.as_ref().map(|cursor| cursor.row));
        let cursor = cursor.map(|cursor| Cursor {
            row: self.rows.partition_point(|&row| row < cursor.row),
            ..cursor
        });
        self.follow(cursor.as_ref().map(|cursor| (cursor.column, cursor.row)));

        let mut output = Vec::new();
        queue!(output, BeginSynchronizedUpdate, Hide).ok();
        if self.reports_mouse != screen.uses_mouse() {
            self.reports_mouse = screen.uses_mouse();
            output.extend_from_slice(if self.reports_mouse { MOUSE_ON } else { MOUSE_OFF });
        }
        self.draw_changes(&mut output);
        if let Some(cursor) = cursor
            && let column = cursor.column.wrapping_sub(self.origin.0)
            && let row = cursor.row.wrapping_sub(self.origin.1)
            && column < self.size.0
            && row < self.size.1
        {
            let shape = match cursor.is_block {
                true => SetCursorStyle::BlinkingBlock,
                false => SetCursorStyle::BlinkingUnderScore,
            };
            queue!(output, MoveTo(column as u16, row as u16), shape, Show).ok();
        }
        queue!(output, EndSynchronizedUpdate).ok();
        output
    }

    /// Moves a clipped view just enough to show a cursor that has moved.
    fn follow(&mut self, cursor: Option<(usize, usize)>) {
        if let Some((column, row)) = cursor.filter(|_| cursor != self.cursor) {
            self.origin.0 = self.origin.0.clamp((column + 1).saturating_sub(self.size.0), column);
            self.origin.1 = self.origin.1.clamp((row + 1).saturating_sub(self.size.1), row);
            self.cursor = cursor;
        }
        self.origin.0 = self.origin.0.min(self.picture.columns.saturating_sub(self.size.0));
        self.origin.1 = self.origin.1.min(self.rows.len().saturating_sub(self.size.1));
    }

    /// The row of our own text, and the text.
    fn status_line(&self) -> Option<(usize, Vec<char>)> {
        let has_room = self.size.1 > self.picture.rows;
        let text = self.message.as_deref().or(has_room.then_some("Ctrl-\\ quits"))?;
        Some((self.picture.rows.min(self.size.1 - 1), format!("rundos: {text}").chars().collect()))
    }

    fn draw_changes(&mut self, output: &mut Vec<u8>) {
        let (columns, rows) = self.size;
        if self.shown.is_empty() {
            self.shown = vec![Glyph::plain(' '); columns * rows];
            queue!(output, Clear(ClearType::All)).ok();
        }
        let status_line = self.status_line();
        let (mut pen, mut position) = (Pen::new(), None);
        for (at, shown) in self.shown.iter_mut().enumerate() {
            let (column, row) = (at % columns, at / columns);
            let glyph = match &status_line {
                Some((first, text)) if row >= *first => {
                    text.get(at - first * columns).copied().map(Glyph::plain)
                }
                _ => (self.rows.get(row + self.origin.1))
                    .and_then(|&row| self.picture.get(column + self.origin.0, row)),
            };
            let glyph = glyph.unwrap_or(Glyph::plain(' '));
            if std::mem::replace(shown, glyph) != glyph {
                if position != Some((column, row)) {
                    queue!(output, MoveTo(column as u16, row as u16)).ok();
                }
                pen.draw(glyph, output);
                position = Some((column + 1, row));
            }
        }
        pen.set_style(Style::default(), output);
    }
}
