//! Sound from end to end: what `--audio-file` and the audio device get, also from a replay.

#[path = "../frontend/mod.rs"]
mod frontend;
mod outputs;
mod replay;
mod sources;
#[path = "../support/mod.rs"]
mod support;

use support::Scratch;

const RATE: usize = 44_100;
/// With it a run takes no time, and gives the same samples each time.
const COUNTED: &str = "--clock=1994-01-01T00:00";
/// A sine on channel 1, of the F-number 580 in block 4: 580 × 49716 / 2^16 = 440 Hz.
const FM_A: &str = "FM 23h, 21h, 63h, 0F0h, 83h, 0Fh, 0A0h, 44h, 0B0h, 32h";

/// Assembles `guest.com` from lines that may also be parted by `|`.
fn guest(body: &str) -> Scratch {
    let source = format!("{}\n{}", include_str!("cards.inc"), body.replace('|', "\n"));
    frontend::scratch_with("guest.com", &source)
}

fn sides(data: &[u8]) -> [Vec<i16>; 2] {
    let samples = data.as_chunks().0.iter().map(|&sample| i16::from_le_bytes(sample));
    [0, 1].map(|side| samples.clone().skip(side).step_by(2).collect())
}

/// The left and right samples of a program.
fn listen(body: &str) -> [Vec<i16>; 2] {
    let scratch = guest(body);
    let run = scratch.run(&[COUNTED, "--audio-file", "out.wav", "guest"]);
    assert_eq!((run.status, &*run.stderr), (0, ""));
    sides(&scratch.read("out.wav")[44..])
}

fn between(samples: &[i16], milliseconds: std::ops::Range<usize>) -> &[i16] {
    &samples[milliseconds.start * RATE / 1000..milliseconds.end * RATE / 1000]
}

fn peak(samples: &[i16]) -> u16 {
    samples.iter().map(|sample| sample.unsigned_abs()).max().unwrap()
}

#[track_caller]
fn assert_pitch(samples: &[i16], hertz: f64) {
    let rises: Vec<_> =
        (1..samples.len()).filter(|&at| samples[at - 1] <= 0 && samples[at] > 0).collect();
    assert!(rises.len() > 10, "no tone");
    let heard = ((rises.len() - 1) * RATE) as f64 / (rises[rises.len() - 1] - rises[0]) as f64;
    assert!((heard / hertz - 1.0).abs() < 0.002, "{heard} Hz");
}
