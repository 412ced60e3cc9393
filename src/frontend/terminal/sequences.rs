//! Decodes what a terminal sends: UTF-8, control codes and escape sequences.
//!
//! crossterm's reader is not used: it blocks in the middle of a sequence and spins after a
//! hang-up, where a run must still time out and save its files.

use rundos_pc::{Key, Modifiers};

use rundos_fs::text::{Decoded, first_utf8};

const ESCAPE: u8 = 0x1B;
const LONGEST_SEQUENCE: usize = 32;

const NONE: Modifiers = Modifiers::empty();
const SHIFT: Modifiers = Modifiers::SHIFT;
const ALT: Modifiers = Modifiers::ALT;
const CONTROL: Modifiers = Modifiers::CTRL;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// A character or control code, with modifiers that it does not imply itself.
    Character(char, Modifiers),
    Key(Key, Modifiers),
    /// An SGR mouse report. The first column and row are 0.
    Mouse {
        code: u32,
        column: u16,
        row: u16,
        released: bool,
    },
    /// The start or the end of pasted text.
    Paste(bool),
    Unknown,
}

/// The Linux console sends some of rxvt's and xterm's sequences for other keys.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dialect {
    #[default]
    Common,
    Linux,
}

impl Dialect {
    pub fn of_environment() -> Self {
        let name = std::env::var("TERM").unwrap_or_default();
        // Multiplexers put their own name first, as in screen.linux.
        if name.split('.').any(|part| part.starts_with("linux")) {
            Self::Linux
        } else {
            Self::Common
        }
    }
}

/// The first input and its length, or `None` if more bytes are needed to tell.
/// With `is_complete`, no more are coming, and an escape on its own is the Esc key.
pub fn decode(bytes: &[u8], is_complete: bool, dialect: Dialect) -> Option<(Input, usize)> {
    let decoded = match bytes {
        [] => return None,
        [ESCAPE, ESCAPE, b'[' | b'O', ..] => sequence(&bytes[1..], dialect).map(with_alt),
        [ESCAPE, b'[' | b'O', ..] => sequence(bytes, dialect),
        [ESCAPE, b'\t', ..] if dialect == Dialect::Linux => Some((Input::Key(Key::Tab, SHIFT), 2)),
        [ESCAPE, ESCAPE] => None,
        [ESCAPE, ESCAPE, ..] => character(bytes),
        [ESCAPE, rest @ ..] => character(rest).map(with_alt),
        _ => character(bytes),
    };
    let cut_short = || match bytes {
        [ESCAPE, letter @ (b'[' | b'O')] => (Input::Character(char::from(*letter), ALT), 2),
        [ESCAPE] | [ESCAPE, ESCAPE, ..] => (Input::Character(char::from(ESCAPE), NONE), 1),
        _ => (Input::Unknown, bytes.len()),
    };
    decoded.or_else(|| is_complete.then(cut_short))
}

fn with_alt((input, length): (Input, usize)) -> (Input, usize) {
    let input = match input {
        Input::Character(character, held) => Input::Character(character, held | ALT),
        Input::Key(key, held) => Input::Key(key, held | ALT),
        other => other,
    };
    (input, length + 1)
}

fn character(bytes: &[u8]) -> Option<(Input, usize)> {
    first_utf8(bytes).map(|(decoded, length)| match decoded {
        Decoded::Character(character) => (Input::Character(character, NONE), length),
        _ => (Input::Unknown, length),
    })
}

fn sequence(bytes: &[u8], dialect: Dialect) -> Option<(Input, usize)> {
    let body = &bytes[2..];
    // The Linux console's F1 to F5.
    if let [b'[', rest @ ..] = body {
        return rest.first().map(|&letter| match letter {
            b'A'..=b'E' => (Input::Key(Key::Function(letter - b'A' + 1), NONE), 4),
            _ => (Input::Unknown, 4),
        });
    }
    let Some(end) = body.iter().position(|byte| !(b'0'..=b'?').contains(byte)) else {
        return (body.len() > LONGEST_SEQUENCE).then_some((Input::Unknown, bytes.len()));
    };
    let (parameters, last) = (String::from_utf8_lossy(&body[..end]), body[end]);
    if last.is_ascii_control() {
        return Some((Input::Unknown, end + 2));
    }
    let numbers: Vec<u32> = (parameters.trim_start_matches('<').split(';'))
        .map(|number| number.parse().unwrap_or(0))
        .collect();
    let input = match (parameters.starts_with('<'), &numbers[..]) {
        (true, &[code, column, row]) => Input::Mouse {
            code,
            column: column.saturating_sub(1) as u16,
            row: row.saturating_sub(1) as u16,
            released: last == b'm',
        },
        (true, _) => Input::Unknown,
        (false, _) => key(&numbers, last, bytes[1] == b'O', dialect).unwrap_or(Input::Unknown),
    };
    Some((input, end + 3))
}

