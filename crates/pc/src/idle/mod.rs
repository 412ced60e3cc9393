//! Telling a program that waits from one that works.
//!
//! Each keyboard or mouse poll, clock read, HLT or lap of a short loop is a *rest*. If registers and
//! memory are the same at two rests, only an interrupt or the host can change what the program
//! does, so the machine may sleep. If that holds across many ticks, and the program never looks at
//! the time, it is stuck. Neither test can mistake work for waiting.

mod anchor;
mod dense;
mod laps;
mod loops;
mod protected;
mod timed;

use rundos_cpu::Registers;

use self::anchor::{Anchor, Audit};
use self::dense::DensePolls;
use self::laps::Laps;
use self::loops::TightLoop;
use self::timed::TimedLoops;
use crate::chips::irq;
use crate::clock::MILLISECOND;
use crate::run::Sleep;
use crate::{Fault, Host, Pc};

/// A program that also watches the time may be waiting for that, but hardly for this long.
const LONGEST_PAUSE: u64 = 300_000 * MILLISECOND;

const SAMPLE_INTERVAL: u64 = MILLISECOND;
/// Instructions from a clock read to the sample: enough to return to the caller's loop.
const SAMPLE_DISTANCE: u64 = 50;

#[derive(Clone, Default)]
pub struct Idle {
    anchor: Option<Anchor>,
    /// Whether something came from outside since the program last passed the anchor.
    disturbed: bool,
    /// The instruction count of the last rest.
    rested_at: u64,
    backoff: u32,
    /// Slices until the next anchor may be set.
    cooldown: u32,
    dense: DensePolls,
    /// The registers of a protected-mode program at its last call.
    client: Registers,
    laps: Laps,
    timed: TimedLoops,
    spinning: bool,
    /// Clock reads since the last work, in this slice.
    time_reads: u32,
    /// When the code around them may next be sampled.
    next_sample: u64,
    /// Nanoseconds of sleep since the last work.
    slept: u64,
    /// What the scheduler is to do at its next turn.
    wishes: Wishes,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Wishes {
    /// Nanoseconds to charge for polls.
    time: u64,
    doze: bool,
    watch_ring: bool,
}

impl Idle {
    pub fn is_in_timed_loop(&self, count: u64) -> bool {
        self.timed.is_in_loop(count)
    }

    pub fn has_wishes(&self) -> bool {
        self.wishes != Wishes::default()
    }

    pub fn disturb(&mut self) {
        self.disturbed = true;
    }

    pub fn note_sleep(&mut self, nanos: u64) {
        self.slept += nanos;
    }

    pub fn is_disturbed(&self) -> bool {
        self.disturbed
    }

    /// Whether the last slice ended in a loop that does nothing but watch.
    pub fn is_spinning(&self) -> bool {
        self.spinning
    }
}

impl Pc {
    /// Reports an input status call.
    pub fn note_poll(&mut self, found: bool) {
        if found {
            return self.note_work();
        }
        let (count, now) = (self.cpu.instructions(), self.now());
        self.keys.asked_at = Some(now);
        self.idle.wishes.time += self.idle.dense.add(count, now, self.idle.disturbed);
        self.rest();
    }

    /// Reports a call with an effect outside guest memory, which an idle program would not make.
    pub fn note_work(&mut self) {
        if self.idle.anchor.as_ref().is_some_and(|anchor| anchor.has_compared()) {
            self.idle.give_up();
        }
        self.idle.anchor = None;
        self.idle.dense.end();
        self.idle.laps.note_work();
        (self.idle.time_reads, self.idle.slept) = (0, 0);
    }

    /// The program says that it has nothing to do, as with INT 2Fh AX=1680h.
    pub fn release_time_slice(&mut self) {
        if let Some(anchor) = &mut self.idle.anchor {
            anchor.halts = true;
        }
        self.idle.wishes.doze = true;
        self.idle.disturbed = false;
    }

