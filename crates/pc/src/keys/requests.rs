//! Stacked keys for a program that asks for them while INT 9 is hooked.
//!
//! The hook may be a pop-up that waits for its hot key, so each key goes by the wire. It still goes
//! only when it is asked for, and a status call waits for it. The program thus sees what it would
//! have seen with no hook, less the keys that the hook keeps.

use rundos_cpu::FarPtr;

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
    /// The keystrokes that had been completed when it began.
    completed: u32,
}

impl Pc {
    /// Whether a scan code that is sent now would reach INT 9.
    pub(super) fn wire_works(&self) -> bool {
        self.chips.keyboard.interrupts() && self.chips.pics.would_pass(irq::KEYBOARD)
    }

    /// INT 15h AH=4Fh sees each scan code too.
    pub(super) fn hook_wants_keys(&self) -> bool {
        (self.is_hooked(9) || self.is_hooked(0x15)) && self.wire_works()
    }

    /// Whether the front of the stack is a key that would go by the wire if it were asked for.
    pub(super) fn can_request_key(&mut self) -> bool {
        let by_hook = self.hook_wants_keys();
        let by_wire = match self.keys.stack.items.front() {
            Some(KeyItem::Chord { .. }) => true,
            Some(&KeyItem::Key(word)) => by_hook && word != 0,
            _ => false,
        };
        by_wire && !self.keys.is_busy() && ring::peek(&self.cpu.memory).is_none()
    }

    pub(super) fn request_key(&mut self) {
        self.keys.stack_on_wire &= !self.hook_wants_keys();
        if !self.wire_works()
            && let Some(&KeyItem::Chord { scan, held }) = self.keys.stack.items.front()
        {
            let shift = if held & RIGHT_SHIFT == 0 { Modifiers::empty() } else { Modifiers::SHIFT };
            let word = scan_word(scan, Modifiers::from_bits_truncate(held) | shift);
            self.keys.stack.items[0] = word.map_or(KeyItem::NoKey, KeyItem::Key);
        }
        self.keys.is_requested |= self.can_request_key();
    }

    /// A program that looks at the shift state is asking for modifiers alone.
    pub(crate) fn request_modifiers(&mut self) {
        if matches!(self.keys.stack.items.front(), Some(KeyItem::Chord { scan: 0, .. })) {
            self.request_key();
        }
    }

    /// Whether the keyboard buffer has a stacked key that the program has only looked at.
    pub fn buffer_has_stacked_key(&self) -> bool {
        self.keys.was_requested && self.keys.reached_ring && ring::peek(&self.cpu.memory).is_some()
    }

    /// Whether there are stacked keys that have not reached the keyboard buffer.
    pub fn has_stacked_keys(&self) -> bool {
        !self.keys.stack.is_empty() || self.keys.was_requested && self.keys.is_incomplete()
    }

    /// To be called before a status call. If it returns true, the caller must halt and ask again.
    /// `stack` tells the caller from an interrupt handler, which is never made to wait as well.
    pub fn must_wait_for_key(&mut self, stack: FarPtr) -> bool {
        if !self.wire_works() {
            return false;
        }
        let now = self.now();
        let waiter = self.keys.waiter.filter(|waiter| now - waiter.seen_at < LONGEST_WAIT);
        if waiter.is_some_and(|waiter| waiter.stack != stack) {
            return false;
        }
        let keys = &self.keys;
        let completed = waiter.map_or(keys.completed, |waiter| waiter.completed);
        // What is left of a key that has been read holds up the next one.
        let is_in_the_way = keys.is_busy() && keys.reached_ring && !keys.is_chord;
        let is_coming = keys.was_requested && (keys.is_incomplete() || is_in_the_way);
        let waits = completed == keys.completed
            && self.chips.keyboard.has_room()
            && ring::peek(&self.cpu.memory).is_none()
            && (is_coming || self.settle_stack().is_some() && self.can_request_key());
        self.keys.waiter = waits.then_some(Waiter { stack, seen_at: now, completed });
        if waits {
            self.note_key_request();
            self.awaited = Some(Awaited::Key);
        }
        waits
    }
}
