//! What ANSI.SYS's escape sequences do to the screen and the keyboard.

use super::GREY_KEY;
use super::ansi_parser::Sequence;
use super::video::SET_MODE;
use crate::runtime::Dos;

const NORMAL: u8 = 0x07;
const LINE_WRAP: u8 = 7;
/// ANSI numbers its colours with red in the lowest bit; the PC has blue there.
const PC_COLOURS: [u8; 8] = [0, 4, 2, 6, 1, 5, 3, 7];
const MAX_TYPED: usize = 4096;

/// The parts of a PC's attribute byte.
const FOREGROUND: u8 = 0x07;
const BRIGHT: u8 = 0x08;
const BACKGROUND: u8 = 0x70;
const BLINK: u8 = 0x80;
/// A monochrome adapter underlines what has this foreground.
const BLUE: u8 = 0x01;

fn with_rendition(attribute: u8, code: u8) -> u8 {
    let colourless = attribute & (BRIGHT | BLINK);
    match code {
        0 => NORMAL,
        1 => attribute | BRIGHT,
        4 => attribute & !FOREGROUND | BLUE,
        5 => attribute | BLINK,
        // Reverse and hidden: ANSI.SYS makes them black on grey and black on black.
        7 => colourless | BACKGROUND,
        8 => colourless,
        30..=37 => attribute & !FOREGROUND | PC_COLOURS[usize::from(code - 30)],
        40..=47 => attribute & !BACKGROUND | PC_COLOURS[usize::from(code - 40)] << 4,
        _ => attribute,
    }
}

impl Dos<'_> {
    pub(super) fn perform(&mut self, sequence: &Sequence) {
        let parameters = &sequence.parameters[..];
        let count = |at: usize| parameters.get(at).map_or(1, |&count| count.max(1));
        let [row, column] = self.cursor();
        let last = self.last_cell();
        let console = &mut self.machine.kernel.console;
        let attribute = console.attribute.unwrap_or(NORMAL);
        match (sequence.command, parameters) {
            (b'A', _) => self.move_cursor([row.saturating_sub(count(0)), column]),
            (b'B', _) => self.move_cursor([row.saturating_add(count(0)), column]),
            (b'C', _) => self.move_cursor([row, column.saturating_add(count(0))]),
            (b'D', _) => self.move_cursor([row, column.saturating_sub(count(0))]),
            (b'H' | b'f', _) => self.move_cursor([count(0) - 1, count(1) - 1]),
            (b's', _) => console.saved_cursor = u16::from_be_bytes([row, column]),
            (b'u', _) => self.move_cursor(self.kernel().console.saved_cursor.to_be_bytes()),
            // ANSI.SYS ignores the number: it always clears all, and goes home.
            (b'J', _) => {
                self.erase([0, 0], last, attribute);
                self.move_cursor([0, 0]);
            }
            (b'K', _) => self.erase([row, column], [row, last[1]], attribute),
            (b'm', []) => console.attribute = Some(NORMAL),
            (b'm', codes) => {
                console.attribute = Some(codes.iter().copied().fold(attribute, with_rendition));
            }
            // The report is typed, with an Enter so that a cooked read returns it.
            (b'n', [6]) if console.typed.len() < MAX_TYPED => {
                let report =
                    format!("\x1B[{:02};{:02}R\r", u16::from(row) + 1, u16::from(column) + 1);
                console.typed.extend(report.bytes());
            }
            (b'h' | b'l', [LINE_WRAP]) => console.no_wrap = sequence.command == b'l',
            // Any other number is a video mode, and both letters set it.
            (b'h' | b'l', [mode @ (0..=6 | 13..=19)]) => {
                _ = self.video(SET_MODE | u16::from(*mode), 0, 0, 0)
            }
            // A key, as DOS reads it, and then what it is to type.
            (b'p', [first, ..]) => {
                let key_length = if matches!(*first, 0 | GREY_KEY) { 2 } else { 1 };
                let (key, definition) = parameters.split_at(key_length.min(parameters.len()));
                let key = if let [GREY_KEY, scan] = key { vec![0, *scan] } else { key.to_vec() };
                match definition {
                    [] => console.definitions.remove(&key),
                    _ => console.definitions.insert(key, definition.to_vec()),
                };
            }
            (command, _) => log::warn!("unsupported escape sequence {:?}", char::from(command)),
        }
    }
}
