//! The run loop: slices of instructions, with interrupts, host events and sleep between them.
//!
//! Slices end at instruction counts that follow from the machine's state and the host's answers,
//! so a run is the same however its caller cuts it up.

use rundos_cpu::{Flag, Model, Stop};

use crate::chips::{Board, irq};
use crate::clock::{MICROSECOND, MILLISECOND, TICK};
use crate::{Event, Fault, Host, HostEvent, Pc, Readiness, Stream};

const SLICE_NANOS: u64 = 2 * MILLISECOND;
const SHORTEST_NANOS: u64 = 20 * MICROSECOND;
/// Bounds on a slice's instructions. The lower one lets a program get on between interrupts.
const SHORTEST: u64 = 200;
const LONGEST: u64 = 4_000_000;
/// The length from which slices grow again after a sleep.
const FIRST_LIMIT: u64 = 800;
/// What a trap counts as when a slice has no other measure of time.
const TRAP_WEIGHT: u64 = 500;
const REPORT_NANOS: u64 = 20 * MILLISECOND;
/// How far a paced machine gets ahead of the host before it sleeps.
const LEAD: u64 = 4 * MILLISECOND;

#[derive(Clone)]
pub struct Slice {
    /// The instruction count at which it ends.
    ends: u64,
    is_cut_short: bool,
    /// Its planned length.
    length: u64,
    /// The most that the next may have. It starts small, so that a new idle loop is found early.
    limit: u64,
    /// The last measured speed, in instructions a millisecond.
    speed: u64,
    /// The host's time at its start.
    host_time: u64,
    /// The machine time of the last [`Event::Slice`].
    reported: u64,
    /// Whether the coming round of sleep has been announced by one.
    reported_sleep: bool,
    routes_interrupts: bool,
}

