//! The run's clock, and whether the run should end.

use std::time::{Duration, Instant};

use rundos_pc::StopRequest;

use super::signals;

pub struct Watchdog {
    started: Instant,
    timeout: Option<Duration>,
    paused_at: Option<Instant>,
    handles_signals: bool,
}

impl Watchdog {
    pub fn new(timeout: Option<Duration>, handles_signals: bool) -> Self {
        let spent = if handles_signals { signals::end_start() } else { Duration::ZERO };
        let timeout = timeout.map(|timeout| timeout.saturating_sub(spent));
        let watchdog = Self { started: Instant::now(), timeout, paused_at: None, handles_signals };
        if handles_signals {
            signals::catch_stops();
        }
        watchdog.arm(timeout);
        watchdog
    }

    fn arm(&self, delay: Option<Duration>) {
        if self.handles_signals && self.timeout.is_some() {
            signals::nudge_after(delay);
        }
    }

    /// The time that the run has had, not counting pauses.
    pub fn elapsed(&self) -> Duration {
        self.paused_at.unwrap_or_else(Instant::now) - self.started
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.timeout.map(|timeout| timeout.saturating_sub(self.elapsed()))
    }

    pub fn stop(&self) -> Option<StopRequest> {
        let signal = self.handles_signals.then(signals::requested_stop).flatten();
        let stop = signal.or_else(|| self.time_left()?.is_zero().then_some(StopRequest::TimedOut));
        stop.inspect(|_| self.stand_down())
    }

    /// The run is ending in good order, which must not be cut off.
    pub fn stand_down(&self) {
        if self.handles_signals {
            signals::be_patient();
        }
    }

    pub fn pause(&mut self) {
        self.paused_at.get_or_insert_with(Instant::now);
        self.arm(None);
    }

    pub fn resume(&mut self) {
        if let Some(paused_at) = self.paused_at.take() {
            self.started += paused_at.elapsed();
            self.arm(self.time_left());
        }
    }
}
