//! An input stream as the guest sees it: the host's bytes, or host text as DOS text.

use std::collections::VecDeque;
use std::os::fd::BorrowedFd;

use rundos_fs::text::{Decoded, StreamDecoder, substitution};
use rundos_pc::Readiness::{self, End, Pending, Ready};
use rundos_roms::CodePage;
use rustix::fs::SeekFrom;
use unicode_normalization::char::compose;

use super::source::Source;

/// A text file is converted whole, in memory, when a program seeks in it.
const LARGEST_SEEKABLE_TEXT: i64 = 256 << 20;

#[derive(Clone, Default)]
struct Conversion {
    decoder: StreamDecoder,
    /// The DOS bytes of the next character, and its length in the source.
    next: VecDeque<u8>,
    next_length: usize,
    last_converted: Option<u8>,
    /// A line has been ended for a CR, so an LF that comes late ends none.
    is_after_return: bool,
    delivered: u64,
    ended: bool,
    has_substituted: bool,
}

pub struct Reader {
    name: String,
    source: Source,
    conversion: Option<Conversion>,
    can_seek: bool,
    failed: bool,
    pub problems: Vec<String>,
}

impl Reader {
    pub fn new(name: impl Into<String>, source: Source, text: bool) -> Self {
        Self {
            name: name.into(),
            can_seek: source.is_host_file(),
            source,
            conversion: text.then(Conversion::default),
            failed: false,
            problems: Vec::new(),
        }
    }

