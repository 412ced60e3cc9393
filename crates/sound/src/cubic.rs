//! Catmull-Rom interpolation, for a change of sample rate.

use crate::Stereo;

/// The last four frames, the newest last.
#[derive(Default)]
pub struct Cubic([Stereo<f32>; 4]);

impl Cubic {
    pub fn push(&mut self, frame: Stereo<f32>) {
        self.0 = [self.0[1], self.0[2], self.0[3], frame];
    }

    pub fn newest(&self) -> Stereo<f32> {
        self.0[3]
    }

    pub fn is_silent(&self) -> bool {
        self.0 == [[0.0; 2]; 4]
    }

    /// The level at `x`, from 0 to 1, between the middle two.
    pub fn at(&self, x: f32) -> Stereo<f32> {
        [0, 1].map(|side| {
            let [a, b, c, d] = self.0.map(|frame| frame[side]);
            let bend = 2.0 * a - 5.0 * b + 4.0 * c - d + x * (3.0 * (b - c) + d - a);
            b + 0.5 * x * (c - a + x * bend)
        })
    }
}
