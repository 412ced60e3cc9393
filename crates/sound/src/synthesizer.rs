//! Plays events at their times, and mixes the sources.

use std::collections::VecDeque;

use crate::cubic::Cubic;
use crate::fm::{self, Opl3};
use crate::midi::Midi;
use crate::pcm::{Pcm, from_unsigned};
use crate::steps::Steps;
use crate::{Batch, Event, RATE, SECOND, Stereo, Wave};

const SPEAKER_GAIN: f32 = 8000.0;
/// One operator of the OPL3 reaches an eighth of full scale.
const FM_GAIN: f32 = 1.5;
/// 896 Hz, for 0.15 s.
const BELL: Wave = Wave::Square { period: 1_116_000 };
const BELL_FRAMES: u32 = RATE * 15 / 100;

pub struct Synthesizer {
    /// The machine time of the next frame is `origin` and so many frames.
    origin: u64,
    frames: u64,
    events: VecDeque<(u64, Event)>,
    speaker: Steps,
    bell: Steps,
    bell_frames: u32,
    direct: Steps,
    pcm: Pcm,
    opl: Opl3,
    midi: Option<Box<Midi>>,
    opl_history: Cubic,
    /// How far the output is between two frames of the OPL3, in parts of [`RATE`].
    opl_phase: u32,
    voice_gain: Stereo<f32>,
    fm_gain: Stereo<f32>,
}

impl Default for Synthesizer {
    fn default() -> Self {
        Self {
            origin: 0,
            frames: 0,
            events: VecDeque::new(),
            speaker: Steps::default(),
            bell: Steps::default(),
            bell_frames: 0,
            direct: Steps::default(),
            pcm: Pcm::default(),
            opl: Opl3::default(),
            midi: None,
            opl_history: Cubic::default(),
            opl_phase: 0,
            voice_gain: [1.0; 2],
            fm_gain: [1.0; 2],
        }
    }
}

fn gain(steps: u8) -> f32 {
    10f32.powf(f32::from(steps) / -10.0)
}

impl Synthesizer {
    /// Queues a batch. `read` gives so many bytes of the machine's memory at an address.
    pub fn add(&mut self, batch: &Batch, read: impl Fn(u32, usize) -> Vec<u8>) {
        for &(time, event) in &batch.events {
            match event {
                Event::Format(format) => self.pcm.set_format(format),
                Event::Samples { address, length, descends } => {
                    self.pcm.add(time, &read(address, length as usize), descends);
                }
                _ => self.events.push_back((time, event)),
            }
        }
    }

    /// The machine time of the next frame.
    pub fn time(&self) -> u64 {
        let rate = u64::from(RATE);
        self.origin + self.frames / rate * SECOND + self.frames % rate * SECOND / rate
    }

    /// Goes on from another time, with no break in the notes that sound. What is passed over still
    /// takes effect.
    pub fn seek(&mut self, time: u64) {
        while let Some((_, event)) = self.events.pop_front_if(|&mut (due, _)| due < time) {
            self.apply(event);
        }
        self.pcm.drop_before(time);
        (self.origin, self.frames) = (time, 0);
    }

    /// The time of the first thing that is queued.
    fn next_time(&self) -> Option<u64> {
        self.events.front().map(|&(time, _)| time).into_iter().chain(self.pcm.next_time()).min()
    }

    /// Whether something is queued, or a bell has yet to end.
    pub fn has_more(&self) -> bool {
        self.next_time().is_some() || self.bell_frames > 0
    }

    /// Whether all is quiet until the next event.
    pub fn is_silent(&self) -> bool {
        [&self.speaker, &self.bell, &self.direct].iter().all(|steps| steps.is_silent())
            && self.pcm.is_silent()
            && self.opl.is_silent()
            && self.midi.as_ref().is_none_or(|midi| midi.opl.is_silent())
            && self.opl_history.is_silent()
    }

    fn apply(&mut self, event: Event) {
        match event {
            Event::Speaker(wave) => self.speaker.set_wave(wave),
            Event::Bell => {
                self.bell.set_wave(BELL);
                self.bell_frames = BELL_FRAMES;
            }
            Event::Fm { register, value } => self.opl.write(register, value),
            Event::Midi(byte) => self.midi.get_or_insert_default().write(byte),
            Event::Direct(byte) => self.direct.set_level(from_unsigned(byte).into()),
            Event::Volume { voice, fm } => {
                (self.voice_gain, self.fm_gain) = (voice.map(gain), fm.map(gain))
            }
            Event::Format(_) | Event::Samples { .. } => {}
        }
    }

    fn pass(&mut self, nanos: u64) {
        for steps in [&mut self.speaker, &mut self.bell, &mut self.direct] {
            steps.pass(nanos as f64);
        }
    }

    fn fm_level(&mut self) -> Stereo<f32> {
        self.opl_phase += fm::RATE;
        while self.opl_phase >= RATE {
            self.opl_phase -= RATE;
            let own = self.opl.next_frame();
            let midi = self.midi.as_mut().map_or([0; 2], |midi| midi.opl.next_frame());
            self.opl_history.push([0, 1].map(|side| (own[side] + midi[side]) as f32 * FM_GAIN));
        }
        self.opl_history.at(self.opl_phase as f32 / RATE as f32)
    }

    fn next_frame(&mut self) -> Stereo<i16> {
        let mut now = self.time();
        self.frames += 1;
        let end = self.time();
        while let Some((time, event)) = self.events.pop_front_if(|&mut (due, _)| due < end) {
            self.pass(time.saturating_sub(now));
            now = now.max(time);
            self.apply(event);
        }
        self.pass(end - now);
        if self.bell_frames == 1 {
            self.bell.set_wave(Wave::Low);
        }
        self.bell_frames = self.bell_frames.saturating_sub(1);
        let speaker = (self.speaker.end_frame() + self.bell.end_frame()) * SPEAKER_GAIN;
        let (direct, pcm, fm) = (self.direct.end_frame(), self.pcm.level(end), self.fm_level());
        [0, 1].map(|side| {
            let voice = (direct + pcm[side]) * self.voice_gain[side];
            (speaker + voice + fm[side] * self.fm_gain[side]).round() as i16
        })
    }

    pub fn render(&mut self, frames: &mut [Stereo<i16>]) {
        let end = self.time() + (frames.len() as u64 + 1) * SECOND / u64::from(RATE);
        if self.next_time().is_none_or(|time| time > end) && self.is_silent() {
            self.frames += frames.len() as u64;
            return frames.fill([0; 2]);
        }
        frames.fill_with(|| self.next_frame());
    }
}