    pub fn descriptor(&self) -> Option<BorrowedFd<'_>> {
        self.source.descriptor()
    }

    fn extend(&mut self) -> Readiness<()> {
        if self.failed {
            return End;
        }
        self.source.extend().unwrap_or_else(|error| {
            self.failed = true;
            self.problems.push(format!("cannot read {}: {error}", self.name));
            End
        })
    }

    pub fn peek(&mut self, code_page: CodePage) -> Readiness<u8> {
        if let Some(mut conversion) = self.conversion.take() {
            let next = self.convert_next(&mut conversion, code_page);
            self.conversion = Some(conversion);
            return next;
        }
        loop {
            if let Some(&byte) = self.source.unused().first() {
                return Ready(byte);
            }
            match self.extend() {
                Ready(()) => {}
                Pending => return Pending,
                End => return End,
            }
        }
    }

    fn convert_next(&mut self, state: &mut Conversion, code_page: CodePage) -> Readiness<u8> {
        while state.next.is_empty() && !state.ended {
            let mut is_all = false;
            let (mut item, mut length) = loop {
                if let Some(decoded) = state.decoder.decode(self.source.unused(), is_all) {
                    break decoded;
                }
                match self.extend() {
                    Pending => return Pending,
                    more => is_all = more == End,
                }
            };
            while let Some((joined, more)) = self.continuation(&mut state.decoder, item, length) {
                (item, length) = (joined, length + more);
            }
            if matches!(item, Decoded::Character('\n')) && state.is_after_return {
                state.is_after_return = false;
                self.source.advance(length);
                continue;
            }
            state.is_after_return = item == Decoded::Character('\r');
            let bytes = match item {
                Decoded::Character('\r') => Some(b'\n'.into()),
                Decoded::Byte(byte) => Some(byte.into()),
                Decoded::Character(character) => code_page.spell(character).or_else(|| {
                    if !std::mem::replace(&mut state.has_substituted, true) {
                        let cause = substitution(character, code_page);
                        self.problems.push(format!("{} {cause}", self.name));
                    }
                    Some(b'?'.into())
                }),
                Decoded::ByteOrderMark => None,
                Decoded::End => {
                    state.ended = true;
                    state.last_converted.filter(|&last| last != b'\n').map(|_| b'\n'.into())
                }
            };
            let Some(bytes) = bytes else {
                self.source.advance(length);
                continue;
            };
            if *bytes == *b"\n" {
                state.next.push_back(b'\r');
            }
            state.next.extend(bytes);
            (state.last_converted, state.next_length) = (Some(bytes[0]), length);
        }
        state.next.front().map_or(End, |&byte| Ready(byte))
    }

    /// `item` joined with what follows its `length` bytes, if that is there already and belongs to
    /// it: a combining accent, or the LF of a CR LF.
    fn continuation(
        &mut self,
        decoder: &mut StreamDecoder,
        item: Decoded,
        length: usize,
    ) -> Option<(Decoded, usize)> {
        let Decoded::Character(first) = item else { return None };
        if first != '\r' && !first.is_alphabetic() {
            return None;
        }
        let mut is_all = false;
        let next = loop {
            let rest = self.source.unused().get(length..)?;
            match decoder.decode(rest, is_all) {
                Some(next) => break next,
                // Part of a line is there, and the rest says what it is.
                None if self.source.can_look_further() || !rest.is_empty() => match self.extend() {
                    Pending => return None,
                    more => is_all = more == End,
                },
                None => return None,
            }
        };
        let joined = match (first, next.0) {
            ('\r', Decoded::Character('\n')) => '\n',
            (_, Decoded::Character(second)) if !second.is_ascii() => compose(first, second)?,
            _ => return None,
        };
        Some((Decoded::Character(joined), next.1))
    }

    pub fn read(&mut self, buffer: &mut [u8], code_page: CodePage) -> Readiness<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let byte = match self.peek(code_page) {
                Ready(byte) => byte,
                Pending if filled == 0 => return Pending,
                End if filled == 0 => return End,
                _ => break,
            };
            if let Some(conversion) = &mut self.conversion {
                conversion.next.pop_front();
                conversion.delivered += 1;
                self.source.advance(std::mem::take(&mut conversion.next_length));
                buffer[filled] = byte;
                filled += 1;
            } else {
                let count = self.source.unused().len().min(buffer.len() - filled);
                buffer[filled..][..count].copy_from_slice(&self.source.unused()[..count]);
                self.source.advance(count);
                filled += count;
            }
        }
        Ready(filled)
    }

    /// The next bytes that `read` would give, which stay in the stream, and whether they are all.
    pub fn preview(&mut self, code_page: CodePage) -> (Vec<u8>, bool) {
        if self.peek(code_page) == End {
            return (Vec::new(), true);
        }
        let (bytes, is_all) = self.source.preview();
        let mut copy = Self::new("", Source::from_bytes(bytes), false);
        copy.conversion = self.conversion.clone();
        (copy.read_all(code_page), is_all)
    }

    fn read_all(&mut self, code_page: CodePage) -> Vec<u8> {
        let (mut all, mut buffer) = (Vec::new(), [0; 4096]);
        while let Ready(count) = self.read(&mut buffer, code_page) {
            all.extend_from_slice(&buffer[..count]);
        }
        all
    }

    pub fn seek(&mut self, target: SeekFrom, code_page: CodePage) -> Option<u64> {
        if !self.can_seek {
            return None;
        }
        if let Some(delivered) = self.conversion.as_ref().map(|state| state.delivered) {
            if matches!(target, SeekFrom::Current(0)) {
                return Some(delivered);
            }
            self.convert_whole_file(code_page)?;
            self.source.seek(SeekFrom::Start(delivered));
        }
        self.source.seek(target)
    }

    /// Offsets count converted bytes, so only the converted file can be sought in.
    fn convert_whole_file(&mut self, code_page: CodePage) -> Option<()> {
        if rustix::fs::fstat(self.descriptor()?).ok()?.st_size > LARGEST_SEEKABLE_TEXT {
            return None;
        }
        self.source.rewind()?;
        self.conversion = Some(Conversion::default());
        let converted = self.read_all(code_page);
        self.source.settle();
        (self.source, self.conversion) = (Source::from_bytes(converted), None);
        Some(())
    }

    /// Leaves what the guest did not read for whoever reads the host's stream next.
    pub fn settle(&mut self) {
        self.source.settle();
    }
}
