//! The host's audio device. It opens with the first sound, and SDL's thread runs the synthesizer.
//!
//! The synthesizer keeps a little behind the machine. If the machine stalls, its notes sound on.

use std::fs::File;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rundos_sound::{Batch, Event, RATE, Synthesizer};
use rustix::io::dup;
use rustix::stdio::{dup2_stderr, stderr};
use sdl2::audio::{AudioCallback, AudioDevice, AudioSpecDesired};

use crate::frontend::window::start_sdl;

const BUFFER_FRAMES: u16 = 512;
/// Nanoseconds that the synthesizer is put behind an event that came too late, and the most that it may lag.
const LAG: u64 = 50_000_000;
const LONGEST_LAG: u64 = 4 * LAG;
/// After this much silence the device is closed, because even silence costs processor time.
const REST_AFTER: Duration = Duration::from_secs(5);

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Synthesizer>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Synthesizer> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl AudioCallback for Shared {
    type Channel = i16;

    fn callback(&mut self, samples: &mut [i16]) {
        self.lock().render(samples.as_chunks_mut().0);
    }
}

#[derive(Default)]
pub struct Playback {
    synthesizer: Option<Shared>,
    /// The device, and when it last had something to play.
    device: Option<(AudioDevice<Shared>, Instant)>,
    /// The machine time of the last batch's end.
    until: u64,
}

impl Playback {
    pub fn add(
        &mut self,
        batch: &Batch,
        read: impl Fn(u32, usize) -> Vec<u8>,
        rings: bool,
    ) -> Result<(), String> {
        let events = batch.events.iter().filter(|(_, event)| rings || *event != Event::Bell);
        let batch = Batch { events: events.copied().collect(), until: batch.until };
        self.until = batch.until;
        let Some(first) = batch.events.iter().map(|&(time, _)| time).min() else { return Ok(()) };
        let shared = self.synthesizer.get_or_insert_default();
        let may_sound = batch.events.iter().any(|(_, event)| event.may_sound());
        let opens = may_sound && self.device.is_none();
        if opens {
            self.device = Some((quietly(|| open(shared.clone()))?, Instant::now()));
        }
        let mut synthesizer = shared.lock();
        synthesizer.add(&batch, read);
        let Some((device, used)) = &mut self.device else {
            synthesizer.seek(batch.until + 1);
            return Ok(());
        };
        if opens || !(first.saturating_sub(LONGEST_LAG)..=first).contains(&synthesizer.time()) {
            synthesizer.seek(first.saturating_sub(LAG));
        }
        drop(synthesizer);
        if may_sound {
            *used = Instant::now();
        }
        if opens {
            device.resume();
        }
        Ok(())
    }

    pub fn rest_if_silent(&mut self) {
        if let (Some((_, used)), Some(shared)) = (&mut self.device, &self.synthesizer)
            && used.elapsed() > REST_AFTER
        {
            *used = Instant::now();
            let is_silent = shared.lock().is_silent();
            self.device.take_if(|_| is_silent);
        }
    }

    pub fn pause(&mut self) {
        self.device = None;
    }

    /// Lets the device catch up with the machine's end.
    pub fn finish(self) {
        let (Some(_device), Some(shared)) = (self.device, self.synthesizer) else { return };
        let synthesizer = shared.lock();
        let is_over = synthesizer.is_silent() && !synthesizer.has_more();
        let lag = self.until.saturating_sub(synthesizer.time()).min(LONGEST_LAG);
        drop(synthesizer);
        if !is_over {
            std::thread::sleep(Duration::from_nanos(lag));
        }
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

fn open(shared: Shared) -> Result<AudioDevice<Shared>, String> {
    let wanted = AudioSpecDesired {
        freq: Some(RATE as i32),
        channels: Some(2),
        samples: Some(BUFFER_FRAMES),
    };
    start_sdl()?.audio()?.open_playback(None, &wanted, |_| shared)
}
