//! Keys on the wire: scan codes sent through port 60h and IRQ 1.

use std::collections::VecDeque;

use rundos_cpu::{FarPtr, Memory};

use super::{
    GREY, KeyItem, KeyStack, Modifiers, SCAN_ALT, SCAN_CTRL, SCAN_LEFT_SHIFT, keystroke, ring,
};
use crate::chips::irq;
use crate::clock::{MICROSECOND, MILLISECOND, TICK};
use crate::run::Sleep;
use crate::{Host, Pc, Readiness};

/// Between the bytes of a real key.
const BYTE_GAP: u64 = 500 * MICROSECOND;
/// How long a made-up keystroke holds its key, so that a program which looks once a tick sees it.
const HOLD: u64 = TICK + 5 * MILLISECOND;
const RELEASE: u64 = 30 * MILLISECOND;
/// A program that has not asked for a key for this long is taken to watch the hardware instead.
const PATIENCE: u64 = 2 * TICK;
/// More keys than this, typed and never read, are dropped.
const MAX_BACKLOG: usize = 1 << 20;

/// What the sender knows about a scan code that the code alone does not say.
#[derive(Clone, Copy, Debug, Default)]
pub enum Meaning {
    #[default]
    ByTable,
    /// The character of the host's keyboard layout.
    Character(u8),
    Word(u16),
}

#[derive(Clone, Copy, Default)]
pub struct WireByte {
    pub code: u8,
    pub meaning: Meaning,
    /// The pause before the next byte.
    pause: u64,
}

#[derive(Clone, Default)]
pub struct Keys {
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
    /// Keystrokes that found the ring full.
    overflow: VecDeque<u16>,
    /// When the BIOS or DOS was last asked for a key.
    pub asked_at: Option<u64>,
    /// INT 9's handler, and when it was first seen.
    handler: (FarPtr, u64),
    /// Whether stacked keys have begun to go to that handler.
    stack_on_wire: bool,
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
        self.is_scripted = false;
        if self.wire.len() < MAX_BACKLOG {
            self.send_edge(
                scan,
                pressed,
                character.map_or(Meaning::ByTable, Meaning::Character),
                BYTE_GAP,
            );
        }
    }

    fn send_edge(&mut self, scan: u16, pressed: bool, meaning: Meaning, pause: u64) {
        if scan & GREY != 0 {
            self.wire.push_back(WireByte {
                code: 0xE0,
                meaning: Meaning::ByTable,
                pause: BYTE_GAP,
            });
        }
        self.wire.push_back(WireByte {
            code: scan as u8 | u8::from(!pressed) << 7,
            meaning,
            pause,
        });
    }

    /// Presses and releases the keys that make `word`.
    fn send_stroke(&mut self, word: u16) {
        const KEYPAD: [u16; 10] = [0x52, 0x4F, 0x50, 0x51, 0x4B, 0x4C, 0x4D, 0x47, 0x48, 0x49];
        let [character, scan] = word.to_le_bytes();
        let (keys, modifiers, meaning) = match keystroke(word) {
            Some((key, modifiers)) => (vec![key], modifiers, Meaning::Word(word)),
            None if scan != 0 => {
                (vec![u16::from(scan & 0x7F)], Modifiers::empty(), Meaning::Word(word))
            }
            None => {
                let digits = [character / 100, character / 10 % 10, character % 10];
                (
                    digits.map(|digit| KEYPAD[usize::from(digit)]).to_vec(),
                    Modifiers::ALT,
                    Meaning::ByTable,
                )
            }
        };
        let held = [
            (Modifiers::SHIFT, SCAN_LEFT_SHIFT),
            (Modifiers::CTRL, SCAN_CTRL),
            (Modifiers::ALT, SCAN_ALT),
        ];
        let held = held
            .into_iter()
            .find(|&(modifier, _)| modifier == modifiers)
            .map(|(_, scan)| scan.into());
        held.into_iter().for_each(|scan| self.send_edge(scan, true, Meaning::ByTable, BYTE_GAP));
        for key in keys {
            self.send_edge(key, true, meaning, HOLD);
            self.send_edge(key, false, Meaning::ByTable, RELEASE);
        }
        held.into_iter().for_each(|scan| self.send_edge(scan, false, Meaning::ByTable, BYTE_GAP));
        self.reached_ring = false;
    }
}

impl Pc {
    /// Whether the program takes keys from the hardware: by its own INT 9, or by polling.
    pub(crate) fn listens_to_wire(&self) -> bool {
        self.is_hooked(9) || self.polls_wire()
    }

    fn polls_wire(&self) -> bool {
        self.chips.keyboard.polled_at.is_some_and(|at| self.now() - at < PATIENCE)
    }

    pub(crate) fn asked_recently(&self) -> bool {
        self.keys.asked_at.is_some_and(|at| self.now() - at < PATIENCE)
    }

    pub(super) fn stack_goes_by_wire(&self) -> bool {
        self.keys.stack_on_wire && self.listens_to_wire()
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
            _ if was_read => BYTE_GAP,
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
        if !halted && !self.listens_to_wire() && !self.is_hooked(0x15) && !self.keys.is_busy() {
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
            && let Some(word) = self.next_stroke(host, idle)
        {
            self.keys.send_stroke(word);
        }
        if let Some(byte) = self.keys.wire.pop_front() {
            (self.keys.last_sent, self.keys.last_sent_at) = (byte, now);
            self.note_work();
            if self.chips.keyboard.receive(byte.code) {
                self.chips.pics.raise(irq::KEYBOARD);
            }
        }
    }

    fn next_stroke(&mut self, host: &mut dyn Host, idle: bool) -> Option<u16> {
        // A handler may pass keys on to a ring that nobody reads, so only a reader holds them up.
        let has_reader = self.keys.has_reader();
        let listens = self.listens_to_wire();
        self.keys.is_scripted &= self.keys.typed.is_empty();
        if let Some(&word) = self.keys.typed.front() {
            let may_go = word == 0 || ring::has_room(&self.cpu.memory) || listens && !has_reader;
            return if may_go { self.keys.typed.pop_front() } else { None };
        }
        if self.settle_stack() == Some(&KeyItem::Key(0)) {
            self.keys.stack.items.pop_front();
            return Some(0);
        }
        if !listens || has_reader && ring::peek(&self.cpu.memory).is_some() {
            return None;
        }
        let unasked = !self.asked_recently() && self.now() - self.keys.handler.1 >= PATIENCE;
        if self.keys.stack.is_empty() {
            // Piped bytes may be meant for handle 0, so they go this way only as a last resort.
            let wanted =
                (idle || self.chips.keyboard.is_watched()) && unasked && self.awaited.is_none();
            let word = if wanted { self.piped_key(host)? } else { return None };
            self.consume_piped_key(host);
            return Some(word);
        }
        self.keys.stack_on_wire |= unasked;
        if !self.keys.stack_on_wire {
            return None;
        }
        self.skip_empty_polls();
        let word = self.stacked_key()?;
        self.keys.is_scripted = true;
        self.keys.stack.items.pop_front();
        Some(word)
    }
}
