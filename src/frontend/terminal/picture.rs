//! The DOS screen as terminal cells.

use std::env;

use crossterm::queue;
use crossterm::style::{Attribute, Color, Colors, Print, SetAttribute, SetColors};
use rundos_pc::{Frame, Screen};

type Rgb = [u8; 3];

const BLACK: Rgb = [0; 3];
const LIGHT_GREY: Rgb = [0xAA; 3];
/// A graphics mode's preview is at least this wide, whatever its own text grid.
const PREVIEW_COLUMNS: usize = 80;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Style {
    /// Foreground and background, or the terminal's own.
    colors: Option<[Rgb; 2]>,
    blink: bool,
    underline: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Glyph {
    pub character: char,
    style: Style,
}

impl Glyph {
    pub fn plain(character: char) -> Self {
        Self { character, style: Style::default() }
    }

    fn colored(character: char, foreground: Rgb, background: Rgb) -> Self {
        let colors = Some([foreground, background]);
        Self { character, style: Style { colors, ..Style::default() } }
    }

    fn is_blank(self) -> bool {
        self.character.is_whitespace() && self.style.colors.is_none_or(|[_, back]| back == BLACK)
    }
}

#[derive(Default)]
pub struct Picture {
    pub columns: usize,
    pub rows: usize,
    glyphs: Vec<Glyph>,
}

impl Picture {
    /// `room` is the size of the terminal.
    pub fn of(screen: &Screen<'_>, room: (usize, usize)) -> Self {
        if screen.is_graphics() {
            return Self::preview(screen, room);
        }
        let palette = screen.palette();
        Self::from_fn(screen.text_size(), |column, row| {
            let cell = screen.cell(column, row);
            let colors =
                [cell.foreground, cell.background].map(|index| palette[usize::from(index)]);
            let style =
                Style { colors: Some(colors), blink: cell.blink, underline: cell.underline };
            Glyph { character: cell.character, style }
        })
    }

    fn from_fn((columns, rows): (usize, usize), glyph: impl Fn(usize, usize) -> Glyph) -> Self {
        let glyphs = (0..columns * rows).map(|at| glyph(at % columns, at / columns)).collect();
        Self { columns, rows, glyphs }
    }

    /// Two coarse pixels a cell, and letters where the pixels spell them.
    fn preview(screen: &Screen<'_>, room: (usize, usize)) -> Self {
        let frame = screen.render();
        let (text_columns, rows) = screen.text_size();
        if text_columns > room.0.max(PREVIEW_COLUMNS) {
            // A large mode is shrunk to the terminal, whose cells are twice as tall as wide.
            let rows = (room.0 * 3 / 8).min(room.1.saturating_sub(1)).max(1);
            let grid = (rows * 8 / 3, rows);
            return Self::from_fn(grid, |column, row| half_blocks(&frame, (column, row), grid));
        }
        let stretch = (PREVIEW_COLUMNS / text_columns).max(1);
        let columns = text_columns * stretch;
        Self::from_fn((columns, rows), |column, row| {
            let letter = screen.cell(column / stretch, row).character;
            if letter.is_ascii_graphic() || letter.is_alphabetic() {
                let shown = if column % stretch == 0 { letter } else { ' ' };
                return Glyph::colored(shown, LIGHT_GREY, BLACK);
            }
            half_blocks(&frame, (column, row), (columns, rows))
        })
    }

    pub fn get(&self, column: usize, row: usize) -> Option<Glyph> {
        self.glyphs.get(row * self.columns + column).filter(|_| column < self.columns).copied()
    }

    /// The rows to show. If that makes the rest fit in `room`, some of those that only repeat the
    /// row above are left out: an 80x24 terminal then still shows a program's status line.
    pub fn rows_for(&self, room: usize, cursor_row: Option<usize>) -> Vec<usize> {
        let line = |row: usize| &self.glyphs[row * self.columns..][..self.columns];
        let is_spare = |&row: &usize| Some(row) != cursor_row && line(row) == line(row - 1);
        let excess = self.rows.saturating_sub(room);
        let spare: Vec<usize> = (1..self.rows).rev().filter(is_spare).take(excess).collect();
        (0..self.rows).filter(|row| spare.len() < excess || !spare.contains(row)).collect()
    }

    /// The picture as lines for the scrollback, without its blank edges.
    pub fn to_lines(&self) -> Vec<u8> {
        let (mut pen, mut lines) = (Pen::new(), Vec::new());
        let used = |glyphs: &[Glyph]| glyphs.iter().rposition(|glyph| !glyph.is_blank());
        let rows = used(&self.glyphs).map_or(0, |last| last / self.columns + 1);
        for row in self.glyphs.chunks(self.columns).take(rows) {
            let row = &row[..used(row).map_or(0, |last| last + 1)];
            let is_ordinary = (row.iter())
                .all(|glyph| glyph.is_blank() || glyph.style.colors == Some([LIGHT_GREY, BLACK]));
            for &glyph in row {
                pen.draw(
                    if is_ordinary { Glyph::plain(glyph.character) } else { glyph },
                    &mut lines,
                );
            }
            pen.set_style(Style::default(), &mut lines);
            lines.extend_from_slice(b"\r\n");
        }
        lines
    }
}

fn half_blocks(frame: &Frame, (column, row): (usize, usize), grid: (usize, usize)) -> Glyph {
    let half = |lower| mean_color(frame, (column, row * 2 + lower), (grid.0, grid.1 * 2));
    let (upper, lower) = (half(0), half(1));
    Glyph::colored(if upper == lower { ' ' } else { '▀' }, upper, lower)
}

fn mean_color(frame: &Frame, (column, row): (usize, usize), grid: (usize, usize)) -> Rgb {
    let span =
        |at: usize, cells: usize, pixels: usize| at * pixels / cells..(at + 1) * pixels / cells;
    let (mut sum, mut count) = ([0; 3], 0);
    for y in span(row, grid.1, frame.height) {
        for x in span(column, grid.0, frame.width) {
            let pixel = &frame.pixels[(y * frame.width + x) * 3..][..3];
            sum = [0, 1, 2].map(|channel| sum[channel] + usize::from(pixel[channel]));
            count += 1;
        }
    }
    sum.map(|total| (total / count.max(1)) as u8)
}

/// Writes glyphs, changing the terminal's style only where it must.
pub struct Pen {
    style: Style,
    has_true_color: bool,
}

impl Pen {
    pub fn new() -> Self {
        // Colour is content here: without it no menu shows its selection.
        crossterm::style::force_color_output(true);
        let depth = env::var("COLORTERM").unwrap_or_default();
        Self { style: Style::default(), has_true_color: depth == "truecolor" || depth == "24bit" }
    }

    pub fn draw(&mut self, glyph: Glyph, output: &mut Vec<u8>) {
        self.set_style(glyph.style, output);
        // A soft hyphen takes no room in some terminals.
        let character = if glyph.character == '\u{ad}' { '-' } else { glyph.character };
        queue!(output, Print(character)).ok();
    }

    pub fn set_style(&mut self, style: Style, output: &mut Vec<u8>) {
        if std::mem::replace(&mut self.style, style) == style {
            return;
        }
        queue!(output, SetAttribute(Attribute::Reset)).ok();
        if let Some([front, back]) = style.colors {
            queue!(output, SetColors(Colors::new(self.color(front), self.color(back)))).ok();
        }
        for (is_on, attribute) in
            [(style.blink, Attribute::SlowBlink), (style.underline, Attribute::Underlined)]
        {
            if is_on {
                queue!(output, SetAttribute(attribute)).ok();
            }
        }
    }

    fn color(&self, [r, g, b]: Rgb) -> Color {
        if self.has_true_color {
            return Color::Rgb { r, g, b };
        }
        // Themes change the first 16 colours, so use the grey ramp and the 6x6x6 cube.
        let level = |value: u8| if value < 48 { 0 } else { (value.max(75) - 35) / 40 };
        Color::AnsiValue(match r {
            8..=238 if r == g && g == b => 232 + (r - 3) / 10,
            _ => 16 + 36 * level(r) + 6 * level(g) + level(b),
        })
    }
}
