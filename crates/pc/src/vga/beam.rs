//! Where the monitor's beam is, as the status register at 3DAh shows it.

use super::extended::SYNTHESIZED_CLOCK;
use super::{Vga, crtc, sequencer};

/// Bits of the status register.
const BLANKING: u8 = 0x01;
const VERTICAL_SYNC: u8 = 0x08;

/// The two dot clocks, in picoseconds a dot.
const DOT_25_MHZ: u64 = 39_722;
const DOT_28_MHZ: u64 = 35_308;
const PICOSECONDS: u64 = 1_000_000_000_000;
/// Reads within this many instructions of each other are a loop that waits for the beam.
const POLLING_DISTANCE: u64 = 200;

/// The shape of a frame: a line in picoseconds, and the rest in lines.
struct Timing {
    line: u64,
    shown_of_line: u64,
    lines: u64,
    shown_lines: u64,
    sync_start: u64,
    sync_lines: u64,
}

/// What the status register remembers between reads.
#[derive(Clone, Copy, Default)]
pub struct Beam {
    /// The machine time and instruction count of the last read.
    last_read: (u64, u64),
}

impl Timing {
    /// The line at a machine time, counted from power-on, and how far along it the beam is.
    fn position(&self, now: u64) -> (u64, u64) {
        let (time, line) = (u128::from(now) * 1000, u128::from(self.line));
        ((time / line) as u64, (time % line) as u64)
    }

    /// How many sync pulses have begun by a line, and how long ago the last one did.
    fn pulses(&self, line: u64) -> (u64, u64) {
        let shifted = line + self.lines - self.sync_start % self.lines;
        (shifted / self.lines, shifted % self.lines)
    }
}

impl Vga {
    fn timing(&self) -> Timing {
        let dot = if self.miscellaneous & 0x04 == 0 { DOT_25_MHZ } else { DOT_28_MHZ };
        let is_halved = self.sequencer[sequencer::CLOCKING] & 0x08 != 0;
        let mut character = dot * self.cell_width() as u64 * if is_halved { 2 } else { 1 };
        let ten_bits = |index: usize, ninth, tenth| {
            let top = self.overflow_bit(ninth) << 8 | self.overflow_bit(tenth) << 9;
            u64::from(self.crtc[index]) | top as u64
        };
        let sync_start = ten_bits(crtc::RETRACE_START, 2, 7);
        // The pulse ends when the low four bits of the line match the register's.
        let sync_lines = u64::from(self.crtc[crtc::RETRACE_END]).wrapping_sub(sync_start + 1) % 16;
        // The totals are stored five characters and two lines short.
        let characters = u64::from(self.crtc[crtc::HORIZONTAL_TOTAL]) + 5;
        let lines = ten_bits(crtc::VERTICAL_TOTAL, 0, 5) + 2;
        if self.miscellaneous & SYNTHESIZED_CLOCK != 0 {
            let rate = if self.scan_lines() <= 400 { 70 } else { 60 };
            character = PICOSECONDS / (rate * lines * characters);
        }
        Timing {
            line: character * characters,
            shown_of_line: character * self.columns() as u64,
            lines,
            shown_lines: self.scan_lines() as u64,
            sync_start,
            sync_lines: sync_lines + 1,
        }
    }

    /// Machine time can jump over a pulse of two lines, so a polling program is shown a missed one.
    pub fn beam_status(&mut self, now: u64, count: u64) -> u8 {
        let timing = self.timing();
        let (then, count_then) = std::mem::replace(&mut self.beam.last_read, (now, count));
        let (line, along) = timing.position(now);
        let (pulses, lines_since) = timing.pulses(line);
        let has_missed = count.wrapping_sub(count_then) < POLLING_DISTANCE
            && pulses != timing.pulses(timing.position(then).0).0;
        if lines_since < timing.sync_lines || has_missed {
            return VERTICAL_SYNC | BLANKING;
        }
        let is_shown = line % timing.lines < timing.shown_lines && along < timing.shown_of_line;
        if is_shown { 0 } else { BLANKING }
    }
}
