//! Which key goes to the keyboard next, and when.

use std::collections::VecDeque;

use rundos_cpu::{FarPtr, Memory};

use super::keyboard::{Keyboard, State, Typist};
use super::requests::Waiter;
use super::strokes::{self, BYTE_GAP, Meaning};
use super::{KeyItem, KeyStack, ring};
use crate::chips::irq;
use crate::clock::TICK;
use crate::run::Sleep;
use crate::{Host, Pc, Readiness};

/// A program that has not asked for a key for this long is taken to watch the hardware instead.
const PATIENCE: u64 = 2 * TICK;
/// More keys than this, typed and never read, are dropped.
const MAX_BACKLOG: usize = 1 << 20;

/// When the script's next key is typed.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Feed {
    /// When the BIOS or DOS is asked for one.
    #[default]
    OnDemand,
    /// Now, since one has been asked for, and a hook has to see its scan codes.
    Requested,
    /// As soon as the keyboard is free, since the program reads scan codes and never asks.
    Streaming,
}

/// What the host has said in this slice. It is kept because polls come by the million.
#[derive(Clone, Copy, Default)]
pub struct HostAnswers {
    pub dry_pipe: Option<Readiness<u8>>,
    pub has_keyboard: Option<bool>,
    pub screen_is_searched: bool,
}

#[derive(Clone, Default)]
pub struct Keys {
    pub disk_changes: u32,
    pub stack: KeyStack,
    pub keyboard: Keyboard,
    pub(super) feed: Feed,
    /// Whole keystrokes from the host.
    typed: VecDeque<u16>,
    /// Keystrokes that found the ring full.
    overflow: VecDeque<u16>,
    pub(super) waiter: Option<Waiter>,
    /// How much of its spare time a timer hook has had since the last key.
    pub(super) spare_time_used: u64,
    /// When the BIOS or DOS was last asked for a key.
    pub asked_at: Option<u64>,
    /// INT 9's handler, and when it was first seen.
    handler: (FarPtr, u64),
    /// Whether the last piped key was a CR, whose LF is still to be dropped.
    pub after_return: bool,
    pub answers: HostAnswers,
}

impl Keys {
    /// Whether keys will come in time, whatever the outside does.
    pub fn has_scheduled_keys(&self) -> bool {
        let stack_moves = !self.stack.is_empty() && self.stack.awaited_text().is_none();
        stack_moves || self.keyboard.is_busy() || !self.typed.is_empty()
    }

    /// Whether the BIOS or DOS has been asked for a key since INT 9 got its handler.
    fn has_reader(&self) -> bool {
        self.asked_at.is_some_and(|at| at >= self.handler.1)
    }

    /// Adds a word to the ring, or keeps it until the ring has room. What a user types at a game that
    /// never reads the ring is not kept, or the next program would get it all.
    pub fn buffer(&mut self, memory: &mut Memory, word: u16) {
        self.keyboard.state = State::Buffered;
        let stored = self.overflow.is_empty() && ring::push(memory, word);
        let is_wanted = self.keyboard.typist != Typist::User || self.has_reader();
        if !stored && is_wanted && self.overflow.len() < KeyStack::CAPACITY {
            self.overflow.push_back(word);
        }
    }

    pub fn flush(&mut self, memory: &mut Memory) {
        ring::clear(memory);
        self.overflow.clear();
    }

    pub fn type_word(&mut self, word: u16) {
        if word == 0 {
            // Ctrl-Break overtakes the keys that it is about to discard.
            self.typed.clear();
        }
        if self.typed.len() < MAX_BACKLOG {
            self.typed.push_back(word);
        }
    }

    pub fn press_or_release(&mut self, scan: u16, pressed: bool, character: Option<u8>) {
        // Whole keystrokes that came earlier must not be overtaken.
        let earlier = self.typed.drain(..).flat_map(strokes::stroke);
        let meaning = character.map_or(Meaning::ByTable, Meaning::Character);
        self.keyboard.append(earlier.chain(strokes::edge(scan, pressed, meaning)), MAX_BACKLOG);
    }

    /// Goes back to [`Feed::OnDemand`] from this state.
    pub(super) fn leave(&mut self, feed: Feed) {
        if self.feed == feed {
            self.feed = Feed::OnDemand;
        }
    }
}

impl Pc {
    /// Whether the program takes keys from the hardware: by its own INT 9, or by polling.
    pub(crate) fn reads_scan_codes(&self) -> bool {
        self.is_hooked(9) || self.is_recent(self.chips.keyboard.polled_at)
    }

    pub(crate) fn asked_recently(&self) -> bool {
        self.is_recent(self.keys.asked_at)
    }

    fn is_recent(&self, time: Option<u64>) -> bool {
        time.is_some_and(|at| self.now() - at < PATIENCE)
    }

