//! What ANSI.SYS's escape sequences do to the screen and the keyboard.

use super::ansi_parser::Sequence;
use crate::runtime::Dos;

const NORMAL: u8 = 0x07;
const LINE_WRAP: u8 = 7;
/// ANSI numbers its colours with red in the lowest bit; the PC has blue there.
const PC_COLOURS: [u8; 8] = [0, 4, 2, 6, 1, 5, 3, 7];
const MAX_TYPED: usize = 4096;

fn with_rendition(attribute: u8, code: u8) -> u8 {
    match code {
        0 => NORMAL,
        1 => attribute | 0x08,
        4 => attribute & 0xF8 | 0x01,
        5 => attribute | 0x80,
        7 => attribute & 0x88 | 0x70,
        8 => attribute & 0x88,
        30..=37 => attribute & 0xF8 | PC_COLOURS[usize::from(code - 30)],
        40..=47 => attribute & 0x8F | PC_COLOURS[usize::from(code - 40)] << 4,
        _ => attribute,
    }
}

impl Dos<'_> {
    /// Row and column, from 0.
    pub(super) fn cursor(&mut self) -> [u8; 2] {
        let page = self.video(0x0F00, 0, 0, 0).bx();
        self.video(0x0300, page, 0, 0).dx().to_be_bytes()
    }

    pub(super) fn last_cell(&self) -> [u8; 2] {
        let (columns, rows) = self.machine.pc.text_size();
        [rows, columns].map(|count| count.saturating_sub(1))
    }

    pub(super) fn move_cursor(&mut self, [row, column]: [u8; 2]) {
        let ([last_row, last_column], page) = (self.last_cell(), self.video(0x0F00, 0, 0, 0).bx());
        self.video(
            0x0200,
            page,
            0,
            u16::from_be_bytes([row.min(last_row), column.min(last_column)]),
        );
    }

    fn erase(&mut self, from: [u8; 2], to: [u8; 2]) {
        let attribute = self.kernel().console.attribute.unwrap_or(NORMAL);
        self.video(
            0x0600,
            u16::from(attribute) << 8,
            u16::from_be_bytes(from),
            u16::from_be_bytes(to),
        );
    }

    pub(super) fn perform(&mut self, sequence: &Sequence) {
        let parameters = &sequence.parameters[..];
        let count = |at: usize| parameters.get(at).map_or(1, |&count| count.max(1));
        let [row, column] = self.cursor();
        let last = self.last_cell();
        let console = &mut self.machine.kernel.console;
        match (sequence.command, parameters) {
            (b'A', _) => self.move_cursor([row.saturating_sub(count(0)), column]),
            (b'B', _) => self.move_cursor([row.saturating_add(count(0)), column]),
            (b'C', _) => self.move_cursor([row, column.saturating_add(count(0))]),
            (b'D', _) => self.move_cursor([row, column.saturating_sub(count(0))]),
            (b'H' | b'f', _) => self.move_cursor([count(0) - 1, count(1) - 1]),
            (b's', _) => console.saved_cursor = u16::from_be_bytes([row, column]),
            (b'u', _) => self.move_cursor(self.kernel().console.saved_cursor.to_be_bytes()),
            (b'J', _) => {
                self.erase([0, 0], last);
                self.move_cursor([0, 0]);
            }
            (b'K', _) => self.erase([row, column], [row, last[1]]),
            (b'm', []) => console.attribute = Some(NORMAL),
            (b'm', codes) => {
                let old = console.attribute.unwrap_or(NORMAL);
                console.attribute = Some(codes.iter().copied().fold(old, with_rendition));
            }
            (b'n', [6]) if console.typed.len() < MAX_TYPED => {
                let report =
                    format!("\x1B[{:02};{:02}R\r", u16::from(row) + 1, u16::from(column) + 1);
                console.typed.extend(report.bytes());
            }
            (b'h' | b'l', [LINE_WRAP]) => console.no_wrap = sequence.command == b'l',
            (b'h' | b'l', [mode @ (0..=6 | 13..=19)]) => _ = self.video((*mode).into(), 0, 0, 0),
            (b'p', [first, ..]) => {
                let key_length = if matches!(first, 0 | 0xE0) { 2 } else { 1 };
                let (key, definition) = parameters.split_at(key_length.min(parameters.len()));
                let key = if let [0xE0, scan] = key { vec![0, *scan] } else { key.to_vec() };
                match definition {
                    [] => console.definitions.remove(&key),
                    _ => console.definitions.insert(key, definition.to_vec()),
                };
            }
            (command, _) => log::warn!("unsupported escape sequence {:?}", char::from(command)),
        }
    }
}
