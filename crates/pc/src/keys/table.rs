//! The US keyboard: which word the BIOS makes of each key, and which keys make each word.

bitflags::bitflags! {
    /// The modifier keys held with a key.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Modifiers: u8 {
        const SHIFT = 1;
        const CTRL = 2;
        const ALT = 4;
    }
}

/// A key, by what it types or by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    /// A byte of the code page. Capitals and shifted symbols need no [`Modifiers::SHIFT`].
    Character(u8),
    /// F1 is 1.
    Function(u8),
    Enter,
    Escape,
    Tab,
    Backspace,
    Up,
    Down,
    Left,
    Right,
    Home,
    End,
    PageUp,
    PageDown,
    Insert,
    Delete,
    /// With Ctrl, the word 0000h, which is typed as Ctrl-Break.
    Break,
    /// A digit of the keypad, which with Num Lock off is a cursor key.
    Pad(u8),
    /// Any other key, by its scan code.
    Other(u16),
}

/// The high byte of the scan codes that the 101-key keyboard added.
pub(crate) const GREY: u16 = 0xE000;
pub(crate) const SCAN_CTRL: u8 = 0x1D;
pub(crate) const SCAN_LEFT_SHIFT: u8 = 0x2A;
pub(crate) const SCAN_RIGHT_SHIFT: u8 = 0x36;
pub(crate) const SCAN_ALT: u8 = 0x38;
pub(crate) const SCAN_BREAK: u16 = GREY | 0x46;
pub(crate) const PAD_SCANS: [u16; 10] =
    [0x52, 0x4F, 0x50, 0x51, 0x4B, 0x4C, 0x4D, 0x47, 0x48, 0x49];

/// What the keys with scan codes 0 to 39h type.
const PLAIN: &[u8; 0x3A] =
    b"\0\x1B1234567890-=\x08\tqwertyuiop[]\r\0asdfghjkl;'`\0\\zxcvbnm,./\0*\0 ";
const SHIFTED: &[u8; 0x3A] =
    b"\0\x1B!@#$%^&*()_+\x08\0QWERTYUIOP{}\r\0ASDFGHJKL:\"~\0|ZXCVBNM<>?\0*\0 ";
/// The keypad, scan codes 47h to 53h.
const KEYPAD_DIGITS: &[u8; 13] = b"789-456+1230.";
const KEYPAD_CTRL: &[u8; 13] = b"\x77\x8D\x84\x8E\x73\x8F\x74\x90\x75\x91\x76\x92\x93";

impl Key {
    /// The set 1 scan code, with E0h in the high byte for a grey key.
    /// `None` for a character that the US keyboard lacks.
    pub fn scan(self) -> Option<u16> {
        Some(match self {
            Self::Character(byte) => position(byte)?.0.into(),
            Self::Function(number @ 1..=10) => 0x3A + u16::from(number),
            Self::Function(number @ 11..=12) => 0x4C + u16::from(number),
            Self::Function(_) => return None,
            Self::Enter => 0x1C,
            Self::Escape => 0x01,
            Self::Tab => 0x0F,
            Self::Backspace => 0x0E,
            Self::Up => GREY | 0x48,
            Self::Down => GREY | 0x50,
            Self::Left => GREY | 0x4B,
            Self::Right => GREY | 0x4D,
            Self::Home => GREY | 0x47,
            Self::End => GREY | 0x4F,
            Self::PageUp => GREY | 0x49,
            Self::PageDown => GREY | 0x51,
            Self::Insert => GREY | 0x52,
            Self::Delete => GREY | 0x53,
            Self::Break => SCAN_BREAK,
            Self::Pad(digit) => *PAD_SCANS.get(usize::from(digit))?,
            Self::Other(scan) => scan,
        })
    }

    /// The word that INT 16h AH=10h returns, or `None` where the BIOS ignores the combination.
    pub fn word(self, modifiers: Modifiers) -> Option<u16> {
        match self {
            Self::Break => modifiers.contains(Modifiers::CTRL).then_some(0),
            Self::Character(byte) if !modifiers.intersects(Modifiers::CTRL | Modifiers::ALT) => {
                let shifted = position(byte).filter(|_| modifiers.contains(Modifiers::SHIFT));
                shifted.map_or(Some(character_word(byte)), |(scan, _)| {
                    scan_word(scan.into(), modifiers)
                })
            }
            _ => scan_word(self.scan()?, modifiers),
        }
    }
}

/// The key that types `byte`, and whether it needs Shift.
fn position(byte: u8) -> Option<(u8, bool)> {
    // The keypad's * must not win over Shift-8.
    let find = |row: &[u8]| row.iter().position(|&typed| typed == byte).filter(|&at| at != 0x37);
    let found = find(PLAIN).map(|at| (at as u8, false));
    found.or_else(|| find(SHIFTED).map(|at| (at as u8, true))).filter(|_| byte != 0)
}

/// The word of the keystroke that types `byte`. Control codes are Ctrl combinations.
pub fn character_word(byte: u8) -> u16 {
    let scan = match byte {
        b'\n' => Some((0x1C, false)),
        0x7F => Some((0x0E, false)),
        _ => position(byte).or_else(|| position(byte | 0x40).filter(|_| byte < 0x20)),
    };
    u16::from_le_bytes([byte, scan.map_or(0, |(scan, _)| scan)])
}

