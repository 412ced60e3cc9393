//! Time slices and idling. Only recordings of format 1 depend on these, so `CURRENT` may be tuned at
//! any time. A constant of the scheduler moves here when it is first changed.

#[derive(Debug, PartialEq)]
pub struct Pacing {
    /// A wait is seen as one if its state comes back within so many laps.
    pub states_compared: usize,
    /// The most instructions in a lap that calls no service, if it is longer than a tight loop.
    pub longest_lap: u64,
    /// The INT 21h functions that a program may call while it only waits for something.
    harmless_calls: u128,
    /// A loop that has been timed against the clock keeps its pace whenever it runs.
    pub remembers_timed_loops: bool,
    /// A loop that gives up its time slice is judged as one that halts is, and so can be stuck.
    pub yielding_is_halting: bool,
}

const fn set_of(numbers: &[u8]) -> u128 {
    match numbers {
        [] => 0,
        [first, rest @ ..] => 1 << *first | set_of(rest),
    }
}

impl Pacing {
    pub(crate) const FIRST: Self = Self {
        states_compared: 1,
        longest_lap: 0,
        harmless_calls: set_of(&[0x06, 0x0B, 0x2A, 0x2C, 0x34, 0x35, 0x44]),
        remembers_timed_loops: false,
        yielding_is_halting: false,
    };

    pub(crate) const CURRENT: Self = Self {
        states_compared: 16,
        longest_lap: 8192,
        // All that these do shows in registers and memory, or is only a setting.
        harmless_calls: set_of(&[
            0x06, 0x0B, 0x19, 0x1A, 0x25, 0x2A, 0x2C, 0x2F, 0x30, 0x33, 0x34, 0x35, 0x37, 0x38,
            0x44, 0x47, 0x48, 0x49, 0x4D, 0x50, 0x51, 0x52, 0x54, 0x58, 0x59, 0x62, 0x63,
        ]),
        remembers_timed_loops: true,
        yielding_is_halting: true,
    };

    #[inline]
    pub fn is_harmless(&self, function: u8) -> bool {
        self.harmless_calls.unbounded_shr(function.into()) & 1 != 0
    }
}
