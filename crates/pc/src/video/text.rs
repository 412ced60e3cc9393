//! The cursor, pages, scrolling and printing.

use rundos_cpu::Registers;

use super::{Area, Position, Video};
use crate::bda;
use crate::vga::crtc;

impl Video<'_> {
    /// Stores a page's cursor, and moves the visible one with it.
    pub(super) fn place_cursor(&mut self, page: u8, at: Position) {
        let display = self.display();
        let visible = display.page(page) == display.active_page();
        let address = usize::from(self.memory.read16(bda::PAGE_START)) / 2 + display.cell_index(at);
        self.memory.write16(display.cursor_address(page), at.to_word());
        if visible {
            self.vga.set_crtc_word(crtc::CURSOR, address as u16);
        }
    }

    fn is_visible(&self, page: u8) -> bool {
        self.display().page(page) == self.display().active_page()
    }

    pub(super) fn move_cursor(&mut self, page: u8, to: Position) {
        if self.is_visible(page) {
            let (from, columns) = (self.display().cursor(page), self.display().grid().columns);
            self.usage.addressed |= !self.usage.transcript.cursor_moved(from, to, columns);
        }
        self.place_cursor(page, to);
    }

    /// Shapes meant for the CGA's eight lines are stretched to the cell, unless that is turned off.
    pub(super) fn set_cursor_shape(&mut self, shape: u16) {
        self.memory.write16(bda::CURSOR_SHAPE, shape);
        let [mut last, mut first] = shape.to_le_bytes();
        let height = self.vga.cell_height() as u8;
        let stretches = self.memory.read8(bda::VIDEO_CONTROL) & 1 == 0 && height > 8;
        if stretches && first < 8 && last < 8 {
            (first, last) = match (first, last) {
                _ if last < first => (0, height - 1),
                (_, ..=3) => (first, last),
                _ if last - first <= 2 => (height - 2 - (last - first), height - 2),
                (..=2, _) => (first, height - 1),
                _ => (height / 2, height - 1),
            };
        }
        self.vga.crtc[crtc::CURSOR_START] = first & 0x3F;
        self.vga.crtc[crtc::CURSOR_END] = last & 0x1F;
    }

    pub(super) fn select_page(&mut self, page: u8) {
        let display = self.display();
        if page != display.page(page) {
            return;
        }
        let (start, cursor) = (display.page_start(page) as u16, display.cursor(page));
        let in_clocks = if display.is_text() { start / 2 } else { start };
        self.usage.addressed |= !self.is_visible(page);
        self.memory.write8(bda::ACTIVE_PAGE, page);
        self.memory.write16(bda::PAGE_START, start);
        self.vga.set_crtc_word(crtc::START, in_clocks);
        self.place_cursor(page, cursor);
    }

    pub(super) fn scroll_window(&mut self, area: Area, lines: u8, up: bool, fill: u8) {
        let display = self.display();
        let (page, grid) = (display.active_page(), display.grid());
        let row = display.cursor(page).row;
        let full_width = area.first == Position::default() && area.last.column >= grid.columns - 1;
        // Language runtimes scroll like this for a new line at the bottom.
        if up && lines == 1 && full_width && row >= area.last.row.min(grid.rows - 1) {
            self.usage.transcript.scrolled(row, grid.columns);
        } else {
            self.usage.addressed = true;
        }
        self.scroll(page, area, lines, up, fill);
    }

    pub(super) fn repeat_character(
        &mut self,
        page: u8,
        code: u8,
        color: u8,
        recolor: bool,
        count: u16,
    ) {
        let display = self.display();
        let (at, grid) = (display.cursor(page), display.grid());
        let color = (recolor || !display.is_text()).then_some(color);
        let columns = usize::from(grid.columns);
        let first = display.cell_index(at);
        let end = (first + usize::from(count)).min(columns * usize::from(grid.rows));
        for index in first..end {
            let at = Position { column: (index % columns) as u8, row: (index / columns) as u8 };
            self.put_character(page, at, code, color);
        }
        self.usage.transcript.stored(at, code, count);
    }

    /// Prints at the cursor and advances it, obeying BEL, BS, LF and CR. `to_stream` is false for
    /// text that DOS sends to a stream itself.
    pub fn teletype(&mut self, page: u8, byte: u8, color: Option<u8>, to_stream: bool) {
        let (from, grid) = (self.display().cursor(page), self.display().grid());
        let mut to = from;
        match byte {
            0x07 => self.usage.bell = true,
            0x08 => to.column = to.column.saturating_sub(1),
            b'\n' => to.row = to.row.saturating_add(1),
            b'\r' => to.column = 0,
            _ => {
                self.put_character(page, from, byte, color);
                to.column = to.column.saturating_add(1);
            }
        }
        if to.column >= grid.columns && byte >= b' ' || to.column == grid.columns {
            to = Position { column: 0, row: to.row.saturating_add(1) };
        }
        if to.row >= grid.rows && to.row != from.row {
            to.row = grid.rows - 1;
            let fill = match color {
                _ if !self.display().is_text() => 0,
                Some(color) if !to_stream => color,
                _ => (self.display().text_cell(page, to) >> 8) as u8,
            };
            let screen = Area { first: Position::default(), last: Position::from_word(u16::MAX) };
            self.scroll(page, screen, 1, true, fill);
        }
        self.usage.transcript.printed(byte, from, to, to_stream);
        self.place_cursor(page, to);
    }

    pub(super) fn write_string(&mut self, regs: &Registers) {
        let (page, moves_cursor, has_colors) = (regs.bh(), regs.al() & 1 != 0, regs.al() & 2 != 0);
        let saved = self.display().cursor(page);
        self.move_cursor(page, Position::from_word(regs.dx()));
        let mut source = regs.es_bp();
        for _ in 0..regs.cx() {
            let [byte, own_color] = self.memory.read16(source.linear()).to_le_bytes();
            source = source.plus(1 + u16::from(has_colors));
            self.teletype(page, byte, Some(if has_colors { own_color } else { regs.bl() }), true);
        }
        if !moves_cursor {
            self.place_cursor(page, saved);
        }
    }
}
