//! Keystrokes as the bytes that a keyboard sends, with the pauses between them.

use super::{GREY, Modifiers, SCAN_ALT, SCAN_CTRL, SCAN_LEFT_SHIFT, SCAN_RIGHT_SHIFT, keystroke};
use crate::clock::{MICROSECOND, MILLISECOND, TICK};

/// Between the bytes of a real key.
pub const BYTE_GAP: u64 = 500 * MICROSECOND;
/// How long a made-up keystroke holds its key, so that a program which looks once a tick sees it.
const HOLD: u64 = TICK + 5 * MILLISECOND;
const RELEASE: u64 = 30 * MILLISECOND;
/// In a chord, the bit beside those of [`Modifiers`] for the second Shift key.
pub const RIGHT_SHIFT: u8 = 8;

/// What the sender knows about a scan code that the code alone does not say.
#[derive(Clone, Copy, Debug, Default)]
pub enum Meaning {
    #[default]
    ByTable,
    /// The character of the host's keyboard layout.
    Character(u8),
    Word(u16),
}

#[derive(Clone, Copy, Default)]
pub struct ScanCode {
    pub code: u8,
    pub meaning: Meaning,
    /// The pause before the next byte.
    pub(super) pause: u64,
    /// Whether this is the byte of a keystroke at which the BIOS makes its word.
    pub(super) completes: bool,
}

impl ScanCode {
    pub(super) fn hurried(self) -> Self {
        Self { pause: BYTE_GAP, ..self }
    }
}

/// One key going down or up.
pub fn edge(scan: u16, pressed: bool, meaning: Meaning) -> Vec<ScanCode> {
    let byte = |code, meaning| ScanCode { code, meaning, pause: BYTE_GAP, completes: false };
    let prefix = (scan & GREY != 0).then(|| byte(0xE0, Meaning::ByTable));
    prefix.into_iter().chain([byte(scan as u8 | u8::from(!pressed) << 7, meaning)]).collect()
}

fn tap(scan: u16, meaning: Meaning) -> Vec<ScanCode> {
    let (mut down, mut up) = (edge(scan, true, meaning), edge(scan, false, Meaning::ByTable));
    let last = down.len() - 1;
    (down[last].pause, down[last].completes, up[last].pause) = (HOLD, true, RELEASE);
    [down, up].concat()
}

fn modifier_scans(held: u8) -> Vec<u16> {
    let keys = [
        (Modifiers::CTRL.bits(), SCAN_CTRL),
        (Modifiers::ALT.bits(), SCAN_ALT),
        (Modifiers::SHIFT.bits(), SCAN_LEFT_SHIFT),
        (RIGHT_SHIFT, SCAN_RIGHT_SHIFT),
    ];
    keys.into_iter().filter(|(bit, _)| held & bit != 0).map(|(_, scan)| scan.into()).collect()
}

fn holding(scans: &[u16], inside: Vec<ScanCode>) -> Vec<ScanCode> {
    let edges = |pressed| scans.iter().flat_map(move |&scan| edge(scan, pressed, Meaning::ByTable));
    edges(true).chain(inside).chain(edges(false).rev()).collect()
}

/// The presses and releases that make `word`.
pub fn stroke(word: u16) -> Vec<ScanCode> {
    let [character, scan] = word.to_le_bytes();
    match keystroke(word) {
        Some((key, held)) => holding(&modifier_scans(held.bits()), tap(key, Meaning::Word(word))),
        None if scan != 0 => tap(u16::from(scan & 0x7F), Meaning::Word(word)),
        None => by_number(character),
    }
}

/// Alt and three digits of the keypad. The character comes when Alt goes up.
fn by_number(character: u8) -> Vec<ScanCode> {
    let digits = [character / 100, character / 10 % 10, character % 10];
    let taps = digits.map(|digit| tap(super::PAD_SCANS[usize::from(digit)], Meaning::ByTable));
    let mut bytes = holding(&[SCAN_ALT.into()], taps.concat());
    let last = bytes.len() - 1;
    bytes.iter_mut().enumerate().for_each(|(at, byte)| byte.completes = at == last);
    bytes
}

/// A key with any modifiers. Without a key, the last modifier is the one that is tapped.
pub fn chord(scan: u16, held: u8) -> Vec<ScanCode> {
    let mut scans = modifier_scans(held);
    let key = if scan == 0 { scans.pop().unwrap_or(scan) } else { scan };
    holding(&scans, tap(key, Meaning::ByTable))
}
