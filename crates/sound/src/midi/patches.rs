//! An FM voice for each family of General MIDI's instruments.

/// The modulator's and the carrier's bytes for registers 20h, 40h, 60h, 80h and E0h, and the feedback.
#[derive(Clone, Copy, Default)]
pub struct Patch(pub [u8; 5], pub [u8; 5], pub u8);

const PIANO: Patch = Patch([0x31, 0x56, 0xF2, 0x55, 0], [0x31, 0, 0xF3, 0xF6, 0], 3);
const ELECTRIC_PIANO: Patch = Patch([0x31, 0x5D, 0xF4, 0x65, 0], [0x21, 0, 0xF3, 0xF7, 0], 0);
const HARPSICHORD: Patch = Patch([0x33, 0x14, 0xF2, 0x35, 0], [0x31, 2, 0xF3, 0xF8, 0], 4);
const BELL: Patch = Patch([0x27, 0x21, 0xF4, 0xF4, 0], [0x21, 0, 0xF4, 0xF4, 0], 0);
const MALLET: Patch = Patch([0x24, 0x1B, 0xF9, 0xF9, 0], [0x21, 0, 0xF6, 0xF6, 0], 0);
const ORGAN: Patch = Patch([0x22, 0x1F, 0xF0, 0x08, 0], [0xA1, 3, 0xD0, 0x08, 0], 3);
const GUITAR: Patch = Patch([0x23, 0x5A, 0xF5, 0x45, 0], [0x21, 0, 0xF4, 0xF7, 0], 4);
const MUTED: Patch = Patch([0x21, 0x16, 0xF8, 0x57, 0], [0x21, 0, 0xF6, 0xF8, 0], 5);
const DISTORTED: Patch = Patch([0x21, 0x0D, 0xF1, 0x13, 0], [0x21, 5, 0xF2, 0x38, 0], 4);
const BASS: Patch = Patch([0x21, 0x17, 0xF5, 0x35, 0], [0x21, 0, 0xF3, 0xF8, 0], 4);
const SLAP_BASS: Patch = Patch([0x21, 0x10, 0xF6, 0x45, 0], [0x21, 0, 0xF3, 0xF8, 0], 5);
const VIOLIN: Patch = Patch([0x61, 0x1A, 0x81, 0x14, 0], [0x61, 1, 0x70, 0x07, 0], 6);
const HARP: Patch = Patch([0x22, 0x22, 0xF5, 0x55, 0], [0x21, 0, 0xF4, 0xF4, 0], 0);
const TIMPANI: Patch = Patch([0x20, 0x16, 0xF8, 0x56, 0], [0x21, 0, 0xF5, 0xF5, 0], 6);
const STRINGS: Patch = Patch([0x61, 0x1D, 0x90, 0x03, 0], [0x21, 3, 0x60, 0x05, 0], 7);
const CHOIR: Patch = Patch([0x62, 0x28, 0x80, 0x03, 0], [0x61, 2, 0x60, 0x06, 0], 2);
const BRASS: Patch = Patch([0x21, 0x18, 0x73, 0x15, 0], [0x21, 1, 0x90, 0x08, 0], 6);
const HORN: Patch = Patch([0x21, 0x1F, 0x63, 0x15, 0], [0x21, 0, 0x80, 0x07, 0], 6);
const SAXOPHONE: Patch = Patch([0x21, 0x15, 0x83, 0x15, 0], [0x62, 2, 0x80, 0x08, 0], 4);
const CLARINET: Patch = Patch([0x22, 0x1E, 0x90, 0x05, 0], [0x21, 2, 0x80, 0x08, 0], 2);
const FLUTE: Patch = Patch([0x61, 0x27, 0x86, 0x15, 0], [0xA1, 1, 0x70, 0x08, 0], 5);
const SQUARE: Patch = Patch([0x22, 0x1D, 0xF0, 0x05, 0], [0x21, 4, 0xF0, 0x09, 0], 6);
const SAWTOOTH: Patch = Patch([0x21, 0x19, 0xF0, 0x05, 0], [0x21, 3, 0xF0, 0x09, 0], 6);
const PAD: Patch = Patch([0x61, 0x20, 0x40, 0x03, 0], [0x21, 3, 0x50, 0x05, 0], 5);
/// A loud operator with all its feedback makes noise.
const NOISE: [u8; 5] = [0x2E, 0, 0xF0, 0x00, 0];
const WIND: Patch = Patch(NOISE, [0x21, 20, 0x40, 0x06, 0], 7);

