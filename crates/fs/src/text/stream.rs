//! Text that arrives piece by piece.

use encoding_rs::{Encoding, UTF_8, UTF_16BE};

use super::CTRL_Z;

/// A longer line is judged by this much of it.
const LONGEST_LINE: usize = 64 << 10;

/// What the first bytes of host text amount to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Decoded {
    Character(char),
    /// It is in the code page already.
    Byte(u8),
    ByteOrderMark,
    End,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Start,
    Ascii,
    Unicode(&'static Encoding),
    CodePage,
}

#[derive(Clone, Default)]
pub struct StreamDecoder(State);

impl StreamDecoder {
    /// The first item and its length, or `None` if that takes more bytes. With `is_all`, no more
    /// will come.
    pub fn decode(&mut self, bytes: &[u8], is_all: bool) -> Option<(Decoded, usize)> {
        let Some(&first) = bytes.first() else { return is_all.then_some((Decoded::End, 0)) };
        if self.0 == State::Start
            && let Some((encoding, length)) = Encoding::for_bom(bytes)
        {
            self.0 = State::Unicode(encoding);
            return Some((Decoded::ByteOrderMark, length));
        }
        self.0 = match self.0 {
            State::Start | State::Ascii if first.is_ascii() => State::Ascii,
            // It could be the start of a mark.
            State::Start if bytes.len() == 1 && !is_all => return None,
            State::Start | State::Ascii => judge_line(bytes, is_all)?,
            decided => decided,
        };
        let item = match self.0 {
            State::CodePage if !first.is_ascii() => Some((Decoded::Byte(first), 1)),
            State::Unicode(wide) if wide != UTF_8 => first_utf16(bytes, wide == UTF_16BE),
            _ => first_utf8(bytes),
        };
        Some(match item.or(is_all.then_some((Decoded::Byte(first), 1)))? {
            (Decoded::Character(end), length) if end == char::from(CTRL_Z) => {
                (Decoded::End, length)
            }
            other => other,
        })
    }
}

fn judge_line(bytes: &[u8], is_all: bool) -> Option<State> {
    let line = bytes.split(|byte| [b'\n', b'\r', CTRL_Z].contains(byte)).next()?;
    let is_whole = is_all || line.len() < bytes.len();
    match str::from_utf8(line) {
        Err(error) if is_whole || error.error_len().is_some() => Some(State::CodePage),
        _ => (is_whole || line.len() >= LONGEST_LINE).then_some(State::Unicode(UTF_8)),
    }
}

/// `None` if `bytes` stops in the middle of a character.
pub fn first_utf8(bytes: &[u8]) -> Option<(Decoded, usize)> {
    let head = &bytes[..bytes.len().min(4)];
    match head.utf8_chunks().next()?.valid().chars().next() {
        Some(character) => Some((Decoded::Character(character), character.len_utf8())),
        None => str::from_utf8(head).err()?.error_len().map(|_| (Decoded::Byte(head[0]), 1)),
    }
}

fn first_utf16(bytes: &[u8], big_endian: bool) -> Option<(Decoded, usize)> {
    let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
    let units = bytes.as_chunks().0.iter().copied().map(unit);
    match char::decode_utf16(units).next()? {
        Ok(character) => Some((Decoded::Character(character), character.len_utf16() * 2)),
        Err(_) if bytes.len() < 4 => None,
        Err(_) => Some((Decoded::Character(char::REPLACEMENT_CHARACTER), 2)),
    }
}
