//! Creative's ADPCM. A code is a sign and a multiple of the step, and large codes double the step.

use crate::Encoding;

pub struct Adpcm {
    sample: u8,
    step: u8,
}

impl Adpcm {
    pub fn new(reference: u8) -> Self {
        Self { sample: reference, step: 1 }
    }

    /// The unsigned samples of a byte.
    pub fn decode(&mut self, encoding: Encoding, byte: u8) -> impl Iterator<Item = u8> {
        let (widths, doubles_from, largest_step): (&[u8], _, _) = match encoding {
            Encoding::Adpcm4 => (&[4, 4], 5, 8),
            Encoding::Adpcm3 => (&[3, 3, 2], 3, 16),
            _ => (&[2, 2, 2, 2], 1, 32),
        };
        let mut rest = byte;
        widths.iter().map(move |width| {
            let (is_negative, magnitude) = (rest & 0x80 != 0, (rest & 0x7F) >> (8 - width));
            rest <<= width;
            let change = magnitude * self.step + self.step / 2;
            self.sample = match is_negative {
                true => self.sample.saturating_sub(change),
                false => self.sample.saturating_add(change),
            };
            if magnitude == 0 {
                self.step = (self.step / 2).max(1);
            } else if magnitude >= doubles_from {
                self.step = (self.step * 2).min(largest_step);
            }
            self.sample
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(encoding: Encoding, bytes: &[u8]) -> Vec<u8> {
        let (mut adpcm, mut samples) = (Adpcm::new(100), Vec::new());
        bytes.iter().for_each(|&byte| samples.extend(adpcm.decode(encoding, byte)));
        samples
    }

    #[test]
    fn large_codes_widen_the_step_and_zeros_narrow_it() {
        assert_eq!(decode(Encoding::Adpcm4, &[0x77, 0x90, 0x01]), [107, 122, 116, 118, 119, 120]);
        assert_eq!(decode(Encoding::Adpcm3, &[0b0111_1101]), [103, 96, 102]);
        assert_eq!(decode(Encoding::Adpcm2, &[0b0101_1100]), [101, 104, 98, 102]);
    }

    #[test]
    fn samples_stop_at_the_ends_of_their_range() {
        assert_eq!(decode(Encoding::Adpcm4, &[0x77; 4]).last(), Some(&255));
        assert_eq!(decode(Encoding::Adpcm4, &[0xFF; 4]).last(), Some(&0));
    }
}
