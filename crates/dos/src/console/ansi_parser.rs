//! Splitting CON's output into text and ANSI.SYS escape sequences.

const ESCAPE: u8 = 0x1B;
/// A sequence that is longer than this is not one.
const MAX_SEQUENCE: usize = 512;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sequence {
    /// Numbers, and the characters of quoted strings.
    pub parameters: Vec<u8>,
    pub command: u8,
    pub text: Vec<u8>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    Text(Vec<u8>),
    Sequence(Sequence),
}

#[derive(Clone, Default)]
pub struct Parser {
    /// The sequence so far; empty outside one.
    text: Vec<u8>,
    parameters: Vec<u8>,
    number: Option<u8>,
    quote: Option<u8>,
    after_string: bool,
}

impl Parser {
    pub fn split(&mut self, bytes: &[u8]) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for &byte in bytes {
            match (self.text.len(), byte, pieces.last_mut()) {
                (0, ESCAPE, _) | (1, b'[', _) => self.text.push(byte),
                (0, _, Some(Piece::Text(text))) => text.push(byte),
                (0, ..) => pieces.push(Piece::Text(vec![byte])),
                (1 | MAX_SEQUENCE, ..) => {
                    *self = Self::default();
                    pieces.push(Piece::Text(vec![byte]));
                }
                _ => pieces.extend(self.continue_sequence(byte).map(Piece::Sequence)),
            }
        }
        pieces
    }

    fn continue_sequence(&mut self, byte: u8) -> Option<Sequence> {
        self.text.push(byte);
        match (self.quote, byte) {
            (Some(quote), _) if byte == quote => (self.quote, self.after_string) = (None, true),
            (Some(_), _) => self.parameters.push(byte),
            (None, b'"' | b'\'') => self.quote = Some(byte),
            (None, b'=' | b'?') => {}
            (None, b'0'..=b'9') => {
                self.number =
                    Some(self.number.unwrap_or(0).saturating_mul(10).saturating_add(byte - b'0'));
            }
            (None, b';') => {
                let empty = (!std::mem::take(&mut self.after_string)).then_some(0);
                self.parameters.extend(self.number.take().or(empty));
            }
            (None, command) => {
                let Self { text, mut parameters, number, .. } = std::mem::take(self);
                parameters.extend(number);
                return Some(Sequence { parameters, command, text });
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sequence_may_span_writes_and_hold_strings() {
        let mut parser = Parser::default();
        assert_eq!(parser.split(b"a\x1B[0;6"), [Piece::Text(b"a".to_vec())]);
        let pieces = parser.split(b"8;\"dir\";13pb");
        let [Piece::Sequence(sequence), Piece::Text(text)] = &pieces[..] else {
            panic!("{pieces:?}")
        };
        assert_eq!((&sequence.parameters[..], sequence.command), (&b"\0Ddir\r"[..], b'p'));
        assert_eq!(text, b"b");
    }
}
