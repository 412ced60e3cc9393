//! What a machine says about its sound.

use crate::Stereo;

/// The events of a stretch of machine time, each with its time in nanoseconds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    pub events: Vec<(u64, Event)>,
    /// The machine time at its end.
    pub until: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    Speaker(Wave),
    /// The BIOS's beep for the character BEL.
    Bell,
    /// A write to the OPL3. Its second bank starts at register 100h.
    Fm {
        register: u16,
        value: u8,
    },
    /// A byte for the MIDI port.
    Midi(u8),
    /// One unsigned sample, straight from the processor.
    Direct(u8),
    /// How the samples that follow are to be played.
    Format(Format),
    /// Bytes that DMA played from this time on. They are in memory when the batch is handed over.
    Samples {
        address: u32,
        length: u32,
        descends: bool,
    },
    /// The mixer's attenuation in steps of 2 dB.
    Volume {
        voice: Stereo<u8>,
        fm: Stereo<u8>,
    },
}

/// What drives the speaker. Lengths are in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Wave {
    #[default]
    Low,
    High,
    Square {
        period: u32,
    },
    /// Low for so long, and then high.
    Pulse {
        width: u32,
    },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Format {
    pub encoding: Encoding,
    pub is_stereo: bool,
    /// Whether the first byte of ADPCM is a plain sample to start from.
    pub has_reference: bool,
    /// How long a byte lasts.
    pub picoseconds: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    #[default]
    Unsigned8,
    Signed8,
    Unsigned16,
    Signed16,
    /// Creative's ADPCM, by the bits of a sample. Three samples of "3" bits share a byte.
    Adpcm4,
    Adpcm3,
    Adpcm2,
}

impl Encoding {
    /// The bytes of one DMA transfer.
    pub fn width(self) -> u32 {
        if matches!(self, Self::Unsigned16 | Self::Signed16) { 2 } else { 1 }
    }

    /// The samples in one.
    pub fn samples(self) -> u32 {
        match self {
            Self::Adpcm4 => 2,
            Self::Adpcm3 => 3,
            Self::Adpcm2 => 4,
            _ => 1,
        }
    }
}

impl Event {
    /// Whether it may end a silence. Programs that only look for a card cause none of these.
    pub fn may_sound(&self) -> bool {
        match *self {
            Self::Fm { register: 0xBD, value } => value & 0x1F != 0,
            Self::Fm { register, value } => register & 0xF0 == 0xB0 && value & 0x20 != 0,
            Self::Speaker(wave) => wave != Wave::Low,
            Self::Midi(byte) => byte < 0xF0,
            Self::Bell | Self::Direct(_) | Self::Samples { .. } => true,
            Self::Format(_) | Self::Volume { .. } => false,
        }
    }
}
