//! Keys for programs that ask the BIOS or DOS: from the stack, the ring, then piped input.

use super::delivery::Feed;
use super::{KeyItem, character_word, ring};
use crate::chips::irq;
use crate::clock::{MILLISECOND, TICK};
use crate::run::Awaited;
use crate::{Fault, Host, Pc, Readiness, Stream};

/// For how long a timer hook may yet type the key that nothing else can: half a minute.
const SPARE_TIME: u64 = 546 * TICK;
const SETTLING_TIME: u64 = 2 * TICK;
const SETTLING_INSTRUCTIONS: u64 = 50_000;

#[derive(Clone, Copy)]
enum Source {
    Stack,
    Ring,
    Pipe,
}

impl Pc {
    /// The key that [`Self::take_key`] would give, as INT 16h AH=11h reports it.
    pub fn peek_key(&mut self, host: &mut dyn Host) -> Option<u16> {
        self.note_key_request();
        if self.settle_stack() == Some(&KeyItem::NoKey) {
            self.keys.stack.items.pop_front();
            self.note_work();
            return None;
        }
        self.next_key(host).map(|(word, _)| word)
    }

    /// Takes a key as INT 16h AH=10h would, but never waits.
    pub fn take_key(&mut self, host: &mut dyn Host) -> Option<u16> {
        self.skip_empty_polls();
        self.note_key_request();
        let (word, source) = self.next_key(host)?;
        match source {
            Source::Stack => _ = self.keys.stack.items.pop_front(),
            Source::Ring => {
                ring::pop(&mut self.cpu.memory);
                self.refill_ring();
            }
            Source::Pipe => self.consume_piped_key(host),
        }
        self.keys.spare_time_used = 0;
        self.note_work();
        Some(word)
    }

    /// Takes the first key of the BIOS's buffer, whatever is stacked.
    pub fn take_buffered_key(&mut self) -> Option<u16> {
        self.keys.asked_at = Some(self.now());
        let word = ring::pop(&mut self.cpu.memory)?;
        self.refill_ring();
        self.note_work();
        Some(word)
    }

    pub(super) fn note_key_request(&mut self) {
        self.keys.asked_at = Some(self.now());
        self.settle_stack();
        self.request_key();
    }

    pub(super) fn skip_empty_polls(&mut self) {
        while self.settle_stack() == Some(&KeyItem::NoKey) {
            self.keys.stack.items.pop_front();
        }
    }

    fn next_key(&mut self, host: &mut dyn Host) -> Option<(u16, Source)> {
        if let Some(word) = self.stacked_key().filter(|_| !self.stack_goes_by_keyboard()) {
            return Some((word, Source::Stack));
        }
        if let Some(word) = ring::peek(&self.cpu.memory) {
            return Some((word, Source::Ring));
        }
        if !self.keys.stack.is_empty() || self.keys.keyboard.is_busy() {
            return None;
        }
        Some((self.piped_key(host)?, Source::Pipe))
    }

    /// The key at the front of the stack. Ctrl-Break is left for the keyboard to send.
    pub(super) fn stacked_key(&mut self) -> Option<u16> {
        match self.settle_stack() {
            Some(&KeyItem::Key(word)) if word != 0 => Some(word),
            _ => None,
        }
    }

    /// How often the next disk has been asked for since the last call.
    pub fn take_disk_changes(&mut self) -> u32 {
        std::mem::take(&mut self.keys.disk_changes)
    }

    /// Carries out the items at the front of the stack that are not keys, as far as they can go now.
    pub(super) fn settle_stack(&mut self) -> Option<&KeyItem> {
        while !self.keys.keyboard.is_busy() {
            match self.keys.stack.items.front()? {
                KeyItem::NoKey | KeyItem::Flush | KeyItem::NextDisk
                    if self.buffer_has_stacked_key() =>
                {
                    return None;
                }
                KeyItem::Key(_) | KeyItem::Chord { .. } | KeyItem::NoKey => {
                    return self.keys.stack.items.front();
                }
                KeyItem::Flush => self.keys.flush(&mut self.cpu.memory),
                KeyItem::NextDisk => self.keys.disk_changes += 1,
                &KeyItem::Delay(ticks) => {
                    let now = self.now();
                    if now
                        < *self.keys.stack.delay_ends.get_or_insert(now + u64::from(ticks) * TICK)
                    {
                        return None;
                    }
                    self.keys.stack.delay_ends = None;
                }
                KeyItem::AwaitText(_) => self.text_wait_is_over().then_some(())?,
            }
            self.keys.stack.items.pop_front();
        }
        None
    }

