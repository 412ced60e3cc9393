//! Keys on the wire: scan codes sent through port 60h and IRQ 1.

use std::collections::VecDeque;

use rundos_cpu::{FarPtr, Memory};

use super::requests::Waiter;
use super::strokes::{self, BYTE_GAP, Meaning, WireByte};
use super::{KeyItem, KeyStack, ring};
use crate::chips::irq;
use crate::clock::{MILLISECOND, TICK};
use crate::run::Sleep;
use crate::{Host, Pc, Readiness};

/// A program that has not asked for a key for this long is taken to watch the hardware instead.
const PATIENCE: u64 = 2 * TICK;
/// More keys than this, typed and never read, are dropped.
const MAX_BACKLOG: usize = 1 << 20;

#[derive(Clone, Default)]
pub struct Keys {
    pub disk_changes: u32,
    pub stack: KeyStack,
    /// Whole keystrokes from the host.
    typed: VecDeque<u16>,
    wire: VecDeque<WireByte>,
    /// The byte in port 60h.
    pub last_sent: WireByte,
    last_sent_at: u64,
    /// Whether the BIOS has put the current keystroke in the ring.
    pub reached_ring: bool,
    /// Whether it came from the stack.
    is_scripted: bool,
    /// Whether a program asked for it.
    pub(super) was_requested: bool,
    /// Whether its keys stay down for their whole time, even if it is read at once.
    pub(super) is_chord: bool,
    /// Whether a program has asked for the key at the front of the stack.
    pub(super) is_requested: bool,
    pub(super) waiter: Option<Waiter>,
    /// Counts keystrokes, at the byte that completes each.
    pub(super) completed: u32,
    /// How much of its spare time a timer hook has had since the last key.
    pub(super) spare_time_used: u64,
    /// Keystrokes that found the ring full.
    overflow: VecDeque<u16>,
    /// When the BIOS or DOS was last asked for a key.
    pub asked_at: Option<u64>,
    /// INT 9's handler, and when it was first seen.
    handler: (FarPtr, u64),
    /// Whether stacked keys have begun to go to that handler.
    pub(super) stack_on_wire: bool,
    /// Whether the last piped key was a CR, whose LF is still to be dropped.
    pub after_return: bool,
    /// Answers that are kept for the rest of the slice, because polls come by the million.
    pub dry_pipe: Option<Readiness<u8>>,
    pub has_keyboard: Option<bool>,
    pub screen_is_searched: bool,
}

impl Keys {
    pub fn forget_host_answers(&mut self) {
        (self.dry_pipe, self.has_keyboard, self.screen_is_searched) = (None, None, false);
    }

    /// Whether a keystroke is on its way.
    pub fn is_busy(&self) -> bool {
        !self.wire.is_empty()
    }

    pub(super) fn is_incomplete(&self) -> bool {
        self.wire.iter().any(|byte| byte.completes)
    }

    /// Whether keys will come in time, whatever the outside does.
    pub fn has_scheduled_keys(&self) -> bool {
        let stack_moves = !self.stack.is_empty() && self.stack.awaited_text().is_none();
        stack_moves || self.is_busy() || !self.typed.is_empty()
    }

    /// Whether the BIOS or DOS has been asked for a key since INT 9 got its handler.
    fn has_reader(&self) -> bool {
        self.asked_at.is_some_and(|at| at >= self.handler.1)
    }

    /// Adds a word to the ring, or keeps it until the ring has room. What a user types at a game that
    /// never reads the ring is not kept, or the next program would get it all.
    pub fn buffer(&mut self, memory: &mut Memory, word: u16) {
        let stored = self.overflow.is_empty() && ring::push(memory, word);
        if !stored
            && (self.is_scripted || self.has_reader())
            && self.overflow.len() < KeyStack::CAPACITY
        {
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
        (self.is_scripted, self.was_requested) = (false, false);
        if self.wire.len() < MAX_BACKLOG {
            // Whole keystrokes that came earlier must not be overtaken.
            let earlier = self.typed.drain(..).flat_map(strokes::stroke);
            self.wire.extend(earlier.map(WireByte::hurried));
            let meaning = character.map_or(Meaning::ByTable, Meaning::Character);
            self.wire.extend(strokes::edge(scan, pressed, meaning));
        }
    }

    fn begin_stroke(&mut self, item: &KeyItem) {
        self.wire.extend(match *item {
            KeyItem::Key(word) => strokes::stroke(word),
            KeyItem::Chord { scan, held } => strokes::chord(scan, held),
            _ => Vec::new(),
        });
        self.is_chord = matches!(item, KeyItem::Chord { .. });
        self.was_requested = std::mem::take(&mut self.is_requested) && self.is_scripted;
        self.reached_ring = false;
    }

    /// Gives up on a keystroke whose interrupts cannot get through.
    pub(super) fn abandon_stroke(&mut self) {
        if self.was_requested {
            self.wire.clear();
        }
    }
}

impl Pc {
    /// Whether the program takes keys from the hardware: by its own INT 9, or by polling.
    pub(crate) fn reads_scan_codes(&self) -> bool {
        self.is_hooked(9) || self.polls_wire()
    }

    fn polls_wire(&self) -> bool {
        self.chips.keyboard.polled_at.is_some_and(|at| self.now() - at < PATIENCE)
    }

