//! Telling a program that waits from one that works.
//!
//! Each keyboard or mouse poll, clock read, HLT or lap of a short loop is a *rest*. If registers and
//! memory are the same at two rests, only an interrupt or the host can change what the program
//! does, so the machine may sleep. If that holds across many ticks, and the program never looks at
//! the time, it is stuck. Neither test can mistake work for waiting.

mod dense;
mod loops;

use std::collections::VecDeque;

use rundos_cpu::Registers;

use crate::checksum::checksum;
use crate::chips::irq;
use crate::clock::MILLISECOND;
use crate::pacing::Action;
use crate::{Fault, Host, Pc, ROM_SEGMENT, bda};
use dense::DensePolls;
use loops::{TightLoop, reads_tick_count};

/// Rests at other places before an anchor is given up.
const MAX_MISSES: u32 = 64;
/// Enough steps through a short loop to give up an old anchor and confirm a new one.
const SPIN_STEPS: u64 = 256;
const RECENT_SLICES: usize = 32;
/// The most slices between comparisons of memory for a program that keeps changing it.
const MAX_BACKOFF: u32 = 16;
/// How long a state must repeat before the program counts as stuck.
const STUCK_AFTER: u64 = 500 * MILLISECOND;
/// A program that also watches the time may be waiting for that, but hardly for this long.
const LONGEST_PAUSE: u64 = 300_000 * MILLISECOND;
/// The most instructions that are stepped through to see whether a lap reads the tick count.
const MAX_AUDIT: u64 = 20_000;
/// Interrupt handlers leave litter this far below the stack pointer.
const STACK_LITTER: usize = 256;

const SAMPLE_INTERVAL: u64 = MILLISECOND;
/// Instructions from a clock read to the sample: enough to return to the caller's loop.
const SAMPLE_DISTANCE: u64 = 50;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Audit {
    NotDone,
    /// Stepping through a lap, up to an instruction count.
    Until(u64),
    IgnoresTime,
    WatchesTime,
}

/// A state at rest, which later rests are compared with.
#[derive(Clone)]
struct Anchor {
    regs: Registers,
    /// Left until the registers have come round once.
    memory: Option<u64>,
    since: u64,
    misses: u32,
    has_repeated: bool,
    /// Whether the program has a HLT of its own in the loop.
    halts: bool,
    audit: Audit,
}

/// A short loop that is being stepped through.
#[derive(Clone, Copy)]
struct Lap {
    regs: Registers,
    repeats: bool,
    /// Instruction counts.
    seen_at: u64,
    ends: u64,
}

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
    /// The registers at the ends of recent slices. Meeting them again suggests a loop that waits.
    recent: VecDeque<Registers>,
    lap: Option<Lap>,
    spinning: bool,
    /// Clock reads since the last work, in this slice.
    time_reads: u32,
    /// When the code around them may next be sampled.
    next_sample: u64,
    /// Nanoseconds of sleep since the last work.
    slept: u64,
    /// What the scheduler is to do at its next turn.
    wishes: Wishes,
    /// A script is in charge.
    is_suspended: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Wishes {
    /// Nanoseconds to charge for polls.
    time: u64,
    doze: bool,
}