    pub(crate) fn note_time_read(&mut self) {
        self.idle.time_reads = self.idle.time_reads.saturating_add(1);
        // A delay loop that reads the clock could be over before a whole slice is.
        if self.idle.time_reads == 2 && self.now() >= self.idle.next_sample {
            self.idle.next_sample = self.now() + SAMPLE_INTERVAL;
            self.end_slice_within(SAMPLE_DISTANCE);
        }
        self.rest();
        self.note_other_hope();
    }

    /// The program watches something besides the keyboard, so a lack of keys does not end it.
    pub(crate) fn note_other_hope(&mut self) {
        self.idle.dense.has_other_hope = true;
        if let Some(anchor) = &mut self.idle.anchor {
            anchor.audit = Audit::WatchesTime;
        }
    }

    pub(crate) fn note_protected_call(&mut self) {
        self.idle.client = self.cpu.regs;
    }

    pub(crate) fn note_halt(&mut self) {
        self.idle.dense.end();
        if self.awaited.is_none() && (self.listens_to_wire() || self.asked_recently()) {
            if let Some(anchor) = &mut self.idle.anchor {
                anchor.halts = true;
            }
            self.rest();
        }
    }

    fn charged_time(&self) -> u64 {
        self.now() + self.idle.wishes.time
    }

    /// Services only report what they see, since the scheduler may act only between them.
    pub(crate) fn act_on_idleness(&mut self) {
        let Wishes { time, doze, watch_ring } = std::mem::take(&mut self.idle.wishes);
        self.chips.clock.spend(time);
        if watch_ring {
            self.watch_ring();
        }
        if doze {
            self.sleep.get_or_insert(Sleep::Doze);
        }
        self.pace_timed_loop();
    }

    /// The program looks at the BIOS's key ring by itself.
    fn watch_ring(&mut self) {
        self.chips.keyboard.polled_at = Some(self.now());
    }

    /// Looks at the program before it runs on. Returns the instruction count of the next look.
    pub(crate) fn watch_idleness(&mut self) -> u64 {
        let count = self.cpu.instructions();
        self.step_laps();
        let in_timer = self.chips.pics.is_in_service(irq::TIMER);
        let reviews = self.idle.dense.review(&self.cpu, in_timer);
        let steps = self.audit_step() || reviews || self.idle.laps.is_stepping();
        if steps { count + 1 } else { self.idle.timed.next_look() }
    }

    /// Looks at where a slice has ended. Returns what an instruction is to cost, since a loop that
    /// times itself by the clock or the BIOS's data should run at the speed of its day.
    pub(crate) fn examine_loop(&mut self) -> u64 {
        let (found, was_spinning) = (TightLoop::around(&self.cpu), self.idle.spinning);
        let reads_time = std::mem::take(&mut self.idle.time_reads) > 0;
        self.idle.spinning =
            found.is_some_and(|found| found.reads_bios_data || found.only_counts && reads_time);
        self.look_for_lap();
        if found.is_some_and(|found| found.reads_ring) {
            self.watch_ring();
        }
        // A count that merely follows one look at the clock is work.
        if let Some(found) =
            found.filter(|found| self.idle.spinning && (was_spinning || found.reads_ticks))
        {
            self.remember_timed_loop(found);
        }
        self.idle.timed.cost().unwrap_or(self.chips.clock.cost_for(self.idle.spinning))
    }

    /// Ends a program that waits for a key which cannot come.
    pub(crate) fn judge_idleness(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        self.idle.cooldown = self.idle.cooldown.saturating_sub(1);
        let is_dense = self.idle.dense.is_waiting(self.cpu.instructions(), self.now());
        let has_timer = self.event_wait.is_some()
            || self.chips.cmos.interrupts_enabled()
            || self.serial_may_interrupt();
        let ignores_time =
            self.idle.anchor.as_ref().is_some_and(|anchor| anchor.audit == Audit::IgnoresTime);
        let is_stuck = (ignores_time || self.idle.slept >= LONGEST_PAUSE)
            && (self.asked_recently() || self.listens_to_wire());
        if !is_dense && !is_stuck {
            return Ok(());
        }
        let has_hope = has_timer || self.more_keys_may_come(host);
        if is_dense && self.idle.dense.is_in_vain(has_hope) || is_stuck && !has_hope {
            return Err(self.input_ended());
        }
        Ok(())
    }
}