const KICK: Patch = Patch([0x01, 0x0E, 0xFA, 0xFA, 0], [0x01, 0, 0xF7, 0xF7, 0], 3);
const TOM: Patch = Patch([0x00, 0x12, 0xF9, 0xF9, 0], [0x01, 0, 0xF7, 0xF7, 0], 6);
const BLOCK: Patch = Patch([0x03, 0x14, 0xFB, 0xFB, 0], [0x01, 2, 0xF9, 0xF9, 0], 0);
const METAL: Patch = Patch([0x07, 0x16, 0xF6, 0xF6, 0], [0x05, 10, 0xF7, 0xF7, 0], 0);
const SNARE: Patch = Patch([0x0C, 0, 0xF5, 0xF5, 0], [0x01, 3, 0xF7, 0xF7, 0], 7);
const CLOSED_HAT: Patch = Patch(NOISE, [0x0F, 14, 0xF9, 0xF9, 0], 7);
const OPEN_HAT: Patch = Patch(NOISE, [0x0F, 16, 0xF6, 0xF6, 0], 7);
const CRASH: Patch = Patch(NOISE, [0x0F, 10, 0xF5, 0xF5, 0], 7);
const RIDE: Patch = Patch([0x0F, 0x08, 0xF3, 0xF3, 0], [0x07, 18, 0xF5, 0xF5, 0], 5);

/// Programs count from 0.
pub fn instrument(program: u8) -> Patch {
    match program {
        0..=3 => PIANO,
        4 | 5 => ELECTRIC_PIANO,
        6 | 7 | 15 | 104..=107 => HARPSICHORD,
        8..=11 | 14 | 98 | 112 => BELL,
        12 | 13 | 108 | 113..=115 => MALLET,
        16..=23 => ORGAN,
        24..=27 | 31 => GUITAR,
        28 | 45 | 55 | 120 => MUTED,
        29 | 30 => DISTORTED,
        32..=35 => BASS,
        36..=39 => SLAP_BASS,
        40..=44 | 110 => VIOLIN,
        46 | 96 | 99 | 100 => HARP,
        47 | 116..=118 => TIMPANI,
        48..=51 => STRINGS,
        52..=54 | 85 | 91 => CHOIR,
        58 | 60 => HORN,
        56..=63 => BRASS,
        64..=70 | 109 | 111 => SAXOPHONE,
        71 => CLARINET,
        72..=79 | 82 | 83 | 123 | 124 => FLUTE,
        80 => SQUARE,
        81..=87 => SAWTOOTH,
        88..=103 => PAD,
        127 => SNARE,
        _ => WIND,
    }
}

/// The patch of a key on the percussion channel, and the note at which it is played.
pub fn drum(key: u8) -> Option<(Patch, u8)> {
    Some(match key {
        35 | 36 => (KICK, key - 2),
        38..=40 => (SNARE, key + 15),
        41 | 43 | 45 | 47 | 48 | 50 => (TOM, key),
        60..=66 => (TOM, [67, 62, 64, 60, 55, 63, 58][usize::from(key - 60)]),
        37 | 75..=77 => (BLOCK, [84, 79, 76, 74][usize::from(key.saturating_sub(74))]),
        42 | 44 | 54 | 69 | 70 | 73 | 82 => (CLOSED_HAT, 72),
        46 | 58 | 74 => (OPEN_HAT, 72),
        49 | 52 | 55 | 57 => (CRASH, 72),
        51 | 53 | 59 => (RIDE, 71),
        56 | 67 | 68 | 80 | 81 => (METAL, key - 12),
        _ => return None,
    })
}