impl Idle {
    pub fn suspend(&mut self) {
        (self.is_suspended, self.wishes) = (true, Wishes::default());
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

    fn give_up(&mut self) {
        self.backoff = match self.anchor.take() {
            Some(anchor) if anchor.has_repeated => 0,
            _ => (self.backoff * 2).clamp(1, MAX_BACKOFF),
        };
        self.cooldown = self.backoff;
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
        if self.idle.anchor.as_ref().is_some_and(|anchor| anchor.memory.is_some()) {
            self.idle.give_up();
        }
        self.idle.anchor = None;
        self.idle.dense.end();
        (self.idle.time_reads, self.idle.slept) = (0, 0);
    }

    /// The program says that it has nothing to do, as with INT 2Fh AX=1680h.
    pub fn release_time_slice(&mut self) {
        self.idle.wishes.doze = true;
        self.idle.disturbed = false;
    }

    pub(crate) fn note_time_read(&mut self) {
        self.idle.time_reads += 1;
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
    pub(crate) fn act_on_idleness(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        let Wishes { time, doze } = std::mem::take(&mut self.idle.wishes);
        if time > 0 {
            self.act(host, Action::Spend(time))?;
        }
        if doze && self.sleep.is_none() {
            self.act(host, Action::Doze)?;
        }
        Ok(())
    }

    /// All of memory but the tick count and the dead part of the stack.
    fn memory_checksum(&self) -> u64 {
        let bytes = self.cpu.memory.bytes();
        let top =
            (self.cpu.regs.ss_sp().linear() as usize).clamp(bda::AREA.end as usize, bytes.len());
        let litter = top.saturating_sub(STACK_LITTER).max(bda::AREA.end as usize);
        let parts = [
            &bytes[..bda::TICKS as usize],
            &bytes[bda::BREAK_FLAG as usize..litter],
            &bytes[top..],
        ];
        parts.into_iter().fold(0, |sum, part| sum.rotate_left(1) ^ checksum(part))
    }

    /// Between the interrupts of a fast timer, comparing memory would cost more than sleep saves.
    fn may_set_anchor(&self) -> bool {
        self.idle.cooldown == 0 && self.chips.pit.period() > MILLISECOND / 2
    }

    pub(crate) fn rest(&mut self) {
        let (regs, since, count) = (self.cpu.regs, self.charged_time(), self.cpu.instructions());
        // One instruction may give several reasons to rest, and that is no repetition.
        if std::mem::replace(&mut self.idle.rested_at, count) == count || self.idle.is_suspended {
            return;
        }
        let Some(anchor) = &mut self.idle.anchor else {
            if self.may_set_anchor() {
                let audit = Audit::NotDone;
                let anchor = Anchor {
                    regs,
                    memory: None,
                    since,
                    misses: 0,
                    has_repeated: false,
                    halts: false,
                    audit,
                };
                self.idle.anchor = Some(anchor);
            }
            self.idle.disturbed = false;
            return;
        };
        if anchor.regs != regs {
            anchor.misses += 1;
            if anchor.misses > MAX_MISSES {
                self.idle.give_up();
            }
            return;
        }
        anchor.misses = 0;
        // The program gets a whole lap to notice what has changed.
        if !std::mem::take(&mut self.idle.disturbed) || anchor.halts {
            self.compare_with_anchor();
        }
    }

    fn compare_with_anchor(&mut self) {
        let (memory, now, count) =
            (self.memory_checksum(), self.charged_time(), self.cpu.instructions());
        let Some(anchor) = &mut self.idle.anchor else { return };
        match anchor.memory.replace(memory) {
            None => return,
            Some(before) if before != memory => return self.idle.give_up(),
            Some(_) => anchor.has_repeated = true,
        }
        self.idle.dense.end();
        anchor.audit = match anchor.audit {
            Audit::NotDone if now - anchor.since >= STUCK_AFTER => Audit::Until(count + MAX_AUDIT),
            Audit::Until(_) => Audit::IgnoresTime,
            audit => audit,
        };
        if !anchor.halts {
            self.idle.wishes.doze = true;
        }
    }

    /// Looks at the program before it runs on. Returns the instruction count of the next look.
    pub(crate) fn watch_idleness(&mut self) -> u64 {
        let count = self.cpu.instructions();
        self.step_lap();
        let in_timer = self.chips.pics.is_in_service(irq::TIMER);
        let in_rom = self.cpu.regs.cs() == ROM_SEGMENT;
        let reviews = self.idle.dense.review(&self.cpu, in_timer);
        if let Some(Anchor { audit: audit @ Audit::Until(_), .. }) = &mut self.idle.anchor {
            if *audit == Audit::Until(count) || !in_rom && reads_tick_count(&self.cpu) {
                *audit = Audit::WatchesTime;
            }
            return count + 1;
        }
        if reviews || self.idle.lap.is_some() { count + 1 } else { u64::MAX }
    }

    /// Once the registers have come round in a short loop, each of its instructions is a rest.
    fn step_lap(&mut self) {
        let count = self.cpu.instructions();
        let Some(mut lap) = self.idle.lap.take_if(|lap| lap.seen_at < count) else { return };
        if !lap.repeats && lap.regs == self.cpu.regs {
            (lap.repeats, lap.ends) = (true, count + SPIN_STEPS);
        }
        if lap.repeats {
            self.rest();
        }
        self.idle.lap =
            (count < lap.ends && !self.idle.wishes.doze).then_some(Lap { seen_at: count, ..lap });
    }

    /// Looks at where a slice has ended. Returns whether that is a loop which times itself by the
    /// clock or the BIOS's data, and so should run at the speed of its day.
    pub(crate) fn examine_loop(&mut self, host: &mut dyn Host) -> Result<bool, Fault> {
        let found = TightLoop::around(&self.cpu);
        let reads_time = std::mem::take(&mut self.idle.time_reads) > 0;
        self.idle.spinning =
            found.is_some_and(|found| found.reads_bios_data || found.only_counts && reads_time);
        let (regs, seen_at) = (self.cpu.regs, self.cpu.instructions());
        let is_familiar = self.idle.recent.contains(&regs);
        if !is_familiar {
            self.idle.recent.truncate(RECENT_SLICES - 1);
            self.idle.recent.push_front(regs);
        }
        let lap = Lap { regs, repeats: false, seen_at, ends: seen_at + u64::from(MAX_MISSES) };
        self.idle.lap = (is_familiar && self.may_set_anchor()).then_some(lap);
        if found.is_some_and(|found| found.reads_ring) {
            self.act(host, Action::WatchRing)?;
        }
        Ok(self.idle.spinning)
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
        let has_hope = has_timer || self.ask_for_more_keys(host);
        if is_dense && self.idle.dense.is_in_vain(has_hope) || is_stuck && !has_hope {
            self.act(host, Action::EndInput)?;
        }
        Ok(())
    }
}
