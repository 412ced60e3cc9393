//! The samples that DMA brings: decoded, and played each at its time.

use std::collections::VecDeque;

use crate::adpcm::Adpcm;
use crate::cubic::Cubic;
use crate::{Encoding, Format, MILLISECOND, Stereo};

/// The last level stands through a gap of this length between blocks.
const HOLD: u64 = 20 * MILLISECOND;

#[derive(Clone, Copy, Default)]
struct Timed {
    time: u64,
    nanos: u32,
    frame: Stereo<i16>,
}

pub struct Pcm {
    format: Format,
    adpcm: Adpcm,
    /// The left sample of a frame whose right one is to come.
    left: Option<i16>,
    queue: VecDeque<Timed>,
    /// The newest frame in `history`.
    playing: Timed,
    history: Cubic,
}

impl Default for Pcm {
    fn default() -> Self {
        let (format, left, queue, playing, history) = Default::default();
        Self { format, adpcm: Adpcm::new(0x80), left, queue, playing, history }
    }
}

pub fn from_unsigned(byte: u8) -> i16 {
    i16::from_le_bytes([0, byte ^ 0x80])
}

impl Pcm {
    pub fn set_format(&mut self, format: Format) {
        (self.format, self.left) = (format, None);
    }

    /// Queues bytes, given in the order of their addresses, whose first transfer is at `start`.
    pub fn add(&mut self, start: u64, bytes: &[u8], descends: bool) {
        let Format { encoding, is_stereo, picoseconds, .. } = self.format;
        let each =
            u64::from(picoseconds) * u64::from(encoding.width()) / u64::from(encoding.samples());
        let mut samples = Vec::with_capacity(bytes.len());
        let transfers = bytes.chunks_exact(encoding.width() as usize);
        match descends {
            true => transfers.rev().for_each(|transfer| self.decode(transfer, &mut samples)),
            false => transfers.for_each(|transfer| self.decode(transfer, &mut samples)),
        }
        let nanos = ((each << u8::from(is_stereo)) / 1000) as u32;
        for (index, sample) in (0..).zip(samples) {
            if is_stereo && self.left.is_none() {
                self.left = Some(sample);
                continue;
            }
            let frame = [self.left.take().unwrap_or(sample), sample];
            self.queue.push_back(Timed { time: start + index * each / 1000, nanos, frame });
        }
    }

    fn decode(&mut self, transfer: &[u8], samples: &mut Vec<i16>) {
        let byte = transfer[0];
        match self.format.encoding {
            Encoding::Unsigned8 => samples.push(from_unsigned(byte)),
            Encoding::Signed8 => samples.push(i16::from_le_bytes([0, byte])),
            Encoding::Unsigned16 => samples.push(i16::from_le_bytes([byte, transfer[1] ^ 0x80])),
            Encoding::Signed16 => samples.push(i16::from_le_bytes([byte, transfer[1]])),
            encoding if std::mem::take(&mut self.format.has_reference) => {
                self.adpcm = Adpcm::new(byte);
                samples.extend((0..encoding.samples()).map(|_| from_unsigned(byte)));
            }
            encoding => samples.extend(self.adpcm.decode(encoding, byte).map(from_unsigned)),
        }
    }

    pub fn next_time(&self) -> Option<u64> {
        self.queue.front().map(|next| next.time)
    }

    pub fn is_silent(&self) -> bool {
        self.history.is_silent()
    }

    pub fn drop_before(&mut self, time: u64) {
        while self.queue.pop_front_if(|next| next.time < time).is_some() {}
    }

    pub fn level(&mut self, now: u64) -> Stereo<f32> {
        while let Some(next) = self.queue.pop_front_if(|next| next.time <= now) {
            self.history.push(next.frame.map(f32::from));
            self.playing = next;
        }
        let (age, nanos) = (now.abs_diff(self.playing.time), self.playing.nanos.max(1));
        if age > 2 * u64::from(nanos) {
            self.history.push(if age > HOLD { [0.0; 2] } else { self.history.newest() });
        }
        self.history.at((age as f32 / nanos as f32).min(1.0))
    }
}
