//! The machine time that a port access takes.

use super::Chips;
use crate::clock::MICROSECOND;

/// Programs spin on these ports, and running ahead of the host's clock lets such a program sleep.
fn read_cost(port: u16) -> u64 {
    match port {
        0x40..=0x42 => MICROSECOND,
        0x61 | 0x3BA | 0x3DA => 5 * MICROSECOND,
        0x60 | 0x64 | 0x71 => 10 * MICROSECOND,
        // A serial port's line status. A byte takes longer than this at any baud rate.
        0x3FD | 0x2FD | 0x3ED | 0x2ED => 20 * MICROSECOND,
        _ => 0,
    }
}

impl Chips {
    pub(super) fn charge_read(&mut self, port: u16, now: u64) {
        let cost = read_cost(port);
        self.clock.spend(cost);
        self.needs_attention |= cost != 0 && now + cost >= self.slice_ends;
        self.used |= !matches!(port, 0x20 | 0x21 | 0x60 | 0x64);
    }

    pub(super) fn charge_write(&mut self, port: u16, _now: u64) {
        self.used |= !matches!(port, 0x20 | 0xA0);
    }
}
