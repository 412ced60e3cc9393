//! What stands for the audio device in a build without SDL.

use rundos_sound::Batch;

#[derive(Default)]
pub struct Playback {}

impl Playback {
    pub fn add(
        &mut self,
        batch: &Batch,
        _read: impl Fn(u32, usize) -> Vec<u8>,
        _rings: bool,
    ) -> Result<(), String> {
        match batch.events.iter().any(|(_, event)| event.may_sound()) {
            true => Err("this rundos was built without the `window` feature".into()),
            false => Ok(()),
        }
    }

    pub fn rest_if_silent(&mut self) {}

    pub fn pause(&mut self) {}

    pub fn finish(self) {}
}
