//! How the host's mouse moves the driver's: to a place on the screen, or by so many mickeys.

use super::Mouse;
use crate::Pc;

/// A program that has asked for motion so often, with the pointer hidden, is steered by it.
const READS_TO_CAPTURE: u8 = 8;

#[derive(Clone, Copy)]
pub enum Move {
    /// Fractions of the screen.
    To([u16; 2]),
    /// Right and down.
    By([i16; 2]),
}

impl Move {
    /// One that does the work of this and a later one.
    pub fn then(self, later: Self) -> Self {
        match (self, later) {
            (Self::By(first), Self::By(second)) => {
                Self::By([0, 1].map(|axis| first[axis].saturating_add(second[axis])))
            }
            _ => later,
        }
    }
}

/// The signs that a program wants motion, which has no end, and not a place.
#[derive(Clone, Copy, Default)]
pub struct MotionUse {
    reads: u8,
    last_placed: [u16; 2],
}

impl Mouse {
    pub(super) fn note_motion_read(&mut self) {
        if self.hidden > 0 {
            self.motion.reads = self.motion.reads.saturating_add(1);
        }
    }

    /// A program that keeps putting the pointer back is measuring how far it gets.
    pub(super) fn note_placing(&mut self, place: [u16; 2]) {
        if std::mem::replace(&mut self.motion.last_placed, place) == place {
            self.note_motion_read();
        }
    }

    /// The program has shown the pointer, or set a mode.
    pub fn forget_motion_use(&mut self) {
        self.motion = MotionUse::default();
        self.judge_motion_use();
    }

    /// A driver of the program's own gets only motion.
    pub(super) fn judge_motion_use(&mut self) {
        self.pointer.follows_motion =
            self.motion.reads >= READS_TO_CAPTURE || self.device.is_enabled();
    }
}

impl Pc {
    /// Returns whether the mouse has moved.
    pub(super) fn follow_host_mouse(&mut self, motion: Move) -> bool {
        let to = match motion {
            Move::To(place) if self.mouse.last_place == Some(place) => return false,
            Move::By([0, 0]) => return false,
            Move::To(place) => self.follow_place(place),
            Move::By(mickeys) => self.follow_mickeys(mickeys),
        };
        self.move_mouse(to);
        true
    }

    /// The coordinates that the width and the height of the screen stand for.
    fn mouse_span(&self) -> [i32; 2] {
        let (extent, screen) = (self.mouse_extent(), self.screen());
        let pixels = screen.pixel_size().0 as i32;
        [0, 1].map(|index| match self.mouse.axes[index].high.map(i32::from) {
            // The driver counts 640 across 320 pixels, but with this range a program counts pixels.
            Some(high)
                if index == 0
                    && screen.is_graphics()
                    && (pixels * 3 / 4..=pixels).contains(&high) =>
            {
                pixels.max(high + 1)
            }
            // A range wider than the screen is spread over it.
            high => extent[index].max(high.map_or(0, |high| high + 1)),
        })
    }

    fn follow_place(&mut self, place: [u16; 2]) -> [i32; 2] {
        let before = self.mouse.last_place.replace(place).unwrap_or(place);
        let span = self.mouse_span();
        [0, 1].map(|index| {
            let axis = &mut self.mouse.axes[index];
            let scale = |place: [u16; 2], per_8: i16| {
                (i64::from(place[index]) * i64::from(span[index]) * i64::from(per_8)) >> 19
            };
            let rate = axis.mickeys_per_8_pixels;
            axis.mickeys =
                axis.mickeys.wrapping_add((scale(place, rate) - scale(before, rate)) as i16);
            scale(place, 8) as i32
        })
    }

    fn follow_mickeys(&mut self, mickeys: [i16; 2]) -> [i32; 2] {
        self.mouse.last_place = None;
        [0, 1].map(|index| {
            let axis = &mut self.mouse.axes[index];
            axis.mickeys = axis.mickeys.wrapping_add(mickeys[index]);
            let eighths = axis.remainder + i32::from(mickeys[index]) * 8;
            let rate = i32::from(axis.mickeys_per_8_pixels).max(1);
            axis.remainder = eighths % rate;
            i32::from(axis.position) + eighths / rate
        })
    }
}
