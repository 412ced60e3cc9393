//! Keystrokes waiting to be typed, from `--keys` or from a program.

use std::collections::VecDeque;

use super::character_word;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KeyItem {
    /// A word as INT 16h AH=10h returns it. 0000h is Ctrl-Break.
    Key(u16),
    /// One status call reports no key.
    NoKey,
    /// No key comes for this many timer ticks.
    Delay(u16),
    /// Empties the keyboard buffer.
    Flush,
    /// No key comes until this text is on the screen.
    AwaitText(String),
    /// The drives that have disks waiting take the next.
    NextDisk,
    /// Keys that only scan codes can tell: a scan code or 0, and the modifiers held with it.
    Chord { scan: u16, held: u8 },
}

impl KeyItem {
    /// The keystroke that types `byte`.
    pub fn literal(byte: u8) -> Self {
        Self::Key(character_word(byte))
    }

    /// From the words that 4DOS passes to INT 2Fh AX=D44Fh.
    pub fn from_4dos_words(words: &[u16]) -> Vec<Self> {
        let mut words = words.iter().copied();
        let next = || match words.next()? {
            0 => Some(Self::NoKey),
            0xFFFF => words.next().map(Self::Delay),
            word => Some(Self::Key(word)),
        };
        std::iter::from_fn(next).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct KeyStack {
    pub(super) items: VecDeque<KeyItem>,
    /// When the delay at the front ends, once it has begun.
    pub(super) delay_ends: Option<u64>,
    /// The time and instruction count at which the text awaited at the front appeared.
    pub(super) text_seen: Option<(u64, u64)>,
}

impl KeyStack {
    /// The most items that the stack holds.
    pub const CAPACITY: usize = 32_768;

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// How many more items fit.
    pub fn room(&self) -> usize {
        Self::CAPACITY - self.items.len()
    }

    /// Adds items after those already there. Returns how many fitted.
    pub fn push(&mut self, items: &[KeyItem]) -> usize {
        let accepted = items.len().min(self.room());
        self.items.extend(items[..accepted].iter().cloned());
        accepted
    }

    /// Returns how many fitted.
    pub fn replace(&mut self, items: &[KeyItem]) -> usize {
        self.clear();
        self.push(items)
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }

    /// The text whose absence from the screen holds up the stack.
    pub(crate) fn awaited_text(&self) -> Option<&str> {
        match self.items.front() {
            Some(KeyItem::AwaitText(text)) if self.text_seen.is_none() => Some(text),
            _ => None,
        }
    }
}
