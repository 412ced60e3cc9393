//! The machine time that a port access takes, and what else it means for the scheduler.

use super::{Chips, irq};
use crate::clock::{COST_486, MICROSECOND};

/// Instructions between looks at a tick that is held.
const HOLD_STEP: u64 = 32;

/// What ports tell the scheduler of a program's way to keep time.
#[derive(Clone, Default)]
pub struct Timing {
    pub used_timer: bool,
    /// The instruction count of the last look at the monitor's beam.
    pub beam_read_at: u64,
    /// A quarter of the timer's period after its last EOI: in a 486's instructions, and in the time
    /// that the program itself has spent.
    tick_gap: (u64, u64),
    held_until: u64,
}

/// The VGA is on a local bus, where an access takes no time to speak of. One on the ISA bus does.
fn bus_cost(port: u16) -> u64 {
    if matches!(port, 0x3B0..=0x3DF | 0x1CE | 0x1CF) { 0 } else { MICROSECOND }
}

/// Programs spin on these ports, and running ahead of the host's clock lets such a program sleep.
fn read_cost(port: u16) -> u64 {
    match port {
        0x61 | 0x3BA | 0x3DA => 5 * MICROSECOND,
        0x220 | 0x228 | 0x22C | 0x22E | 0x331 | 0x388 => 2 * MICROSECOND,
        0x60 | 0x64 | 0x71 => 10 * MICROSECOND,
        // A serial port's line status. A byte takes longer than this at any baud rate.
        0x3FD | 0x2FD | 0x3ED | 0x2ED => 20 * MICROSECOND,
        _ => bus_cost(port),
    }
}

impl Chips {
    /// The count until which a late tick waits. Handlers send their EOI before they have finished,
    /// and ticks that came back to back would nest in them.
    pub fn tick_held_until(&mut self, count: u64) -> Option<u64> {
        let ((ends, time), held_until) = (self.timing.tick_gap, &mut self.timing.held_until);
        let is_early = count < ends && self.clock.at(count) - self.clock.skipped < time;
        if count >= *held_until && is_early && self.pics.is_requested(irq::TIMER) {
            *held_until = ends.min(count + HOLD_STEP);
        }
        (count < *held_until).then_some(*held_until)
    }

    /// A program that sleeps has finished with the last tick.
    pub fn release_tick(&mut self) {
        (self.timing.tick_gap, self.timing.held_until) = ((0, 0), 0);
    }

    pub(super) fn charge_read(&mut self, port: u16, now: u64, count: u64) {
        self.timing.used_timer |= matches!(port, 0x40..=0x42);
        self.charge(read_cost(port), now);
        self.used |= !matches!(port, 0x20 | 0x21 | 0x60 | 0x64);
        if matches!(port, 0x3BA | 0x3DA) {
            self.timing.beam_read_at = count;
        }
    }

    pub(super) fn charge_write(&mut self, port: u16, now: u64, count: u64) {
        if port == 0x20 && self.pics.is_in_service(irq::TIMER) {
            let quarter = self.pit.period() / 4;
            self.timing.tick_gap =
                (count + quarter * 1000 / COST_486, now - self.clock.skipped + quarter);
        }
        // Drivers start a sound card's transfer or timer, and count until it ends.
        self.timing.used_timer |= matches!(port, 0x40..=0x43 | 0x61 | 0x22C | 0x229 | 0x389);
        self.charge(bus_cost(port), now);
        self.used |= !matches!(port, 0x20 | 0xA0);
    }

    fn charge(&mut self, cost: u64, now: u64) {
        self.clock.spend(cost);
        self.needs_attention |=
            cost != 0 && now + cost >= self.slice_ends || self.timing.used_timer;
    }
}
