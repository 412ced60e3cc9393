//! Machine time, in nanoseconds since power-on.
//!
//! It moves by a cost for each instruction (none at full speed), by a cost for each port access, and
//! by jumps to the host's time between slices. A machine that is ahead of the host sleeps.

use crate::PcConfig;

pub const MICROSECOND: u64 = 1_000;
pub const MILLISECOND: u64 = 1_000_000;
pub const SECOND: u64 = 1_000_000_000;
pub const DAY: u64 = 86_400 * SECOND;
/// One period of the BIOS's timer.
pub const TICK: u64 = 54_925_401;

/// Picoseconds an instruction, at 4 MIPS. A count of four instructions a lap fits 16 bits in a tick.
pub const COST_386: u64 = 250_000;
/// At 20 MIPS.
pub const COST_486: u64 = 50_000;
const MAX_COST: u64 = 1 << 40;
/// No run lasts a century. The limit keeps a guest that skips ahead from overflowing the time.
const LATEST: u64 = 1 << 62;

#[derive(Clone)]
pub struct Clock {
    /// Whether the host's time is left out of it.
    pub counted: bool,
    /// Whether the machine is kept from running ahead of the host's time.
    pub paced: bool,
    /// Whether the user has set the speed.
    pub has_chosen_speed: bool,
    /// How far it may be ahead of the host without sleeping.
    pub borrowed: u64,
    /// The sum of its jumps.
    pub skipped: u64,
    /// The time at an instruction count.
    base: u64,
    base_count: u64,
    cost: u64,
    /// Local time at power-on, in nanoseconds since 1980. Setting the clock can make it negative.
    origin: i128,
    /// Whether a program has set it.
    pub was_set: bool,
}

impl Clock {
    pub fn new(config: &PcConfig) -> Self {
        let unlimited = if config.counted_clock { COST_486 } else { 0 };
        Self {
            counted: config.counted_clock,
            paced: !config.counted_clock || config.mips.is_some(),
            has_chosen_speed: config.mips.is_some(),
            borrowed: 0,
            skipped: 0,
            base: 0,
            base_count: 0,
            cost: config.mips.map_or(unlimited, |mips| ((1e6 / mips) as u64).clamp(1, MAX_COST)),
            origin: config.start.into(),
            was_set: false,
        }
    }

    /// The time when `count` instructions have run.
    pub fn at(&self, count: u64) -> u64 {
        self.base + count.saturating_sub(self.base_count).saturating_mul(self.cost) / 1000
    }

    pub fn spend(&mut self, nanos: u64) {
        self.base = self.base.saturating_add(nanos).min(LATEST);
    }

    pub fn advance_to(&mut self, time: u64, count: u64) {
        let jump = time.saturating_sub(self.at(count));
        self.skipped += jump;
        self.spend(jump);
    }

    /// Picoseconds an instruction.
    pub fn cost(&self) -> u64 {
        self.cost
    }

    pub fn set_cost(&mut self, cost: u64, count: u64) {
        (self.base, self.base_count, self.cost) = (self.at(count).min(LATEST), count, cost);
    }

    /// How many instructions take `nanos`, unless they cost nothing.
    pub fn instructions_in(&self, nanos: u64) -> Option<u64> {
        (self.cost != 0).then(|| (nanos * 1000).div_ceil(self.cost))
    }

    pub fn local(&self, now: u64) -> u64 {
        (self.origin + i128::from(now)) as u64
    }

    pub fn set_local(&mut self, local: u64, now: u64) {
        let origin = i128::from(local) - i128::from(now);
        self.was_set |= std::mem::replace(&mut self.origin, origin) != origin;
    }
}