fn key(numbers: &[u32], last: u8, is_single_shift: bool, dialect: Dialect) -> Option<Input> {
    let modifiers = numbers.get(usize::from(!is_single_shift || numbers.len() > 1));
    let bits = modifiers.map_or(0, |number| number.saturating_sub(1));
    let held = [(1, SHIFT), (2, ALT), (4, CONTROL)].into_iter().filter(|(bit, _)| bits & bit != 0);
    let held: Modifiers = held.map(|(_, modifier)| modifier).collect();
    let arrow = |index: u8| [Key::Up, Key::Down, Key::Right, Key::Left][usize::from(index)];
    Some(match (last, numbers) {
        (b'A'..=b'D', _) => Input::Key(arrow(last - b'A'), held),
        (b'E' | b'G', _) => Input::Key(Key::Pad(5), held),
        (b'F', _) => Input::Key(Key::End, held),
        (b'H', _) => Input::Key(Key::Home, held),
        (b'M', _) if is_single_shift => Input::Character('\r', held),
        // The keypad in its application mode, in the order of ASCII from * to 9.
        (b'n', _) if is_single_shift => Input::Key(Key::Delete, held),
        (b'j'..=b'o', _) if is_single_shift => {
            Input::Character(char::from(last - b'j' + b'*'), held)
        }
        (b'p'..=b'y', _) if is_single_shift => Input::Key(Key::Pad(last - b'p'), held),
        (b'P'..=b'S', _) => Input::Key(Key::Function(last - b'P' + 1), held),
        (b'Z', _) => Input::Key(Key::Tab, SHIFT),
        (b'~', [200]) => Input::Paste(true),
        (b'~', [201]) => Input::Paste(false),
        // xterm's modifyOtherKeys, and the form that tmux and kitty use.
        (b'~', &[27, _, code]) | (b'u', &[code, ..]) => {
            Input::Character(char::from_u32(code)?, held)
        }
        (b'~', &[number, ..]) => numbered_key(number, held, dialect)?,
        // rxvt puts the modifiers in the last byte.
        (b'a'..=b'd', _) => {
            Input::Key(arrow(last - b'a'), if is_single_shift { CONTROL } else { SHIFT })
        }
        (b'$', &[number]) => numbered_key(number, SHIFT, dialect)?,
        (b'^', &[number]) => numbered_key(number, CONTROL, dialect)?,
        (b'@', &[number]) => numbered_key(number, CONTROL | SHIFT, dialect)?,
        _ => return None,
    })
}

fn numbered_key(number: u32, held: Modifiers, dialect: Dialect) -> Option<Input> {
    // The VT220's F13 to F20 stand for shifted keys. rxvt has sent Shift-F1 and F2 as F11 and F12.
    const HIGH_KEYS: [u32; 8] = [25, 26, 28, 29, 31, 32, 33, 34];
    if let Some(index) = HIGH_KEYS.iter().position(|&high| high == number) {
        let first = if dialect == Dialect::Linux { 1 } else { 3 };
        return Some(Input::Key(Key::Function(first + index as u8), held | SHIFT));
    }
    let key = match number {
        1 | 7 => Key::Home,
        2 => Key::Insert,
        3 => Key::Delete,
        4 | 8 => Key::End,
        5 => Key::PageUp,
        6 => Key::PageDown,
        11..=15 => Key::Function(number as u8 - 10),
        17..=21 => Key::Function(number as u8 - 11),
        23 | 24 => Key::Function(number as u8 - 12),
        _ => return None,
    };
    Some(Input::Key(key, held))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terminals_agree_on_keys() {
        for (bytes, input) in [
            ("\x1bOP", Input::Key(Key::Function(1), NONE)),
            ("\x1b[[A", Input::Key(Key::Function(1), NONE)),
            ("\x1b[11~", Input::Key(Key::Function(1), NONE)),
            ("\x1bO2P", Input::Key(Key::Function(1), SHIFT)),
            ("\x1b[24;3~", Input::Key(Key::Function(12), ALT)),
            ("\x1b[1;5D", Input::Key(Key::Left, CONTROL)),
            ("\x1bOd", Input::Key(Key::Left, CONTROL)),
            ("\x1b\x1b[A", Input::Key(Key::Up, ALT)),
            ("\x1b[3$", Input::Key(Key::Delete, SHIFT)),
            ("\x1b[27;5;13~", Input::Character('\r', CONTROL)),
            ("\x1b[13;5u", Input::Character('\r', CONTROL)),
            ("\x1b[E", Input::Key(Key::Pad(5), NONE)),
            ("\x1b[G", Input::Key(Key::Pad(5), NONE)),
            ("\x1bOu", Input::Key(Key::Pad(5), NONE)),
            ("\x1bOw", Input::Key(Key::Pad(7), NONE)),
            ("\x1bOk", Input::Character('+', NONE)),
            ("\x1b[25~", Input::Key(Key::Function(3), SHIFT)),
            ("\x1b[34^", Input::Key(Key::Function(10), CONTROL | SHIFT)),
            ("\x1b\t", Input::Character('\t', ALT)),
            ("\x1bé", Input::Character('é', ALT)),
        ] {
            let bytes = bytes.as_bytes();
            assert_eq!(
                decode(bytes, false, Dialect::Common),
                Some((input, bytes.len())),
                "{bytes:?}"
            );
            assert!(
                (0..bytes.len()).all(|cut| decode(&bytes[..cut], false, Dialect::Common).is_none())
            );
        }
    }

    #[test]
    fn any_bytes_are_used_up() {
        let mut random = fastrand::Rng::with_seed(1);
        let alphabet = b"\x1b\x1b\x1b[[O<;0129~umMA$\xc3\xff\r";
        for _ in 0..20_000 {
            let bytes: Vec<u8> = (0..9).map(|_| *random.choice(alphabet).unwrap()).collect();
            let (_, length) = decode(&bytes, true, Dialect::Linux).unwrap();
            assert!((1..=bytes.len()).contains(&length), "{bytes:?}");
        }
    }
}
