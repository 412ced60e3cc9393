//! The PC speaker: a square wave, on an audio device that opens with the first tone.

use std::collections::VecDeque;
use std::fs::File;
use std::time::{Duration, Instant};

use rustix::io::dup;
use rustix::stdio::{dup2_stderr, stderr};
use sdl2::Sdl;
use sdl2::audio::{AudioCallback, AudioDevice, AudioSpecDesired};

const AMPLITUDE: i16 = 3000;
/// After this much silence the device is closed, because even silence costs processor time.
const REST_AFTER: Duration = Duration::from_secs(5);
const LONGEST_BACKLOG: usize = 1024;

/// Changes wait in line for their time, so that tones shorter than the device's buffer are heard.
struct SquareWave {
    rate: u32,
    tone: Option<u32>,
    /// Samples since `tone` began.
    age: u64,
    phase: u32,
    /// Each new tone, with how long the one before it lasted.
    changes: VecDeque<(Duration, Option<u32>)>,
}

impl AudioCallback for SquareWave {
    type Channel = i16;

    fn callback(&mut self, samples: &mut [i16]) {
        for sample in samples {
            while let Some(&(after, tone)) = self.changes.front()
                && (self.changes.len() > LONGEST_BACKLOG
                    || self.age >= (after.as_secs_f64() * f64::from(self.rate)) as u64)
            {
                self.changes.pop_front();
                (self.tone, self.age) = (tone, 0);
            }
            self.age += 1;
            // Programs silence the speaker with tones too high to hear.
            let audible = self.tone.filter(|&hertz| hertz < (self.rate / 2).min(20_000));
            self.phase = (self.phase + audible.unwrap_or(0)) % self.rate;
            let level = if self.phase < self.rate / 2 { AMPLITUDE } else { -AMPLITUDE };
            *sample = audible.map_or(0, |_| level);
        }
    }
}

#[derive(Default)]
pub struct Speaker {
    /// The device, and when the tone last changed.
    device: Option<(AudioDevice<SquareWave>, Instant)>,
    is_sounding: bool,
    is_unavailable: bool,
}

impl Speaker {
    pub fn play(&mut self, sdl: &Sdl, tone: Option<u32>) {
        if self.device.is_none() && tone.is_some() && !self.is_unavailable {
            let device = quietly(|| open(sdl)).inspect_err(|error| log::warn!("no sound: {error}"));
            self.device = device.ok().map(|device| (device, Instant::now()));
            self.is_unavailable = self.device.is_none();
        }
        if let Some((device, changed)) = &mut self.device {
            let lasted = std::mem::replace(changed, Instant::now()).elapsed();
            device.lock().changes.push_back((lasted, tone));
            self.is_sounding = tone.is_some();
        }
    }

    pub fn rest(&mut self) {
        self.device.take_if(|(_, changed)| !self.is_sounding && changed.elapsed() > REST_AFTER);
    }
}

/// On a machine without a sound card, ALSA fills standard error with complaints.
fn quietly<T>(action: impl FnOnce() -> T) -> T {
    let (Ok(original), Ok(nowhere)) = (dup(stderr()), File::create("/dev/null")) else {
        return action();
    };
    dup2_stderr(nowhere).ok();
    let result = action();
    dup2_stderr(original).ok();
    result
}

fn open(sdl: &Sdl) -> Result<AudioDevice<SquareWave>, String> {
    let wanted = AudioSpecDesired { freq: Some(48_000), channels: Some(1), samples: Some(1024) };
    let device = sdl.audio()?.open_playback(None, &wanted, |granted| SquareWave {
        rate: granted.freq.max(1) as u32,
        tone: None,
        age: 0,
        phase: 0,
        changes: VecDeque::new(),
    })?;
    device.resume();
    Ok(device)
}
