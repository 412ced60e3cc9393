//! Capturing the mouse for a program that is steered by its motion, and showing the way out.

use std::time::{Duration, Instant};

use rundos_pc::Frame;
use rundos_roms::{CodePage, FontHeight, font};

const WAY_OUT: &str = "Ctrl-F10 frees the mouse";
const WAY_IN: &str = "click to capture the mouse";
/// The way out is also in the picture for this long, as a full screen has no title.
const BANNER_TIME: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Capture {
    /// The program follows the pointer, or has no use for it.
    #[default]
    Unwanted,
    Held {
        since: Instant,
    },
    /// The user has the mouse, until a click.
    Offered,
}

impl Capture {
    pub fn held() -> Self {
        Self::Held { since: Instant::now() }
    }

    pub fn is_held(self) -> bool {
        matches!(self, Self::Held { .. })
    }

    /// The next state. The mouse is never taken from another window, nor again after it was freed.
    pub fn following(self, is_wanted: bool, has_focus: bool) -> Self {
        match self {
            _ if !is_wanted => Self::Unwanted,
            _ if !has_focus => Self::Offered,
            Self::Unwanted => Self::held(),
            _ => self,
        }
    }

    pub fn title(self, name: &str) -> String {
        match self {
            Self::Unwanted => name.into(),
            Self::Held { .. } => format!("{name} ({WAY_OUT})"),
            Self::Offered => format!("{name} ({WAY_IN})"),
        }
    }

    pub fn has_banner(self) -> bool {
        matches!(self, Self::Held { since } if since.elapsed() < BANNER_TIME)
    }
}

/// Writes the way out over the top left of a frame, white on black.
pub fn draw_banner(frame: &mut Frame) {
    let height = if frame.width < 640 { FontHeight::Eight } else { FontHeight::Sixteen };
    let (glyphs, text) = (font(CodePage::Us437, height), format!(" {WAY_OUT} "));
    let lines = frame.pixels.as_chunks_mut::<3>().0.chunks_mut(frame.width);
    for (y, line) in lines.take(height.rows()).enumerate() {
        for (cell, code) in line.chunks_mut(8).zip(text.bytes()) {
            let dots = glyphs[usize::from(code) * height.rows() + y];
            for (x, pixel) in cell.iter_mut().enumerate() {
                *pixel = [(dots << x >> 7) * 255; 3];
            }
        }
    }
}
