//! Command lines of more than 126 characters, passed as DJGPP's own programs pass them: the
//! arguments lie in a block of DOS memory, and the tail says `!proxy COUNT SEGMENT OFFSET`.

const SEGMENT_SIZE: usize = 0x1_0000;

/// The real-mode start of a program built with DJGPP.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DjgppStub {
    Version1,
    Version2,
}

impl DjgppStub {
    /// How much of the start of a file [`Self::of`] needs.
    pub const HEAD: usize = 0x4000;

    /// Each stub has a block of settings, which DJGPP's tools find by these marks.
    pub fn of(head: &[u8]) -> Option<Self> {
        let head = &head[..head.len().min(Self::HEAD)];
        let has = |mark: &[u8]| head.windows(mark.len()).any(|window| window == mark);
        match head.starts_with(b"MZ") {
            true if has(b"go32stub, v 2") => Some(Self::Version2),
            true if has(b"StubInfoMagic!!") => Some(Self::Version1),
            _ => None,
        }
    }
}

/// A tail split into arguments, and laid out for a program with a [`DjgppStub`].
#[derive(Clone, Debug)]
pub struct LongTail {
    /// Two tables of offsets, for the arguments without and with their quotes, then the strings.
    block: Vec<u8>,
    count: usize,
}

impl LongTail {
    /// `program` is a full DOS path. `None` if the arguments need more than a segment.
    pub fn new(program: &[u8], tail: &[u8]) -> Option<Self> {
        let slashed = |&byte: &u8| if byte == b'\\' { b'/' } else { byte.to_ascii_lowercase() };
        let name: Vec<u8> = program.iter().map(slashed).collect();
        let mut arguments = vec![(name.clone(), &name[..])];
        let mut rest = tail.trim_ascii_start();
        while !rest.is_empty() {
            let (bare, length) = first_argument(rest);
            arguments.push((bare, &rest[..length]));
            rest = rest[length..].trim_ascii_start();
        }

        let count = arguments.len();
        let mut block = vec![0; 2 * count * size_of::<u16>()];
        for (index, (bare, quoted)) in arguments.iter().enumerate() {
            let mut offset = 0;
            for (slot, text) in [(index, &bare[..]), (count + index, quoted)] {
                if slot == index || text != bare {
                    offset = u16::try_from(block.len()).ok()?;
                    block.extend([text, b"\0"].concat());
                }
                block[slot * 2..][..2].copy_from_slice(&offset.to_le_bytes());
            }
        }
        (block.len() <= SEGMENT_SIZE).then_some(Self { block, count })
    }

    /// What goes at offset 0 of a segment that stays until the program has ended.
    pub fn block(&self) -> &[u8] {
        &self.block
    }

    pub fn paragraphs(&self) -> u16 {
        self.block.len().div_ceil(16) as u16
    }

    /// The tail to give in place of the long one.
    pub fn tail(&self, segment: u16) -> Vec<u8> {
        format!(" !proxy {:04x} {segment:04x} 0000", self.count).into_bytes()
    }

    /// An entry for the environment of a version 2 program, which then expands wildcards as it
    /// does in a short tail. The blank is part of the name.
    pub fn variable(&self, segment: u16) -> Vec<u8> {
        let quoted_table = self.count * size_of::<u16>();
        format!(" !proxy={:04x} {segment:04x} {quoted_table:04x}", self.count).into_bytes()
    }
}

/// The first argument without its quotes, and its length with them, by the rules of DJGPP's library.
fn first_argument(text: &[u8]) -> (Vec<u8>, usize) {
    let (mut bare, mut open_quote, mut rest) = (Vec::new(), None, text);
    loop {
        rest = match (rest, open_quote) {
            ([], _) => break,
            ([blank, ..], None) if blank.is_ascii_whitespace() => break,
            ([b'\\', quote @ (b'"' | b'\''), more @ ..], _) => {
                bare.push(*quote);
                more
            }
            ([quote @ (b'"' | b'\''), more @ ..], _) if open_quote.is_none_or(|q| q == quote) => {
                open_quote = open_quote.xor(Some(quote));
                more
            }
            ([byte, more @ ..], _) => {
                bare.push(*byte);
                more
            }
        };
    }
    (bare, text.len() - rest.len())
}