    pub(crate) fn asked_recently(&self) -> bool {
        self.keys.asked_at.is_some_and(|at| self.now() - at < PATIENCE)
    }

    pub(super) fn stack_goes_by_wire(&self) -> bool {
        self.keys.stack_on_wire && self.reads_scan_codes() || self.hook_wants_keys()
    }

    pub(super) fn refill_ring(&mut self) {
        while self.keys.overflow.front().is_some_and(|&word| ring::push(&mut self.cpu.memory, word))
        {
            self.keys.overflow.pop_front();
        }
    }

    /// When the next byte may follow the last. A keystroke that the program has read needs no pause.
    fn wire_is_free_at(&self) -> u64 {
        let was_read = self.keys.reached_ring && ring::peek(&self.cpu.memory).is_none();
        let pause = match self.keys.last_sent.pause {
            _ if was_read && !self.keys.is_chord => BYTE_GAP,
            pause if self.keys.typed.len() > 1 => pause.min(10 * MILLISECOND),
            pause => pause,
        };
        self.keys.last_sent_at + pause
    }

    /// The next time at which [`Self::pump_keys`] may have something to do.
    pub(crate) fn next_key_event(&self, now: u64) -> Option<u64> {
        let waits_for_wire = self.keys.has_scheduled_keys() || self.keys.last_sent.pause > BYTE_GAP;
        let wire = waits_for_wire.then(|| self.wire_is_free_at());
        [wire, self.keys.stack.delay_ends].into_iter().flatten().filter(|&at| at > now).min()
    }

    /// Moves keys on by a step. `idle` says that the program has nothing else to do.
    pub(crate) fn pump_keys(&mut self, host: &mut dyn Host, idle: bool) {
        let (now, handler) = (self.now(), self.cpu.memory.read_far(9 * 4));
        if handler != self.keys.handler.0 {
            (self.keys.handler, self.keys.stack_on_wire) = ((handler, now), false);
        }
        self.refill_ring();
        // Nobody could tell that these keys skip the wire, unless a HLT needs their interrupt.
        let halted = self.sleep == Some(Sleep::Halt) && self.awaited.is_none();
        if !halted && !self.reads_scan_codes() && !self.is_hooked(0x15) && !self.keys.is_busy() {
            while self
                .keys
                .typed
                .front()
                .is_some_and(|&word| word != 0 && ring::push(&mut self.cpu.memory, word))
            {
                self.keys.typed.pop_front();
            }
        }
        if !self.chips.keyboard.has_room()
            || self.chips.pics.is_in_service(irq::KEYBOARD)
            || now < self.wire_is_free_at()
        {
            return;
        }
        if let Some(code) = self.chips.keyboard.take_reply() {
            self.keys.wire.push_front(WireByte { code, ..WireByte::default() });
        }
        if !self.keys.is_busy()
            && let Some(item) = self.next_stroke(host, idle)
        {
            self.keys.begin_stroke(&item);
        }
        if let Some(byte) = self.keys.wire.pop_front() {
            (self.keys.last_sent, self.keys.last_sent_at) = (byte, now);
            self.keys.completed = self.keys.completed.wrapping_add(byte.completes.into());
            self.note_work();
            if self.chips.keyboard.receive(byte.code) {
                self.chips.pics.raise(irq::KEYBOARD);
            }
        }
    }

    fn next_stroke(&mut self, host: &mut dyn Host, idle: bool) -> Option<KeyItem> {
        // A handler may pass keys on to a ring that nobody reads, so only a reader holds them up.
        let has_reader = self.keys.has_reader();
        let listens = self.reads_scan_codes();
        self.keys.is_scripted &= self.keys.typed.is_empty();
        if let Some(&word) = self.keys.typed.front() {
            let may_go = word == 0 || ring::has_room(&self.cpu.memory) || listens && !has_reader;
            return if may_go { self.keys.typed.pop_front().map(KeyItem::Key) } else { None };
        }
        if self.settle_stack() == Some(&KeyItem::Key(0)) {
            return self.keys.stack.items.pop_front();
        }
        if self.keys.is_requested && self.can_request_key() {
            self.keys.is_scripted = true;
            return self.keys.stack.items.pop_front();
        }
        if !listens || has_reader && ring::peek(&self.cpu.memory).is_some() {
            return None;
        }
        let unasked = !self.asked_recently() && self.now() - self.keys.handler.1 >= PATIENCE;
        if self.keys.stack.is_empty() {
            // Piped bytes may be meant for handle 0, so they go this way only as a last resort.
            // Every DJGPP program hooks the keyboard in protected mode, only to see Ctrl-C.
            let idle = idle && !self.running.has_routed_keyboard_hook;
            let wanted =
                (idle || self.chips.keyboard.is_watched()) && unasked && self.awaited.is_none();
            let word = if wanted { self.piped_key(host)? } else { return None };
            self.consume_piped_key(host);
            return Some(KeyItem::Key(word));
        }
        self.keys.stack_on_wire |= unasked;
        if !self.keys.stack_on_wire {
            return None;
        }
        self.skip_empty_polls();
        if !matches!(self.settle_stack()?, KeyItem::Chord { .. }) {
            self.stacked_key()?;
        }
        self.keys.is_scripted = true;
        self.keys.stack.items.pop_front()
    }
}
