//! The keyboard: a state machine that sends one keystroke at a time, as scan codes.
//!
//! ```text
//! any state --begin--> Pressing --its last make code--> Pressed --the BIOS stores it--> Buffered
//! ```
//!
//! A handler that keeps the key leaves it at `Pressed`. The break codes follow in either state.

use std::collections::VecDeque;

use super::KeyItem;
use super::strokes::{self, BYTE_GAP, ScanCode};
use crate::clock::MILLISECOND;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum State {
    Pressing,
    #[default]
    Pressed,
    Buffered,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Typist {
    /// Or a pipe.
    #[default]
    User,
    Script,
    /// A script, because the program asked for a key.
    Request,
}

#[derive(Clone, Default)]
pub struct Keyboard {
    pub state: State,
    pub typist: Typist,
    /// Whether the keys stay down for their whole time, even if the keystroke is read at once.
    pub is_chord: bool,
    queue: VecDeque<ScanCode>,
    /// The byte in port 60h.
    pub last_sent: ScanCode,
    sent_at: u64,
    /// Counts the keystrokes that have been pressed.
    pub presses: u32,
}

impl Keyboard {
    /// Whether it has scan codes to send.
    pub fn is_busy(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Whether a keystroke that the program asked for is in this state.
    pub fn has_requested(&self, state: State) -> bool {
        (self.typist, self.state) == (Typist::Request, state)
    }

    pub fn begin(&mut self, item: &KeyItem, typist: Typist) {
        self.queue.extend(match *item {
            KeyItem::Key(word) => strokes::stroke(word),
            KeyItem::Chord { scan, held } => strokes::chord(scan, held),
            _ => return,
        });
        (self.state, self.typist) = (State::Pressing, typist);
        self.is_chord = matches!(item, KeyItem::Chord { .. });
    }

    /// Adds the codes of real keys, unless `limit` of them are waiting.
    pub fn append(&mut self, codes: impl Iterator<Item = ScanCode>, limit: usize) {
        self.typist = Typist::User;
        if self.queue.len() < limit {
            self.queue.extend(codes.map(ScanCode::hurried));
        }
    }

    /// Gives up on a keystroke whose interrupts cannot get through.
    pub fn abandon(&mut self) {
        if self.typist == Typist::Request {
            self.queue.clear();
            if self.state == State::Pressing {
                self.state = State::Pressed;
            }
        }
    }

    /// An answer to a command goes first.
    pub fn reply(&mut self, code: u8) {
        self.queue.push_front(ScanCode { code, ..ScanCode::default() });
    }

    pub fn send(&mut self, now: u64) -> Option<u8> {
        (self.last_sent, self.sent_at) = (self.queue.pop_front()?, now);
        if self.last_sent.completes {
            (self.state, self.presses) = (State::Pressed, self.presses.wrapping_add(1));
        }
        Some(self.last_sent.code)
    }

    /// When the next byte may follow the last. A keystroke that the program has read needs no pause.
    pub fn ready_at(&self, buffer_is_empty: bool, has_backlog: bool) -> u64 {
        let was_read = self.state == State::Buffered && buffer_is_empty && !self.is_chord;
        let pause = match self.last_sent.pause {
            _ if was_read => BYTE_GAP,
            pause if has_backlog => pause.min(10 * MILLISECOND),
            pause => pause,
        };
        self.sent_at + pause
    }
}
