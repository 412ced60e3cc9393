//! INT 9: scan codes become shift states and words in the ring.

use rundos_cpu::{Flag, Memory};

use crate::keys::{
    GREY, Meaning, Modifiers, SCAN_ALT, SCAN_BREAK, SCAN_CTRL, SCAN_LEFT_SHIFT, SCAN_RIGHT_SHIFT,
    scan_word,
};
use crate::{Pc, bda};

/// Bits of [`bda::SHIFT_FLAGS`]. [`bda::HELD_KEYS`] has the lock keys in the same places.
const SHIFTS: u8 = 0x03;
const CTRL: u8 = 0x04;
const ALT: u8 = 0x08;
const NUM_LOCK: u8 = 0x20;
const CAPS_LOCK: u8 = 0x40;
const INSERT: u8 = 0x80;
/// Bits of [`bda::KEYBOARD_STATE`].
const AFTER_E1: u8 = 0x01;
const AFTER_E0: u8 = 0x02;

const SCAN_SCROLL_LOCK: u8 = 0x46;
const SCAN_PRINT_SCREEN: u16 = GREY | 0x37;

impl Pc {
    /// Takes the scan code in AL. Sets CF if the stub is to raise INT 1Bh, and ZF for INT 5.
    pub(super) fn keyboard_irq(&mut self) {
        let byte = self.cpu.regs.al();
        self.cpu.regs.set_flag(Flag::Carry, false);
        self.cpu.regs.set_flag(Flag::Zero, false);
        let memory = &mut self.cpu.memory;
        let state = memory.read8(bda::KEYBOARD_STATE);
        let (code, pressed, grey) = (byte & 0x7F, byte < 0x80, state & AFTER_E0 != 0);
        let in_pause_key = byte == 0xE1 || state & AFTER_E1 != 0 && code == SCAN_CTRL;
        bda::set_bits(memory, bda::KEYBOARD_STATE, AFTER_E0, byte == 0xE0);
        bda::set_bits(memory, bda::KEYBOARD_STATE, AFTER_E1, in_pause_key);
        if byte == 0xE0 || byte == 0xE1 || state & AFTER_E1 != 0 {
            return;
        }
        let scan = u16::from(code) | if grey { GREY } else { 0 };
        let with_ctrl = memory.read8(bda::SHIFT_FLAGS) & CTRL != 0;
        if pressed && (scan == SCAN_BREAK || code == SCAN_SCROLL_LOCK && with_ctrl) {
            return self.ctrl_break();
        }
        if pressed && scan == SCAN_PRINT_SCREEN && !with_ctrl {
            return self.cpu.regs.set_flag(Flag::Zero, true);
        }
        if !track_modifier(memory, code, grey, pressed) {
            if pressed && let Some(word) = self.translate(scan) {
                self.keys.buffer(&mut self.cpu.memory, word);
            }
        } else if code == SCAN_ALT && !pressed && memory.read8(bda::ALT_NUMBER) != 0 {
            let word = memory.read8(bda::ALT_NUMBER).into();
            memory.write8(bda::ALT_NUMBER, 0);
            self.keys.buffer(&mut self.cpu.memory, word);
        }
    }

    fn ctrl_break(&mut self) {
        self.keys.flush(&mut self.cpu.memory);
        self.keys.buffer(&mut self.cpu.memory, 0);
        bda::set_bits(&mut self.cpu.memory, bda::BREAK_FLAG, 0x80, true);
        self.cpu.regs.set_flag(Flag::Carry, true);
    }

    fn translate(&mut self, scan: u16) -> Option<u16> {
        let memory = &mut self.cpu.memory;
        let (code, flags) = (scan as u8, memory.read8(bda::SHIFT_FLAGS));
        let is_keypad = (0x47..=0x53).contains(&scan);
        let shifted = scan_word(scan, Modifiers::SHIFT).map_or(0, |word| word as u8);
        // An INT 15h hook may have put another key in the place of the one that was sent.
        let sent = Some(self.keys.keyboard.last_sent).filter(|sent| sent.code == code);
        let is_alt_graph = memory.read8(bda::KEYBOARD_STATE) & ALT != 0;
        match sent.map(|sent| sent.meaning) {
            Some(Meaning::Word(word)) => return Some(word),
            Some(Meaning::Character(character @ b' '..))
                if scan & GREY == 0 && (flags & (CTRL | ALT) == 0 || is_alt_graph) =>
            {
                return Some(u16::from_le_bytes([character, code]));
            }
            _ => {}
        }
        if flags & ALT != 0 && is_keypad && shifted.is_ascii_digit() {
            let number = memory.read8(bda::ALT_NUMBER).wrapping_mul(10);
            memory.write8(bda::ALT_NUMBER, number.wrapping_add(shifted - b'0'));
            return None;
        }
        let locked = flags & NUM_LOCK != 0 && is_keypad
            || flags & CAPS_LOCK != 0 && shifted.is_ascii_alphabetic();
        let mut modifiers = Modifiers::empty();
        modifiers.set(Modifiers::SHIFT, (flags & SHIFTS != 0) != locked);
        modifiers.set(Modifiers::CTRL, flags & CTRL != 0);
        modifiers.set(Modifiers::ALT, flags & ALT != 0);
        let word = scan_word(scan, modifiers)?;
        if matches!(word, 0x5200 | 0x52E0) {
            memory.write8(bda::SHIFT_FLAGS, flags ^ INSERT);
        }
        Some(word)
    }
}

/// Returns false for a key that is neither a modifier nor a lock.
fn track_modifier(memory: &mut Memory, code: u8, grey: bool, pressed: bool) -> bool {
    match code {
        // The keyboard wraps some grey keys in false shifts.
        SCAN_LEFT_SHIFT | SCAN_RIGHT_SHIFT if grey => {}
        SCAN_LEFT_SHIFT => bda::set_bits(memory, bda::SHIFT_FLAGS, 0x02, pressed),
        SCAN_RIGHT_SHIFT => bda::set_bits(memory, bda::SHIFT_FLAGS, 0x01, pressed),
        SCAN_CTRL | SCAN_ALT => {
            let bit = if code == SCAN_CTRL { CTRL } else { ALT };
            let (at, mask) =
                if grey { (bda::KEYBOARD_STATE, bit) } else { (bda::HELD_KEYS, bit >> 2) };
            bda::set_bits(memory, at, mask, pressed);
            let either = memory.read8(bda::KEYBOARD_STATE) | memory.read8(bda::HELD_KEYS) << 2;
            bda::set_bits(memory, bda::SHIFT_FLAGS, bit, either & bit != 0);
        }
        0x3A | 0x45 | SCAN_SCROLL_LOCK => {
            let bit = if code == 0x3A { CAPS_LOCK } else { NUM_LOCK >> (code - 0x45) };
            if pressed && memory.read8(bda::HELD_KEYS) & bit == 0 {
                memory.write8(bda::SHIFT_FLAGS, memory.read8(bda::SHIFT_FLAGS) ^ bit);
            }
            bda::set_bits(memory, bda::HELD_KEYS, bit, pressed);
        }
        _ => return false,
    }
    true
}
