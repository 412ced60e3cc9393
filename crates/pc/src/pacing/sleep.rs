//! Sleeping, and what ends it.

use rundos_cpu::Flag;

use super::slices::LEAD;
use crate::chips::irq;
use crate::clock::{MILLISECOND, TICK};
use crate::run::{Awaited, Sleep};
use crate::{Event, Fault, Host, Output, Pc, Readiness, Stream};

impl Pc {
    /// Each wait is announced first, so that the caller can flush, unless a timer keeps them short.
    pub(super) fn sleep_round(
        &mut self,
        sleep: Sleep,
        host: &mut dyn Host,
    ) -> Result<Option<Event>, Fault> {
        self.slice.reported_sleep ^= true;
        if self.slice.reported_sleep && self.chips.pit.period() >= MILLISECOND
            || self.report_is_due()
        {
            return Ok(Some(Event::Slice));
        }
        self.sleep_once(sleep, host).map(|()| None)
    }

    /// The stream whose data the program is waiting for.
    pub(super) fn stream_to_watch(&self, host: &mut dyn Host) -> Option<Stream> {
        let stream = match self.awaited {
            Some(Awaited::Data(stream)) => Some(stream),
            Some(Awaited::Time(_)) => None,
            Some(Awaited::Key) => Some(Stream::Input),
            None => (self.asked_recently() || self.reads_scan_codes()).then_some(Stream::Input),
        };
        let stream = self.awaited_port().or(stream);
        // Bytes that the program is not taking must not end every wait at once.
        stream.filter(|&stream| !matches!(host.peek(stream), Readiness::Ready(_)))
    }

    fn has_reason_to_wake(&mut self, host: &mut dyn Host) -> bool {
        match self.awaited {
            _ if self.chips.pics.has_request() && self.cpu.regs.flag(Flag::Interrupt) => true,
            Some(Awaited::Key) => self.has_key(host) || !self.more_keys_may_come(host),
            Some(Awaited::Data(stream)) => host.peek(stream) != Readiness::Pending,
            Some(Awaited::Time(due)) => self.now() >= due,
            None => false,
        }
    }

    fn can_ever_wake(&mut self, host: &mut dyn Host) -> bool {
        self.awaited.is_some()
            || self.chips.may_interrupt(self.now(), |irq| self.takes(irq))
            || self.takes(irq::KEYBOARD) && self.more_keys_may_come(host)
    }

    fn sleep_once(&mut self, sleep: Sleep, host: &mut dyn Host) -> Result<(), Fault> {
        self.catch_up(host);
        self.poll_host(host, true)?;
        let has_news = sleep == Sleep::Idle && self.idle.is_disturbed();
        if !has_news && !self.has_reason_to_wake(host) {
            if sleep == Sleep::Halt && !self.can_ever_wake(host) {
                let for_key = self.takes(irq::KEYBOARD) && self.reads_scan_codes();
                let at = self.cpu.regs.cs_ip().plus(u16::MAX);
                return Err(if for_key { self.input_ended() } else { Fault::HaltedForever { at } });
            }
            self.pass_time(host);
            if sleep == Sleep::Halt {
                return Ok(());
            }
            self.catch_up(host);
            self.poll_host(host, true)?;
        }
        self.idle.disturb();
        (self.sleep, self.awaited) = (None, None);
        self.begin_slice_after_sleep();
        Ok(())
    }

    /// Waits until the next event is due, or the host has news.
    fn pass_time(&mut self, host: &mut dyn Host) {
        let nanos = self.time_to_next_event(TICK);
        self.idle.slept += nanos;
        let stream = self.stream_to_watch(host);
        let wants_key = stream == Some(Stream::Input) && !self.keys.has_scheduled_keys();
        if wants_key {
            host.signal(Output::AwaitsInput);
        }

        if !self.chips.clock.counted {
            self.repay(nanos.min(LEAD));
            let lead =
                (self.now() + nanos).saturating_sub(host.elapsed() + self.chips.clock.borrowed);
            // A fast timer's interrupts come in bursts, with one sleep of the host between them.
            let is_short = nanos < MILLISECOND && lead < LEAD / 2;
            return if is_short { self.chips.clock.spend(nanos) } else { host.wait(lead, stream) };
        }
        let has_user = wants_key && host.has_keyboard();
        let waits_for_pipe = stream.is_some_and(|stream| host.peek(stream) == Readiness::Pending)
            && self.keys.stack.is_empty();
        if self.chips.clock.paced || has_user || waits_for_pipe {
            host.wait(nanos, stream);
        }
        // How long a pipe takes to fill must not show in a counted clock.
        if has_user || !(waits_for_pipe && self.awaited.is_some()) {
            self.chips.clock.spend(nanos);
        }
    }
}
