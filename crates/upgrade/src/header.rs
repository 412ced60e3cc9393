//! The first frame: who made the recording, and on what machine.

use rundos_dos::Config;
use rundos_release::Release;

use crate::container::{self, Frame, FrameKind};
use crate::wire::{Wire, decoded};
use crate::{RecordingError, encodings};

pub struct Origin {
    pub format: u16,
    pub drives: Vec<u8>,
    pub release: &'static Release,
}

pub fn read(frame: &Frame, format: u16) -> Result<(Origin, Config), RecordingError> {
    let damaged = || RecordingError::Damaged(container::PREAMBLE_SIZE as u64);
    let contents =
        frame.unpack().filter(|_| frame.kind == FrameKind::Header).ok_or_else(damaged)?;
    let mut rest = &contents[..];
    let (_producer, (drives, mut config)): (String, (_, Config)) =
        Wire::take(&mut rest).ok_or_else(damaged)?;
    if format > 1 {
        let (number, services): (u16, String) = decoded(rest).ok_or_else(damaged)?;
        config.release = Release::numbered(number).ok_or_else(damaged)?;
        config.services = serde_json::from_str(&services).map_err(|_| damaged())?;
    } else if !rest.is_empty() {
        return Err(damaged());
    }
    let origin = Origin { format, drives, release: config.release };
    if encodings::is_sound(&config) { Ok((origin, config)) } else { Err(damaged()) }
}