/// The word for a key given by scan code. Alt outranks Ctrl, which outranks Shift.
pub fn scan_word(scan: u16, modifiers: Modifiers) -> Option<u16> {
    let level = modifiers.iter().last().map_or(0, |top| top.bits().trailing_zeros() as usize + 1);
    let (code, grey) = (scan as u8, scan & GREY != 0);
    let word = |high: u8, low: u8| u16::from_le_bytes([low, high]);
    let extended = |codes: [u8; 4]| word(codes[level], 0);
    let found = match (code, grey) {
        (0x1C, true) => [0xE00D, 0xE00D, 0xE00A, 0xA600][level],
        (0x35, true) => [0xE02F, 0xE02F, 0x9500, 0xA400][level],
        // Print Screen.
        (0x37, true) => [0, 0, 0x7200, 0][level],
        (0x47..=0x53, _) => {
            let at = usize::from(code - 0x47);
            let (digit, low) = (KEYPAD_DIGITS[at], if grey { 0xE0 } else { 0 });
            let sign = matches!(digit, b'-' | b'+');
            match level {
                2 => word(KEYPAD_CTRL[at], low),
                3 if grey => word(code + 0x50, 0),
                3 if sign => word(code, 0),
                3 => 0,
                _ if sign || (level == 1 && !grey) => word(code, digit),
                _ => word(code, low),
            }
        }
        (_, true) => 0,
        (0x0F, _) => [0x0F09, 0x0F00, 0x9400, 0xA500][level],
        (0x37, _) => [0x372A, 0x372A, 0x9600, 0x3700][level],
        (0x39, _) => 0x3920,
        (0x3B..=0x44, _) => extended([code, code + 0x19, code + 0x23, code + 0x2D]),
        (0x56, _) => [0x565C, 0x567C, 0, 0][level],
        (0x57..=0x58, _) => extended([code + 0x2E, code + 0x30, code + 0x32, code + 0x34]),
        (..=0x38, _) if PLAIN[usize::from(code)] != 0 => {
            let (plain, shifted) = (PLAIN[usize::from(code)], SHIFTED[usize::from(code)]);
            match level {
                0 => word(code, plain),
                1 => word(code, shifted),
                2 => word(code, control_code(plain, shifted)?),
                _ if (0x02..=0x0D).contains(&code) => word(code + 0x76, 0),
                _ => word(code, 0),
            }
        }
        _ => 0,
    };
    (found != 0).then_some(found)
}

fn control_code(plain: u8, shifted: u8) -> Option<u8> {
    match plain {
        b'a'..=b'z' | b'['..=b']' | 0x1B => Some(plain & 0x1F),
        b'2' | b'6' | b'-' => Some(shifted & 0x1F),
        b'\r' => Some(b'\n'),
        0x08 => Some(0x7F),
        _ => None,
    }
}

/// The key and modifiers that make `word`: the inverse of [`scan_word`].
pub fn keystroke(word: u16) -> Option<(u16, Modifiers)> {
    if word == 0 {
        return Some((SCAN_BREAK, Modifiers::CTRL));
    }
    let levels = [Modifiers::empty(), Modifiers::SHIFT, Modifiers::CTRL, Modifiers::ALT];
    let scans = || (1..=0x58).chain((0x1C..=0x53).map(|code| GREY | code));
    let mut all = levels.into_iter().flat_map(|level| scans().map(move |scan| (scan, level)));
    all.find(|&(scan, level)| scan_word(scan, level) == Some(word))
}

/// `word` as the calls for the 84-key keyboard report it, or `None` if they discard it.
pub fn classic_word(word: u16) -> Option<u16> {
    match word.to_be_bytes() {
        [0xE0, low @ (b'\r' | b'\n')] => Some(0x1C00 | u16::from(low)),
        [0xE0, low] => Some(0x3500 | u16::from(low)),
        [0x85..=0xFF, _] => None,
        [1..=0xFF, 0xE0] => Some(word & 0xFF00),
        _ => Some(word),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_those_of_the_enhanced_keyboard() {
        let none = Modifiers::empty();
        for (key, modifiers, word) in [
            (Key::Character(b'a'), none, Some(0x1E61)),
            (Key::Character(b'a'), Modifiers::SHIFT, Some(0x1E41)),
            (Key::Character(b'*'), none, Some(0x092A)),
            (Key::Character(b'C'), Modifiers::CTRL, Some(0x2E03)),
            (Key::Character(b'1'), Modifiers::CTRL, None),
            (Key::Character(b'f'), Modifiers::ALT | Modifiers::SHIFT, Some(0x2100)),
            (Key::Character(b'1'), Modifiers::ALT, Some(0x7800)),
            (Key::Character(0), none, Some(0x0300)),
            (Key::Character(0x82), none, Some(0x0082)),
            (Key::Function(3), Modifiers::SHIFT, Some(0x5600)),
            (Key::Function(12), Modifiers::ALT, Some(0x8C00)),
            (Key::Tab, Modifiers::SHIFT, Some(0x0F00)),
            (Key::Up, none, Some(0x48E0)),
            (Key::Left, Modifiers::CTRL, Some(0x73E0)),
            (Key::Delete, Modifiers::ALT, Some(0xA300)),
        ] {
            assert_eq!(key.word(modifiers), word, "{key:?} {modifiers:?}");
        }
    }

    #[test]
    fn every_ascii_character_can_be_typed() {
        for byte in 0..0x80 {
            let word = character_word(byte);
            let (scan, modifiers) = keystroke(word).unwrap();
            assert_eq!(scan_word(scan, modifiers), Some(word));
        }
    }
}