    pub(super) fn stack_goes_by_keyboard(&self) -> bool {
        self.keys.feed == Feed::Streaming && self.reads_scan_codes() || self.hook_wants_keys()
    }

    pub(super) fn refill_ring(&mut self) {
        while self
            .keys
            .overflow
            .pop_front_if(|word| ring::push(&mut self.cpu.memory, *word))
            .is_some()
        {}
    }

    fn keyboard_ready_at(&self) -> u64 {
        self.keys
            .keyboard
            .ready_at(ring::peek(&self.cpu.memory).is_none(), self.keys.typed.len() > 1)
    }

    /// The next time at which [`Self::deliver_keys`] may have something to do.
    pub(crate) fn next_key_event(&self, now: u64) -> Option<u64> {
        let has_more =
            self.keys.has_scheduled_keys() || self.keys.keyboard.last_sent.pause > BYTE_GAP;
        let ready = has_more.then(|| self.keyboard_ready_at());
        [ready, self.keys.stack.delay_ends].into_iter().flatten().filter(|&at| at > now).min()
    }

    /// Moves keys on by a step. `idle` says that the program has nothing else to do.
    pub(crate) fn deliver_keys(&mut self, host: &mut dyn Host, idle: bool) {
        let (now, handler) = (self.now(), self.cpu.memory.read_far(9 * 4));
        if handler != self.keys.handler.0 {
            self.keys.handler = (handler, now);
            self.keys.leave(Feed::Streaming);
        }
        self.refill_ring();
        // Nobody could tell that these keys skip the keyboard, unless a HLT needs their interrupt.
        let halted = self.sleep == Some(Sleep::Halt) && self.awaited.is_none();
        if !halted
            && !self.reads_scan_codes()
            && !self.is_hooked(0x15)
            && !self.keys.keyboard.is_busy()
        {
            let mut fits = |word: &mut u16| *word != 0 && ring::push(&mut self.cpu.memory, *word);
            while self.keys.typed.pop_front_if(&mut fits).is_some() {}
        }
        let is_full =
            !self.chips.keyboard.has_room() || self.chips.pics.is_in_service(irq::KEYBOARD);
        if is_full || now < self.keyboard_ready_at() {
            return;
        }
        if let Some(code) = self.chips.keyboard.take_reply() {
            self.keys.keyboard.reply(code);
        }
        if !self.keys.keyboard.is_busy()
            && let Some((item, typist)) = self.next_stroke(host, idle)
        {
            self.keys.keyboard.begin(&item, typist);
            self.keys.leave(Feed::Requested);
        }
        if let Some(code) = self.keys.keyboard.send(now) {
            self.note_work();
            self.idle.note_input();
            if self.chips.keyboard.receive(code) {
                self.chips.pics.raise(irq::KEYBOARD);
            }
        }
    }

    fn next_stroke(&mut self, host: &mut dyn Host, idle: bool) -> Option<(KeyItem, Typist)> {
        // A handler may pass keys on to a ring that nobody reads, so only a reader holds them up.
        let (has_reader, listens) = (self.keys.has_reader(), self.reads_scan_codes());
        if let Some(&word) = self.keys.typed.front() {
            let may_go = word == 0 || ring::has_room(&self.cpu.memory) || listens && !has_reader;
            return Some((KeyItem::Key(self.keys.typed.pop_front_if(|_| may_go)?), Typist::User));
        }
        if self.settle_stack() == Some(&KeyItem::Key(0)) {
            return Some((self.keys.stack.items.pop_front()?, Typist::Script));
        }
        if self.keys.feed == Feed::Requested && self.can_request_key() {
            return Some((self.keys.stack.items.pop_front()?, Typist::Request));
        }
        if !listens || has_reader && ring::peek(&self.cpu.memory).is_some() {
            return None;
        }
        let unasked = !self.asked_recently() && !self.is_recent(Some(self.keys.handler.1));
        if self.keys.stack.is_empty() {
            // Piped bytes may be meant for handle 0, so they go this way only as a last resort.
            // Every DJGPP program hooks the keyboard in protected mode, only to see Ctrl-C.
            let idle = idle && !self.running.has_routed_keyboard_hook;
            let wanted =
                (idle || self.chips.keyboard.is_watched()) && unasked && self.awaited.is_none();
            let word = if wanted { self.piped_key(host)? } else { return None };
            self.consume_piped_key(host);
            return Some((KeyItem::Key(word), Typist::User));
        }
        if unasked {
            self.keys.feed = Feed::Streaming;
        } else if self.keys.feed != Feed::Streaming {
            return None;
        }
        self.skip_empty_polls();
        self.settle_stack()?;
        Some((self.keys.stack.items.pop_front()?, Typist::Script))
    }
}
