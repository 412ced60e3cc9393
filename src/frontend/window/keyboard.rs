//! Turns SDL's keys into PC scan codes, with the characters of the host's layout.

use std::collections::HashMap;

use rundos_pc::{HostEvent, Key, character_word};
use rundos_roms::CodePage;
use sdl2::keyboard::{Keycode, Mod, Scancode};

use crate::frontend::events::Events;

/// Set 1 scan codes for the USB usages 04h to 64h, which SDL's scan codes are.
#[rustfmt::skip]
const SET_1: [u16; 0x61] = [
    // A to Z
    0x1E, 0x30, 0x2E, 0x20, 0x12, 0x21, 0x22, 0x23, 0x17, 0x24, 0x25, 0x26, 0x32,
    0x31, 0x18, 0x19, 0x10, 0x13, 0x1F, 0x14, 0x16, 0x2F, 0x11, 0x2D, 0x15, 0x2C,
    // 1 to 0
    0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0A, 0x0B,
    // Enter, Esc, Backspace, Tab, Space, - = [ ] \ # ; ' ` , . / and Caps Lock
    0x1C, 0x01, 0x0E, 0x0F, 0x39, 0x0C, 0x0D, 0x1A, 0x1B, 0x2B, 0x2B, 0x27, 0x28, 0x29, 0x33, 0x34,
    0x35, 0x3A,
    // F1 to F12
    0x3B, 0x3C, 0x3D, 0x3E, 0x3F, 0x40, 0x41, 0x42, 0x43, 0x44, 0x57, 0x58,
    // Print Screen, Scroll Lock, Break, Insert, Home, Page Up, Delete, End, Page Down, the arrows
    0xE037, 0x46, 0xE046, 0xE052, 0xE047, 0xE049, 0xE053, 0xE04F, 0xE051,
    0xE04D, 0xE04B, 0xE050, 0xE048,
    // The keypad: Num Lock, / * - +, Enter, 1 to 0 and the point
    0x45, 0xE035, 0x37, 0x4A, 0x4E, 0xE01C,
    0x4F, 0x50, 0x51, 0x4B, 0x4C, 0x4D, 0x47, 0x48, 0x49, 0x52, 0x53,
    // The 102nd key
    0x56,
];
const BACKSLASH: u16 = 0x2B;
const RIGHT_ALT: u16 = 0xE038;

/// A key combination that is ours, not the guest's.
pub enum Command {
    Quit,
    FullScreen,
}

#[derive(Default)]
pub struct Keyboard {
    /// The scan code that each key was pressed as.
    held: HashMap<Scancode, u16>,
    /// The last key was a dead one. SDL reports such keys, and the letter's after them, only if it
    /// was built where D-Bus or IBus has its headers.
    is_composing: bool,
}

impl Keyboard {
    /// `label` is the key's unshifted meaning in the host's layout, and `text` what it typed.
    pub fn press(
        &mut self,
        position: Scancode,
        label: Option<Keycode>,
        modifiers: Mod,
        text: Option<char>,
        code_page: CodePage,
        events: &mut Events,
    ) -> Option<Command> {
        let label = label.and_then(|label| char::from_u32(label.into_i32() as u32));
        let label = label.filter(|label| !label.is_control() && *label != ' ');
        let control = modifiers.intersects(Mod::LCTRLMOD | Mod::RCTRLMOD);
        // The right Alt key is AltGr if it changes what a key types, so it is sent only after that.
        let right_alt = modifiers.contains(Mod::RALTMOD)
            && text.is_none_or(|text| text.to_lowercase().eq(label));
        let alt = right_alt || modifiers.contains(Mod::LALTMOD);
        let is_shortcut = control || alt;

        let Some(mut scan) = scan_code(position) else {
            self.type_text(&String::from_iter(text), code_page, events);
            return None;
        };
        if is_shortcut && let Some(label) = label.filter(char::is_ascii) {
            scan = Key::Character(label as u8).scan().unwrap_or(scan);
        }
        if position == Scancode::Pause && !control {
            return None;
        } else if alt && position == Scancode::Return {
            return Some(Command::FullScreen);
        } else if control && scan == BACKSLASH {
            return Some(Command::Quit);
        } else if control && position == Scancode::F4 && events.has_next_disk {
            // A key that is held down repeats.
            if self.held.insert(position, scan).is_none() {
                events.push(HostEvent::NextDisk);
            }
            return None;
        }
        let character = text.filter(|_| !is_shortcut).and_then(|text| code_page.encode(text));
        // A dead key, or a character that the code page lacks, must not type its US meaning.
        let is_typewriter =
            matches!(scan, 0x02..=0x0D | 0x10..=0x1B | 0x1E..=0x29 | 0x2B..=0x35 | 0x56);
        if is_typewriter && !is_shortcut && character.is_none() {
            self.is_composing = text.is_none();
            return None;
        }
        // As under KEYB, a composed letter has no scan code.
        if let Some(text) = text.filter(|_| self.is_composing && !is_shortcut) {
            self.type_text(&text.to_string(), code_page, events);
            return None;
        }
        if right_alt && self.held.insert(Scancode::RAlt, RIGHT_ALT).is_none() {
            events.push(HostEvent::Key { scan: RIGHT_ALT, pressed: true, character: None });
        }
        let scan = *self.held.entry(position).or_insert(scan);
        events.push(HostEvent::Key { scan, pressed: true, character });
        // A keyboard releases Break at once. GW-BASIC misses Ctrl's release if that comes first.
        if position == Scancode::Pause {
            self.release(position, events);
        }
        None
    }

    pub fn release(&mut self, position: Scancode, events: &mut Events) {
        if let Some(scan) = self.held.remove(&position) {
            events.push(HostEvent::Key { scan, pressed: false, character: None });
        }
    }

    /// Types text that came from no key of a PC, as from an input method.
    pub fn type_text(&mut self, text: &str, code_page: CodePage, events: &mut Events) {
        self.is_composing &= text.is_empty();
        for byte in text.chars().filter_map(|character| code_page.spell(character)).flatten() {
            // As edges, because the machine lets those overtake whole keystrokes.
            let scan = character_word(byte) >> 8;
            events.push(HostEvent::Key { scan, pressed: true, character: Some(byte) });
            events.push(HostEvent::Key { scan, pressed: false, character: None });
        }
    }
}

fn scan_code(position: Scancode) -> Option<u16> {
    match position {
        Scancode::LCtrl => Some(0x1D),
        Scancode::RCtrl => Some(0xE01D),
        Scancode::LShift => Some(0x2A),
        Scancode::RShift => Some(0x36),
        Scancode::LAlt => Some(0x38),
        _ => SET_1.get((position as usize).checked_sub(Scancode::A as usize)?).copied(),
    }
}
