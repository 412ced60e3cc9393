//! The speed of the processor: that of its day while a program could tell, and else the host's.
//!
//! A program can tell just after it has read a clock, and while it animates a picture with nothing
//! to hold it back. One that keeps reading the clock from one place only wants to know the time.

use rundos_cpu::x87::Fpu;

use crate::Pc;
use crate::clock::{COST_386, COST_486, MILLISECOND};

/// The instructions that are slow after a clock read. They take a little more than a tick.
const SLOW_STRETCH: u64 = 250_000;
/// For so many instructions after a read from a new place, each read starts a stretch.
const ALLOWANCE: u64 = 1_000_000;
/// Instructions from a clock read to a look at the code: enough to return to the caller's loop.
const SAMPLE_DISTANCE: u64 = 50;
const MAX_READERS: usize = 32;
/// With so much time borrowed, a read of the time of day slows nothing. One that looks like a
/// calibration may borrow more, so that it also works at the end of a long build.
const CREDIT: [u64; 2] = [1000 * MILLISECOND, 1500 * MILLISECOND];
/// A game that waits for nothing in so many instructions is paced by the processor.
const LONGEST_FRAME: u64 = 3_000_000;

#[derive(Clone, Default)]
pub struct Governor {
    /// The places from which clocks have been read.
    readers: Vec<u64>,
    /// Instruction counts.
    allowance_ends: u64,
    pub(super) slow_until: u64,
    read_at: u64,
    pub waited_at: u64,
    /// As it was at the end of the last slice.
    fpu: Option<Fpu>,
}

impl Pc {
    /// Reports that the program has asked for the time.
    pub fn note_clock_read(&mut self) {
        self.note_measurement(self.in_delay_loop());
    }

    /// The program has read a clock, or set one going. `calibrates` says that it was hardly to know the hour.
    pub(crate) fn note_measurement(&mut self, calibrates: bool) {
        self.slow_down_for(self.call_site(), calibrates);
    }

    /// The instruction's address, and the stack pointer, which tells a library routine's callers apart.
    pub(crate) fn call_site(&self) -> u64 {
        u64::from(self.cpu.linear_ip()) << 32 | u64::from(self.cpu.regs.ss_sp().linear())
    }

    /// A program's own timer handler is a clock, which each interrupt reads.
    pub fn note_timer_hook(&mut self) {
        if self.has_timer_hook() {
            let vector = |number: u32| u64::from(self.cpu.memory.read32(number * 4));
            self.slow_down_for(vector(0x08) << 32 | vector(0x1C), true);
        }
    }

    /// Reports a call that uses a disk. Once a file or a process has been made, any place is new
    /// again, for the next name may come from the clock too.
    pub fn note_disk_call(&mut self, creates: bool) {
        self.governor.waited_at = self.cpu.instructions();
        if creates {
            self.governor.readers.clear();
            self.watch_bios_data();
        }
    }

    fn slow_down_for(&mut self, reader: u64, calibrates: bool) {
        if !self.is_governed() {
            return;
        }
        if self.is_being_timed() {
            self.mark_timed_loop();
        }
        let (count, governor) = (self.cpu.instructions(), &mut self.governor);
        governor.read_at = count;
        if governor.readers.len() < MAX_READERS && !governor.readers.contains(&reader) {
            governor.readers.push(reader);
            governor.allowance_ends = count + ALLOWANCE;
            self.end_slice_within(SAMPLE_DISTANCE);
        }
        let has_credit = self.chips.clock.borrowed < CREDIT[usize::from(calibrates)];
        let is_allowed =
            count < self.governor.allowance_ends && (has_credit || self.is_real_time());
        if is_allowed || self.times_a_note() {
            self.governor.slow_until = count + SLOW_STRETCH;
            self.change_speed(COST_386);
        }
    }

    pub(crate) fn has_timer_hook(&self) -> bool {
        self.is_hooked(0x08) || self.is_hooked(0x1C)
    }

    /// With no timer handler to end it, a note of the speaker lasts as long as the program's loop.
    fn times_a_note(&self) -> bool {
        self.chips.pit.makes_tone() && !self.has_timer_hook() && !self.running.routes_interrupts
    }

    fn is_governed(&self) -> bool {
        !self.chips.clock.counted && !self.chips.clock.has_chosen_speed
    }

    pub(super) fn is_being_timed(&self) -> bool {
        self.cpu.instructions() < self.governor.slow_until
    }

    /// Whether somebody could see or hear the clock run ahead.
    pub(super) fn is_real_time(&self) -> bool {
        self.screen().is_graphics() || self.chips.sound.is_sounding(self.now())
    }

    /// Chooses the speed of the next slice.
    pub(super) fn govern(&mut self) {
        if self.is_governed() {
            if self.times_a_note() {
                self.governor.slow_until = self.cpu.instructions() + SLOW_STRETCH;
            }
            let cost = if self.is_being_timed() { COST_386 } else { self.game_cost() };
            self.chips.clock.set_cost(cost, self.cpu.instructions());
        }
    }

    /// Programs in protected mode, and those that calculate with the coprocessor, want all the speed.
    fn game_cost(&mut self) -> u64 {
        let count = self.cpu.instructions();
        let is_played = self.screen().is_graphics()
            && !self.running.routes_interrupts
            && (self.asked_recently() || self.reads_scan_codes());
        if !is_played || self.governor.fpu.as_ref() != self.cpu.fpu() {
            (self.governor.waited_at, self.governor.fpu) = (count, self.cpu.fpu().cloned());
        }
        match count - self.governor.waited_at.max(self.chips.timing.beam_read_at) {
            ..LONGEST_FRAME => 0,
            _ if count - self.governor.read_at < LONGEST_FRAME => COST_486,
            _ => COST_386,
        }
    }
}