    /// Programs often show a prompt and then discard the keys typed ahead, so the wait goes on after
    /// the text appears, until the program is idle or has had time to get there.
    fn text_wait_is_over(&mut self) -> bool {
        let (now, count) = (self.now(), self.cpu.instructions());
        if self.keys.stack.text_seen.is_none()
            && !std::mem::replace(&mut self.keys.answers.screen_is_searched, true)
        {
            let text = self.keys.stack.awaited_text().unwrap_or_default();
            let is_shown = self.screen().lines().any(|line| line.contains(text));
            self.keys.stack.text_seen = is_shown.then_some((now, count));
        }
        let is_idle = self.sleep.is_some();
        let has_settled = |&mut (time, instructions): &mut (u64, u64)| {
            is_idle || now - time >= SETTLING_TIME && count - instructions >= SETTLING_INSTRUCTIONS
        };
        let is_over = self.keys.stack.text_seen.take_if(has_settled).is_some();
        self.keys.answers.screen_is_searched &= !is_over;
        is_over
    }

    /// The next piped byte. It stays in the stream, where a read of handle 0 can still find it.
    fn piped_byte(&mut self, host: &mut dyn Host) -> Readiness<u8> {
        if let Some(dry) = self.keys.answers.dry_pipe {
            return dry;
        }
        let mut next = host.peek(Stream::Input);
        if next != Readiness::Pending
            && std::mem::take(&mut self.keys.after_return)
            && next == Readiness::Ready(b'\n')
        {
            host.read(Stream::Input, &mut [0]);
            next = host.peek(Stream::Input);
        }
        if !matches!(next, Readiness::Ready(_)) {
            self.keys.answers.dry_pipe = Some(next);
        }
        next
    }

    pub(super) fn piped_key(&mut self, host: &mut dyn Host) -> Option<u16> {
        match self.piped_byte(host) {
            Readiness::Ready(b'\n') => Some(character_word(b'\r')),
            Readiness::Ready(byte) => Some(character_word(byte)),
            _ => None,
        }
    }

    pub(super) fn consume_piped_key(&mut self, host: &mut dyn Host) {
        let mut byte = [0];
        host.read(Stream::Input, &mut byte);
        self.keys.after_return = byte == *b"\r";
        // The LF of a CR LF goes now if it is there, lest a read of handle 0 take it for a line.
        if self.keys.after_return {
            self.piped_byte(host);
        }
    }

    /// Whether [`Self::take_key`] has something to give, or to send for.
    pub(crate) fn has_key(&mut self, host: &mut dyn Host) -> bool {
        self.settle_stack() == Some(&KeyItem::NoKey)
            || self.next_key(host).is_some()
            || self.keys.feed != Feed::Requested && self.can_request_key()
    }

    /// Whether a key may come from a user or a pipe, at a time that the machine cannot know.
    pub(crate) fn outside_keys_may_come(&mut self, host: &mut dyn Host) -> bool {
        let has_keyboard =
            *self.keys.answers.has_keyboard.get_or_insert_with(|| host.has_keyboard());
        has_keyboard || self.keys.stack.is_empty() && self.piped_byte(host) != Readiness::End
    }

    /// Whether there can be keys beyond those in the ring.
    pub(crate) fn more_keys_may_come(&mut self, host: &mut dyn Host) -> bool {
        self.settle_stack();
        self.keys.has_scheduled_keys() || self.outside_keys_may_come(host)
    }

    pub(crate) fn input_ended(&self) -> Fault {
        self.keys
            .stack
            .awaited_text()
            .map_or(Fault::InputEnded, |text| Fault::TextNeverShown(text.into()))
    }

    /// A timer hook may be about to type a key. Nothing can come from outside any more, so it gets
    /// its interrupts without the wait between them.
    fn give_spare_tick(&mut self) -> bool {
        let gives = self.has_timer_hook()
            && self.chips.pics.would_pass(irq::TIMER)
            && self.keys.spare_time_used < SPARE_TIME;
        if gives {
            self.keys.spare_time_used += self.chips.pit.period().clamp(MILLISECOND, TICK);
            self.chips.pics.raise(irq::TIMER);
        }
        gives
    }

    /// Prepares for a HLT that waits for a key or, given a stream, for data on it.
    /// The HLT also ends at any interrupt, so the caller tries again after it.
    pub fn await_input(
        &mut self,
        host: &mut dyn Host,
        stream: Option<Stream>,
    ) -> Result<(), Fault> {
        self.keys.answers = Default::default();
        if let Some(stream @ Stream::Serial(_)) = stream {
            self.awaited = Some(Awaited::Data(stream));
            return Ok(());
        }
        host.present(&self.screen());
        if !self.keyboard_interrupts() {
            self.keys.keyboard.abandon();
        }
        let has_key = self.has_key(host);
        if !has_key && !self.more_keys_may_come(host) {
            // A port's interrupt handler may type what it receives.
            self.awaited = self.awaited_port().map(Awaited::Data);
            if self.awaited.is_some() {
                return Ok(());
            }
            if !self.give_spare_tick() {
                return Err(self.input_ended());
            }
        } else if !has_key && !self.keys.has_scheduled_keys() {
            host.signal(crate::Output::AwaitsInput);
        }
        // A caller that passes over the keys that are there wants the pipe alone.
        let pipe_only =
            has_key && stream.is_some() && host.peek(Stream::Input) == Readiness::Pending;
        self.awaited = Some(if pipe_only { Awaited::Data(Stream::Input) } else { Awaited::Key });
        Ok(())
    }
}