impl Default for Slice {
    fn default() -> Self {
        Self {
            ends: 0,
            is_cut_short: false,
            length: 0,
            limit: 50_000,
            speed: 50_000,
            host_time: 0,
            reported: 0,
            reported_sleep: false,
            routes_interrupts: false,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Awaited {
    Key,
    Data(Stream),
    Time(u64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sleep {
    /// In a HLT.
    Halt,
    /// In a loop that only an outside change can end. It runs again after one wait.
    Doze,
}

impl Pc {
    /// Runs until the instruction count reaches `until`, or something needs the caller.
    pub fn run(&mut self, host: &mut dyn Host, until: u64) -> Event {
        while self.cpu.instructions() < until {
            match self.advance(host, until) {
                Ok(None) => {}
                Ok(Some(event)) => return event,
                Err(fault) => return Event::Fault(fault),
            }
        }
        Event::Budget
    }

    /// While this is on, the caller delivers hardware interrupts: a DPMI host chooses their mode.
    pub fn route_interrupts(&mut self, on: bool) {
        self.slice.routes_interrupts = on;
    }

    fn advance(&mut self, host: &mut dyn Host, until: u64) -> Result<Option<Event>, Fault> {
        if let Some(sleep) = self.sleep {
            self.slice.reported_sleep ^= true;
            if self.slice.reported_sleep {
                return Ok(Some(Event::Slice));
            }
            self.sleep_once(sleep, host)?;
            return Ok(None);
        }
        if self.cpu.instructions() >= self.slice.ends || self.slice.is_cut_short {
            return self.end_slice(host);
        }
        if self.chips.pics.has_request()
            && self.cpu.accepts_interrupts()
            && let Some(vector) = self.chips.pics.acknowledge()
        {
            self.idle.disturb();
            if self.slice.routes_interrupts {
                return Ok(Some(Event::Interrupt(vector)));
            }
            self.cpu.interrupt(vector);
        }
        let watch_until = self.watch_idleness();
        if self.sleep.is_some() {
            return Ok(None);
        }
        self.cpu.request_interrupt_window(self.chips.pics.has_request());
        self.chips.a20 = self.cpu.memory.a20();
        let until = until.min(self.slice.ends).min(watch_until);
        let stop = self.cpu.run(&mut Board { chips: &mut self.chips, host }, until);
        if std::mem::take(&mut self.chips.used) {
            self.note_work();
        }
        if std::mem::take(&mut self.chips.needs_attention) {
            self.attend_to_chips(host)?;
        }
        self.handle_stop(stop)
    }

    fn handle_stop(&mut self, stop: Stop) -> Result<Option<Event>, Fault> {
        match stop {
            Stop::Budget | Stop::InterruptWindow => {}
            Stop::Trap(id) => {
                if self.chips.clock.instructions_in(0).is_none() {
                    self.slice.ends = self.slice.ends.saturating_sub(TRAP_WEIGHT);
                }
                self.slice.is_cut_short |= self.now() >= self.chips.slice_ends;
                return Ok(Some(Event::Trap(id)));
            }
            Stop::Halt => {
                self.note_halt();
                self.sleep = Some(Sleep::Halt);
            }
            Stop::Yield if self.chips.port_log.is_none() => {}
            Stop::FpuError if self.cpu.model() >= Model::I286 => {
                self.chips.pics.raise(irq::COPROCESSOR)
            }
            // A PC wires the coprocessor to NMI.
            Stop::FpuError => self.cpu.interrupt(2),
            Stop::ProtectedMode => return Err(Fault::ProtectedMode),
            debug => return Ok(Some(Event::Cpu(debug))),
        }
        Ok(None)
    }

    fn attend_to_chips(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        if self.chips.reset_requested {
            return Err(Fault::Rebooted);
        }
        if self.chips.a20 != self.cpu.memory.a20() {
            self.cpu.memory.set_a20(self.chips.a20);
        }
        self.map_video_memory();
        self.sound_speaker(host);
        let (now, ends) = (self.now(), self.chips.slice_ends);
        let timer_is_sooner = self
            .chips
            .pit
            .next_interrupt()
            .is_some_and(|due| (now..ends).contains(&(due + SHORTEST_NANOS)));
        self.slice.is_cut_short |= now >= ends || timer_is_sooner;
        Ok(())
    }

    pub(crate) fn end_slice_within(&mut self, instructions: u64) {
        let dropped = self.slice.ends.saturating_sub(self.cpu.instructions() + instructions);
        self.slice.ends -= dropped;
        self.slice.length = self.slice.length.saturating_sub(dropped);
    }

    /// Moves machine time on to the host's, which it returns, unless the clock is counted.
    pub(crate) fn catch_up(&mut self, host: &mut dyn Host) -> Option<u64> {
        let elapsed = (!self.chips.clock.counted).then(|| host.elapsed())?;
        self.chips.clock.advance_to(elapsed, self.cpu.instructions());
        Some(elapsed)
    }

    /// Nanoseconds until something is due to happen, up to `limit`.
    fn time_to_next_event(&self, limit: u64) -> u64 {
        let now = self.now();
        let awaited = if let Some(Awaited::Time(due)) = self.awaited { Some(due) } else { None };
        let events = [
            self.chips
                .pit
                .next_interrupt()
                .filter(|_| self.sleep.is_none() || self.takes(irq::TIMER)),
            self.chips.cmos.next_interrupt(),
            self.event_wait.map(|wait| wait.due),
            self.next_key_event(now),
            self.mouse.next_event(now),
            awaited,
        ];
        events.into_iter().flatten().map(|due| due.saturating_sub(now)).fold(limit, u64::min)
    }

    fn takes(&self, irq: u8) -> bool {
        self.cpu.regs.flag(Flag::Interrupt) && self.chips.pics.would_pass(irq)
    }

    pub(crate) fn begin_slice(&mut self) {
        let clock = &self.chips.clock;
        let longest = if clock.paced { SLICE_NANOS } else { TICK };
        let nanos = self.time_to_next_event(longest).max(SHORTEST_NANOS);
        let slice = &mut self.slice;
        slice.length = match clock.instructions_in(nanos) {
            Some(length) => length.min(slice.limit),
            None => (slice.speed * nanos / MILLISECOND).clamp(SHORTEST, slice.limit),
        };
        slice.is_cut_short = false;
        slice.limit = (slice.limit * 4).min(LONGEST);
        slice.ends = self.cpu.instructions() + slice.length;
        self.chips.slice_ends = self.now() + nanos;
    }

    fn end_slice(&mut self, host: &mut dyn Host) -> Result<Option<Event>, Fault> {
        if self.chips.clock.paced {
            self.keep_pace(host);
        }
        self.poll_host(host, self.idle.is_spinning())?;
        let was_delay_loop = self.idle.is_spinning();
        let is_delay_loop = self.examine_loop();
        if was_delay_loop && !is_delay_loop {
            // The slice may have ended just outside the loop, so look again soon.
            self.slice.limit = FIRST_LIMIT;
        }
        self.chips.clock.set_period_speed(is_delay_loop, self.cpu.instructions());
        self.begin_slice();
        let now = self.now();
        let reports = now - self.slice.reported >= REPORT_NANOS;
        if reports {
            self.slice.reported = now;
        }
        Ok(reports.then_some(Event::Slice))
    }

    /// Measures the slice that has ended, and sleeps if the machine is ahead of the host.
    fn keep_pace(&mut self, host: &mut dyn Host) {
        let elapsed = self.catch_up(host).unwrap_or_else(|| host.elapsed());
        let (now, count) = (self.now(), self.cpu.instructions());
        let slice = &mut self.slice;
        let done = slice.length.saturating_sub(slice.ends.saturating_sub(count));
        slice.speed =
            (done * MILLISECOND / elapsed.saturating_sub(slice.host_time).max(1)).min(LONGEST);
        slice.host_time = elapsed;
        if now > elapsed + LEAD {
            let stream = self.stream_to_watch(host);
            host.wait(now - elapsed, stream);
            self.slice.host_time = now;
        }
    }

    /// Shows the screen, takes the host's events, and raises the interrupts that are due.
    fn poll_host(&mut self, host: &mut dyn Host, idle: bool) -> Result<(), Fault> {
        host.present(&self.screen());
        self.keys.forget_host_answers();
        while let Some(event) = host.poll_event() {
            match event {
                HostEvent::Typed(word) => self.keys.type_word(word),
                HostEvent::Key { scan, pressed, character } => {
                    self.keys.press_or_release(scan, pressed, character)
                }
                HostEvent::Mouse { x, y, buttons } => self.mouse.report(x, y, buttons),
                HostEvent::Stop(request) => return Err(Fault::Requested(request)),
            }
            self.idle.disturb();
        }
        self.judge_idleness(host)?;
        let now = self.now();
        self.chips.raise_timers(now);
        self.finish_event_wait(now);
        self.pump_keys(host, idle);
        self.pump_mouse();
        self.sound_speaker(host);
        Ok(())
    }

    /// The stream whose data the program is waiting for.
    fn stream_to_watch(&self, host: &mut dyn Host) -> Option<Stream> {
        let stream = match self.awaited {
            Some(Awaited::Data(stream)) => Some(stream),
            Some(Awaited::Time(_)) => None,
            Some(Awaited::Key) => Some(Stream::Input),
            None => (self.asked_recently() || self.listens_to_wire()).then_some(Stream::Input),
        };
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
            || self.takes(irq::TIMER) && self.chips.pit.next_interrupt().is_some()
            || self.takes(irq::CLOCK) && self.chips.cmos.interrupts_enabled()
            || self.takes(irq::KEYBOARD) && self.more_keys_may_come(host)
    }

    fn sleep_once(&mut self, sleep: Sleep, host: &mut dyn Host) -> Result<(), Fault> {
        self.catch_up(host);
        self.poll_host(host, true)?;
        let has_news = sleep == Sleep::Doze && self.idle.is_disturbed();
        if !has_news && !self.has_reason_to_wake(host) {
            if sleep == Sleep::Halt && !self.can_ever_wake(host) {
                let at = self.cpu.regs.cs_ip().plus(u16::MAX);
                let for_key = self.takes(irq::KEYBOARD) && self.listens_to_wire();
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
        self.slice.limit = FIRST_LIMIT;
        self.slice.host_time = self.now();
        self.begin_slice();
        Ok(())
    }

    /// Waits until the next event is due, or the host has news.
    fn pass_time(&mut self, host: &mut dyn Host) {
        let nanos = self.time_to_next_event(TICK);
        self.idle.note_sleep(nanos);
        let stream = self.stream_to_watch(host);
        let wants_key = stream == Some(Stream::Input) && !self.keys.has_scheduled_keys();

        if !self.chips.clock.counted {
            let ahead = self.now().saturating_sub(host.elapsed());
            return host.wait(nanos + ahead, stream);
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
