//! The calls that CON makes to our own video BIOS. A program's hook of INT 10h does not see them.

use rundos_cpu::Registers;

use crate::runtime::Dos;

/// Functions of INT 10h, as AX. AL adds a mode or a character.
pub const SET_MODE: u16 = 0x0000;
const SET_CURSOR: u16 = 0x0200;
const GET_CURSOR: u16 = 0x0300;
/// With no count of lines, it clears the window.
const SCROLL_UP: u16 = 0x0600;
pub const WRITE_CHARACTER: u16 = 0x0A00;
pub const TELETYPE: u16 = 0x0E00;
pub const GET_MODE: u16 = 0x0F00;
pub const SET_BLINKING: u16 = 0x1003;
pub const LOAD_FONT_8X14: u16 = 0x1111;
pub const LOAD_FONT_8X8: u16 = 0x1112;
/// With [`SCAN_LINES`] in BL, AL chooses the height of the next text mode.
pub const CONFIGURE: u16 = 0x1200;
pub const SCAN_LINES: u16 = 0x30;

/// Places on the screen are a row and a column, from 0.
impl Dos<'_> {
    pub(crate) fn video(&mut self, ax: u16, bx: u16, cx: u16, dx: u16) -> Registers {
        let mut regs = Registers::default();
        regs.set_ax(ax);
        regs.set_bx(bx);
        regs.set_cx(cx);
        regs.set_dx(dx);
        self.machine.pc.video_service(&mut regs);
        regs
    }

    /// The visible page, as BX.
    fn page(&mut self) -> u16 {
        self.video(GET_MODE, 0, 0, 0).bx()
    }

    pub(super) fn cursor(&mut self) -> [u8; 2] {
        let page = self.page();
        self.video(GET_CURSOR, page, 0, 0).dx().to_be_bytes()
    }

    pub(super) fn last_cell(&self) -> [u8; 2] {
        let (columns, rows) = self.machine.pc.text_size();
        [rows, columns].map(|count| count.saturating_sub(1))
    }

    pub(super) fn move_cursor(&mut self, [row, column]: [u8; 2]) {
        let ([last_row, last_column], page) = (self.last_cell(), self.page());
        let to = u16::from_be_bytes([row.min(last_row), column.min(last_column)]);
        self.video(SET_CURSOR, page, 0, to);
    }

    pub(super) fn erase(&mut self, from: [u8; 2], to: [u8; 2], attribute: u8) {
        let [from, to] = [from, to].map(u16::from_be_bytes);
        self.video(SCROLL_UP, u16::from(attribute) << 8, from, to);
    }
}
