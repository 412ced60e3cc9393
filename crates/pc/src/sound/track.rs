//! What the sound devices were told, until the host gets it.

use rundos_sound::{Batch, Event, Wave};

use crate::clock::{MILLISECOND, SECOND};
use crate::{Host, Pc};

/// The longest that an event waits, which playback has to allow for.
const DELAY: u64 = 10 * MILLISECOND;
/// Once there has been an event, the host hears this often how the time goes on.
const HEARTBEAT: u64 = SECOND;
/// How long after its last event a piece counts as going on.
const LONGEST_REST: u64 = 5 * SECOND;

#[derive(Clone, Default)]
pub struct Track {
    batch: Batch,
    /// When the batch is to be handed over.
    due: Option<u64>,
    has_samples: bool,
    speaker: Wave,
    is_begun: bool,
    sounds_until: u64,
}

impl Track {
    pub fn add(&mut self, time: u64, event: Event) {
        self.due.get_or_insert(time + DELAY);
        self.is_begun = true;
        self.has_samples |= matches!(event, Event::Samples { .. });
        if event.may_sound() {
            self.sounds_until = time + LONGEST_REST;
        }
        if let Event::Samples { address: next, length: more, descends: false } = event
            && let Some((_, Event::Samples { address, length, descends: false })) =
                self.batch.events.last_mut()
            && *address + *length == next
        {
            return *length += more;
        }
        self.batch.events.push((time, event));
    }

    pub fn drive_speaker(&mut self, now: u64, wave: Wave) {
        let is_new = match (self.speaker, wave) {
            (_, Wave::Pulse { .. }) => true,
            (Wave::Pulse { .. }, Wave::High) => false,
            (last, _) => last != wave,
        };
        if is_new {
            self.speaker = wave;
            self.add(now, Event::Speaker(wave));
        }
    }

    /// Makes the batch due if it names samples in memory, and returns whether it does.
    pub fn hurry_samples(&mut self) -> bool {
        self.due = if self.has_samples { Some(0) } else { self.due };
        self.has_samples
    }

    pub fn deadline(&self) -> Option<u64> {
        self.due
    }

    pub fn is_sounding(&self, now: u64) -> bool {
        now < self.sounds_until || matches!(self.speaker, Wave::Square { .. })
    }
}

impl Pc {
    pub(crate) fn play_sound_if_due(&mut self, host: &mut dyn Host) {
        let (now, track) = (self.now(), &mut self.chips.sound);
        if std::mem::take(&mut self.usage.bell) {
            track.add(now, Event::Bell);
        }
        if track.is_begun && now >= track.due.unwrap_or(track.batch.until + HEARTBEAT) {
            self.play_sound(host);
        }
    }

    fn play_sound(&mut self, host: &mut dyn Host) {
        let (now, track) = (self.now(), &mut self.chips.sound);
        track.batch.until = now;
        host.play(&track.batch, &self.cpu);
        track.due = std::mem::take(&mut track.has_samples).then_some(now + DELAY);
        track.batch.events.clear();
    }

    /// Hands the host the last of a run's sound.
    pub fn finish_sound(&mut self, host: &mut dyn Host) {
        if self.chips.sound.is_begun || self.usage.bell {
            self.chips.sound.due = Some(0);
            self.advance_chips(host);
        }
    }
}
