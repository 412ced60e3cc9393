//! Where sound goes: to the host's audio device, and to the file of `--audio-file`.

#[cfg_attr(not(feature = "window"), path = "absent.rs")]
mod playback;
mod wav;

use std::io;

use rundos_cpu::Memory;
use rundos_sound::Batch;

use self::playback::Playback;
use self::wav::WavFile;
use super::options::{FrontendOptions, StandardStreams};
use super::watchdog::Watchdog;

pub struct Audio {
    playback: Option<Playback>,
    file: Option<Box<WavFile>>,
}

impl Audio {
    pub fn new(options: &FrontendOptions) -> io::Result<Self> {
        let plays = !options.is_muted && matches!(options.streams, StandardStreams::Process);
        let file = options.audio_file.as_deref().map(WavFile::create).transpose()?;
        Ok(Self { playback: plays.then(Playback::default), file: file.map(Box::new) })
    }

    /// A terminal has a bell of its own, so ours rings only with a window.
    pub fn play(&mut self, batch: &Batch, memory: &Memory, has_window: bool, watchdog: &Watchdog) {
        let read = |address, length| memory.read_vec(address, length);
        if let Some(file) = &mut self.file {
            file.add(batch, read, watchdog);
        }
        if let Some(Err(error)) = self.playback.as_mut().map(|it| it.add(batch, read, has_window)) {
            log::warn!("no sound: {error}");
            self.playback = None;
        }
    }

    pub fn rest_if_silent(&mut self) {
        self.playback.iter_mut().for_each(Playback::rest_if_silent);
    }

    /// Ends the notes that would sound on while the machine stands still.
    pub fn pause(&mut self) {
        self.playback.iter_mut().for_each(Playback::pause);
    }

    pub fn finish(&mut self) -> io::Result<()> {
        self.playback.take().into_iter().for_each(Playback::finish);
        self.file.take().map_or(Ok(()), |file| file.finish())
    }
}
