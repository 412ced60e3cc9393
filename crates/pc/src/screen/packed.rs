//! The picture of a VESA mode, from the frame buffer.

use super::{Frame, Screen};
use crate::checksum::checksum;
use crate::vga::{Depth, FrameBuffer};

/// Each depth gets a loop of its own, with constant shifts.
#[inline(always)]
fn decode_line<const BYTES: usize>(depth: Depth, line: &[u8], pixels: &mut [[u8; 3]]) {
    for (pixel, bytes) in pixels.iter_mut().zip(line.as_chunks::<BYTES>().0) {
        let mut word = [0; 4];
        word[..BYTES].copy_from_slice(bytes);
        *pixel = depth.decode(u32::from_le_bytes(word));
    }
}

impl Screen<'_> {
    /// Shows `visit` the bytes of each line of the picture.
    fn packed_lines(&self, buffer: &FrameBuffer, mut visit: impl FnMut(usize, &mut [u8])) {
        let view = buffer.view(self.memory);
        let mut line = vec![0; usize::from(buffer.width) * buffer.depth.bytes() as usize];
        for y in 0..buffer.height.into() {
            view.read(self.memory, buffer.start + buffer.offset_of(0, y), &mut line);
            visit(y, &mut line);
        }
    }

    pub(super) fn packed_checksum(&self, buffer: &FrameBuffer) -> u64 {
        let mut sum = 0_u64;
        self.packed_lines(buffer, |_, line| sum = sum.wrapping_mul(0x0100_0193) ^ checksum(line));
        sum
    }

    pub(super) fn render_packed(&self, buffer: &FrameBuffer, frame: &mut Frame) {
        use Depth::*;
        let colors: [[u8; 3]; 256] = std::array::from_fn(|index| self.vga.dac_color(index as u8));
        let (width, rows) = (frame.width, frame.pixels.as_chunks_mut().0);
        self.packed_lines(buffer, |y, line| {
            let pixels = &mut rows[y * width..][..width];
            match buffer.depth {
                Indexed => {
                    self.pointer.over_line(y, line);
                    for (pixel, &index) in pixels.iter_mut().zip(&*line) {
                        *pixel = colors[usize::from(index)];
                    }
                    return;
                }
                Rgb555 => decode_line::<2>(Rgb555, line, pixels),
                Rgb565 => decode_line::<2>(Rgb565, line, pixels),
                Rgb24 => decode_line::<3>(Rgb24, line, pixels),
                Rgb32 => decode_line::<4>(Rgb32, line, pixels),
            }
            self.pointer.over_colors(y, pixels);
        });
    }
}
