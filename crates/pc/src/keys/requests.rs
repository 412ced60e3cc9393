//! Stacked keys for a program that asks for them while INT 9 is hooked.
//!
//! The hook may be a pop-up that waits for its hot key, so each key goes as scan codes. It still goes
//! only when it is asked for, and a status call waits for it. The program thus sees what it would
//! have seen with no hook, less the keys that the hook keeps.

use rundos_cpu::FarPtr;

use super::delivery::Feed;
use super::keyboard::{State, Typist};
use super::strokes::RIGHT_SHIFT;
use super::{KeyItem, Modifiers, ring, scan_word};
use crate::Pc;
use crate::chips::irq;
use crate::clock::TICK;
use crate::run::Awaited;

/// A status call that has not come back for this long never will.
const LONGEST_WAIT: u64 = 4 * TICK;

/// A status call that is waiting for a key to arrive.
#[derive(Clone, Copy)]
pub struct Waiter {
    stack: FarPtr,
    seen_at: u64,
    /// The keystrokes that had been pressed when it began.
    presses: u32,
}

impl Pc {
    /// Whether a scan code that is sent now would reach INT 9.
    pub(super) fn keyboard_interrupts(&self) -> bool {
        self.chips.keyboard.interrupts() && self.chips.pics.would_pass(irq::KEYBOARD)
    }

    /// INT 15h AH=4Fh sees each scan code too.
    pub(super) fn hook_wants_keys(&self) -> bool {
        (self.is_hooked(9) || self.is_hooked(0x15)) && self.keyboard_interrupts()
    }

    /// Whether the front of the stack is a key that would go as scan codes if it were asked for.
    pub(super) fn can_request_key(&mut self) -> bool {
        let by_hook = self.hook_wants_keys();
        let as_scan_codes = match self.keys.stack.items.front() {
            Some(KeyItem::Chord { .. }) => true,
            Some(&KeyItem::Key(word)) => by_hook && word != 0,
            _ => false,
        };
        as_scan_codes && !self.keys.keyboard.is_busy() && ring::peek(&self.cpu.memory).is_none()
    }

    pub(super) fn request_key(&mut self) {
        if self.keys.feed == Feed::Streaming && self.hook_wants_keys() {
            self.keys.feed = Feed::OnDemand;
        }
        if !self.keyboard_interrupts()
            && let Some(&KeyItem::Chord { scan, held }) = self.keys.stack.items.front()
        {
            let shift = if held & RIGHT_SHIFT == 0 { Modifiers::empty() } else { Modifiers::SHIFT };
            let word = scan_word(scan, Modifiers::from_bits_truncate(held) | shift);
            self.keys.stack.items[0] = word.map_or(KeyItem::NoKey, KeyItem::Key);
        }
        if self.can_request_key() {
            self.keys.feed = Feed::Requested;
        }
    }

    /// A program that looks at the shift state is asking for modifiers alone.
    pub(crate) fn request_modifiers(&mut self) {
        if matches!(self.keys.stack.items.front(), Some(KeyItem::Chord { scan: 0, .. })) {
            self.request_key();
        }
    }

    /// Whether the keyboard buffer has a stacked key that the program has only looked at.
    pub fn buffer_has_stacked_key(&self) -> bool {
        self.keys.keyboard.has_requested(State::Buffered) && ring::peek(&self.cpu.memory).is_some()
    }

    /// Whether there are stacked keys that have not reached the keyboard buffer.
    pub fn has_stacked_keys(&self) -> bool {
        !self.keys.stack.is_empty() || self.keys.keyboard.has_requested(State::Pressing)
    }

    /// To be called before a status call. If it returns true, the caller must halt and ask again.
    /// `stack` tells the caller from an interrupt handler, which is never made to wait as well.
    pub fn must_wait_for_key(&mut self, stack: FarPtr) -> bool {
        if !self.keyboard_interrupts() {
            return false;
        }
        let now = self.now();
        let waiter = self.keys.waiter.filter(|waiter| now - waiter.seen_at < LONGEST_WAIT);
        if waiter.is_some_and(|waiter| waiter.stack != stack) {
            return false;
        }
        let keyboard = &self.keys.keyboard;
        let presses = waiter.map_or(keyboard.presses, |waiter| waiter.presses);
        let is_coming = keyboard.typist == Typist::Request
            && match keyboard.state {
                State::Pressing => true,
                State::Pressed => false,
                // What is left of a key that has been read holds up the next one.
                State::Buffered => keyboard.is_busy() && !keyboard.is_chord,
            };
        let waits = presses == keyboard.presses
            && self.chips.keyboard.has_room()
            && ring::peek(&self.cpu.memory).is_none()
            && (is_coming || self.settle_stack().is_some() && self.can_request_key());
        self.keys.waiter = waits.then_some(Waiter { stack, seen_at: now, presses });
        if waits {
            self.note_key_request();
            self.awaited = Some(Awaited::Key);
        }
        waits
    }
}
