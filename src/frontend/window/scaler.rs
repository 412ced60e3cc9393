//! Enlarges a frame to any size. Pixels stay sharp, and are mixed only where two meet.

use rundos_pc::Frame;

/// Two neighbouring source pixels, and the second one's share out of 256.
#[derive(Clone, Copy, PartialEq)]
struct Tap {
    first: usize,
    second: usize,
    share: u32,
}

fn taps(source: usize, target: usize) -> impl Iterator<Item = Tap> {
    (0..target).map(move |at| {
        let first = at * source / target;
        let overhang = ((at + 1) * source).saturating_sub((first + 1) * target);
        let second = if overhang > 0 { first + 1 } else { first };
        Tap { first, second, share: (overhang * 256 / source) as u32 }
    })
}

/// Mixes 0RGB pixels.
fn mix(first: u32, second: u32, share: u32) -> u32 {
    let part = |mask: u32| ((first & mask) * (256 - share) + (second & mask) * share) >> 8 & mask;
    part(0xFF00FF) | part(0x00FF00)
}

#[derive(Default)]
pub struct Scaler {
    /// The rows of the frame that are needed, at the target's width.
    widened: Vec<u32>,
    output: Vec<u8>,
}

impl Scaler {
    /// The first row of the band in which `frame` differs from `before`, and its 0RGB pixels.
    pub fn scale_changes(
        &mut self,
        frame: &Frame,
        before: &Frame,
        (width, height): (usize, usize),
    ) -> (usize, &mut [u8]) {
        let is_comparable = (frame.width, frame.height) == (before.width, before.height);
        let has_changed = |y| !is_comparable || row(frame, y) != row(before, y);
        let rows: Vec<Tap> = taps(frame.height, height).collect();
        let is_touched = |tap: &Tap| has_changed(tap.first) || has_changed(tap.second);
        let Some(top) = rows.iter().position(is_touched).filter(|_| !frame.pixels.is_empty())
        else {
            return (0, &mut []);
        };
        let rows = &rows[top..=rows.iter().rposition(is_touched).unwrap_or(top)];

        let columns: Vec<Tap> = taps(frame.width, width).collect();
        let highest = rows[0].first;
        self.widened.clear();
        for y in highest..=rows[rows.len() - 1].second {
            let (pixels, _) = row(frame, y).as_chunks::<3>();
            let pixel =
                |x: usize| u32::from_be_bytes([0, pixels[x][0], pixels[x][1], pixels[x][2]]);
            let widened =
                columns.iter().map(|tap| mix(pixel(tap.first), pixel(tap.second), tap.share));
            self.widened.extend(widened);
        }

        self.output.resize(rows.len() * width * 4, 0);
        let line = |y: usize| &self.widened[(y - highest) * width..][..width];
        for (tap, output) in rows.iter().zip(self.output.as_chunks_mut().0.chunks_mut(width)) {
            for ((pixel, &upper), &lower) in
                output.iter_mut().zip(line(tap.first)).zip(line(tap.second))
            {
                *pixel = mix(upper, lower, tap.share).to_ne_bytes();
            }
        }
        (top, &mut self.output)
    }
}

fn row(frame: &Frame, y: usize) -> &[u8] {
    &frame.pixels[y * frame.width * 3..][..frame.width * 3]
}
