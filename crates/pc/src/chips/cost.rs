//! The machine time that a port access takes.

use super::{Chips, irq};
use crate::clock::MICROSECOND;

const TICK_GAP: u64 = 2000;

/// What ports tell the scheduler of a program's way to keep time.
#[derive(Clone, Default)]
pub struct Timing {
    pub used_timer: bool,
    /// The instruction count of the last look at the monitor's beam.
    pub beam_read_at: u64,
    /// A late tick waits for this count, lest it enter a handler that has only just ended the last.
    pub next_tick_from: u64,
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
            let quarter = self.clock.instructions_in(self.pit.period() / 4);
            self.timing.next_tick_from = count + quarter.unwrap_or(TICK_GAP).min(TICK_GAP);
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
