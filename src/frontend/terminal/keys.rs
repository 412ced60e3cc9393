//! Turns a terminal's input into keystrokes and mouse events.

use std::time::{Duration, Instant};

use rundos_pc::{HostEvent, Key, Modifiers, character_word};
use rundos_roms::CodePage;

use super::sequences::{Dialect, Input, decode};
use super::view::View;
use crate::frontend::events::Events;
use crate::frontend::signals;

/// The rest of an escape sequence comes within this time, or the escape was the Esc key.
pub const ESCAPE_DELAY: Duration = Duration::from_millis(25);
/// The same for a sequence that has clearly begun, and that a slow link may have split.
const SEQUENCE_DELAY: Duration = Duration::from_millis(500);

const CONTROL_C: u16 = 0x2E03;
/// Ctrl-\
const QUIT: u16 = 0x2B1C;
/// Ctrl-], since terminals cannot send Ctrl-Break.
const BREAK: u16 = 0x1B1D;
/// Ctrl-F4, as in DOSBox.
const NEXT_DISK: u16 = 0x6100;

#[derive(Default)]
pub struct Keys {
    dialect: Dialect,
    bytes: Vec<u8>,
    last_arrival: Option<Instant>,
    is_pasting: bool,
    after_return: bool,
    buttons: u8,
    /// How often Ctrl-C has been typed in a row.
    pub interrupts: u32,
}

impl Keys {
    pub fn receive(&mut self, bytes: &[u8]) {
        if self.last_arrival.is_none() {
            self.dialect = Dialect::of_environment();
        }
        self.bytes.extend_from_slice(bytes);
        self.last_arrival = Some(Instant::now());
    }

    pub fn is_mid_sequence(&self) -> bool {
        !self.bytes.is_empty()
    }

    pub fn deliver(&mut self, page: CodePage, mut view: Option<&mut View>, events: &mut Events) {
        let mut start = 0;
        loop {
            let rest = &self.bytes[start..];
            let delay =
                if matches!(rest, [0x1B] | [0x1B, _]) { ESCAPE_DELAY } else { SEQUENCE_DELAY };
            let is_complete = self.last_arrival.is_some_and(|time| time.elapsed() >= delay);
            let Some((input, length)) = decode(rest, is_complete, self.dialect) else { break };
            start += length;
            self.handle(input, page, view.as_deref_mut(), events);
        }
        self.bytes.drain(..start);
    }

    fn handle(
        &mut self,
        input: Input,
        page: CodePage,
        view: Option<&mut View>,
        events: &mut Events,
    ) {
        let is_return = matches!(input, Input::Character('\r', _));
        let after_return = std::mem::replace(&mut self.after_return, is_return);
        let word = match input {
            // Only full-screen programs have a use for Ctrl-J.
            Input::Character('\n', held) if self.is_pasting || view.is_none() => {
                Key::Enter.word(held).filter(|_| !after_return)
            }
            Input::Character(character, _)
                if let Some(&[lead, trail]) = page.spell(character).as_deref() =>
            {
                let typed = [lead, trail].map(character_word).map(HostEvent::Typed);
                return typed.into_iter().for_each(|event| events.push(event));
            }
            Input::Character(character, held) => typed_word(character, held, page),
            Input::Key(key, held) => key.word(held),
            Input::Mouse { code, column, row, released } => {
                return self.mouse(code, (column.into(), row.into()), released, view, events);
            }
            Input::Paste(is_pasting) => return self.is_pasting = is_pasting,
            Input::Unknown => None,
        };
        let Some(word) = word else { return };
        if view.is_some_and(|view| view.takes_key(input)) {
            return;
        }
        self.interrupts = if word == CONTROL_C { self.interrupts + 1 } else { 0 };
        match word {
            QUIT => events.quit = true,
            NEXT_DISK if events.has_next_disk => events.push(HostEvent::NextDisk),
            BREAK => events.push(HostEvent::Typed(0)),
            CONTROL_C if signals::raise_interrupt_flag() => self.interrupts = 0,
            _ => match chord(input, page) {
                Some(scans) => events.push_chord(&scans),
                None => events.push(HostEvent::Typed(word)),
            },
        }
    }

    fn mouse(
        &mut self,
        code: u32,
        at: (usize, usize),
        released: bool,
        view: Option<&mut View>,
        events: &mut Events,
    ) {
        const MODIFIER_BITS: u32 = 0x1C;
        // Terminals count left, middle, right; higher codes are motion and the wheel.
        let button = [1, 4, 2].get((code & !MODIFIER_BITS) as usize).copied().unwrap_or(0);
        self.buttons = if released { self.buttons & !button } else { self.buttons | button };
        if let Some(view) = view {
            events.push_mouse(view.cell_under(at), view.picture_size(), self.buttons);
        }
    }
}

/// The scan codes of a keystroke whose word would lose a modifier, as with Shift-Up or Ctrl-Alt-P.
fn chord(input: Input, page: CodePage) -> Option<Vec<u16>> {
    const MODIFIER_SCANS: [(Modifiers, u16); 3] =
        [(Modifiers::CTRL, 0x1D), (Modifiers::ALT, 0x38), (Modifiers::SHIFT, 0x2A)];
    let (key, held) = match input {
        Input::Key(key, held) => (key, held),
        Input::Character(character, held) => typed_key(page.encode(character)?, held),
        _ => return None,
    };
    let word = key.word(held);
    let is_lost = |modifier| key.word(held - modifier) == word;
    let modifiers = MODIFIER_SCANS.into_iter().filter(|&(modifier, _)| held.contains(modifier));
    let scans = modifiers.map(|(_, scan)| scan).chain([key.scan()?]);
    held.iter().any(is_lost).then(|| scans.collect())
}

fn typed_word(character: char, held: Modifiers, page: CodePage) -> Option<u16> {
    match page.encode(character)? {
        byte @ (b' '..=b'~' | 0x80..) if held.is_empty() => Some(character_word(byte)),
        byte => {
            let (key, held) = typed_key(byte, held);
            key.word(held)
        }
    }
}

/// A control code that has no key of its own is Ctrl with a letter.
fn typed_key(byte: u8, held: Modifiers) -> (Key, Modifiers) {
    match byte {
        b'\r' => (Key::Enter, held),
        b'\t' => (Key::Tab, held),
        0x1B => (Key::Escape, held),
        0x08 | 0x7F => (Key::Backspace, held),
        ..b' ' => (Key::Character(byte + b'@'), held | Modifiers::CTRL),
        _ => (Key::Character(byte), held),
    }
}
