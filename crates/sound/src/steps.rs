//! A signal that jumps between levels at any time: the speaker, or a converter that the processor feeds.
//!
//! A frame is the mean of its stretch of time, so edges between frames count in full.

use crate::Wave;

/// Shorter periods are above hearing. Programs silence the speaker with them.
const SHORTEST_PERIOD: u32 = 50_000;
/// Pulses that follow each other within this are samples, coded by their width.
const LONGEST_CARRIER: f64 = 250_000.0;
/// What is left of a constant level after a frame. A cone returns to rest, as does a capacitor.
const LEAK: f32 = 0.995;
const INAUDIBLE: f32 = 1e-5;

#[derive(Clone, Copy)]
enum Shape {
    Level(f64),
    /// The phase is a fraction of the period.
    Square {
        period: f64,
        phase: f64,
    },
    Pulse {
        left: f64,
    },
}

pub struct Steps {
    shape: Shape,
    /// The sum of level times nanoseconds in this frame, and those nanoseconds.
    area: f64,
    length: f64,
    since_pulse: f64,
    /// The usual time between pulses, while they carry samples.
    carrier: Option<f64>,
    last_mean: f32,
    output: f32,
}

impl Default for Steps {
    fn default() -> Self {
        let (area, length, carrier, last_mean, output) = Default::default();
        let (shape, since_pulse) = (Shape::Level(0.0), f64::INFINITY);
        Self { shape, area, length, since_pulse, carrier, last_mean, output }
    }
}

impl Steps {
    pub fn set_level(&mut self, level: f64) {
        self.shape = Shape::Level(level);
    }

    pub fn set_wave(&mut self, wave: Wave) {
        self.shape = match wave {
            Wave::Low => Shape::Level(0.0),
            Wave::High => Shape::Level(1.0),
            Wave::Square { period: ..SHORTEST_PERIOD } => Shape::Level(0.5),
            Wave::Square { period } => {
                let phase = if let Shape::Square { phase, .. } = self.shape { phase } else { 0.0 };
                Shape::Square { period: period.into(), phase }
            }
            Wave::Pulse { width } => self.pulse(width.into()),
        };
    }

    /// A small cone cannot follow the carrier, so only the duty cycle is heard.
    fn pulse(&mut self, width: f64) -> Shape {
        let gap = std::mem::take(&mut self.since_pulse);
        self.carrier = (gap < LONGEST_CARRIER)
            .then(|| self.carrier.map_or(gap, |usual| usual + (gap - usual) / 256.0));
        match self.carrier {
            Some(carrier) => Shape::Level(1.0 - width / carrier.max(width).max(1.0)),
            None => Shape::Pulse { left: width },
        }
    }

    pub fn pass(&mut self, nanos: f64) {
        self.area += match &mut self.shape {
            Shape::Level(level) => *level * nanos,
            Shape::Square { period, phase } => {
                let high_until = |phase: f64| phase.floor() / 2.0 + phase.fract().min(0.5);
                let (from, to) = (*phase, *phase + nanos / *period);
                *phase = to.fract();
                (high_until(to) - high_until(from)) * *period
            }
            Shape::Pulse { left } => {
                let high = (nanos - *left).max(0.0);
                *left -= nanos;
                if high > 0.0 {
                    self.shape = Shape::Level(1.0);
                }
                high
            }
        };
        self.length += nanos;
        self.since_pulse += nanos;
    }

    pub fn end_frame(&mut self) -> f32 {
        let mean = (std::mem::take(&mut self.area) / std::mem::take(&mut self.length)) as f32;
        let output = self.output * LEAK + mean - std::mem::replace(&mut self.last_mean, mean);
        self.output = if output.abs() < INAUDIBLE { 0.0 } else { output };
        self.output
    }

    pub fn is_silent(&self) -> bool {
        let is_steady = |level: f64| (level as f32 - self.last_mean).abs() < INAUDIBLE;
        self.output == 0.0 && matches!(self.shape, Shape::Level(level) if is_steady(level))
    }
}
