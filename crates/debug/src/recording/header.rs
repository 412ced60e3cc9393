//! The first frame: who made the recording, and on what machine.

use std::io::{self, Write};

use rundos_dos::Config;

use super::container::{self, Frame, FrameKind};
use super::wire::{Wire, decoded, encoded};
use super::{RecordingError, encodings};
use crate::escape::printable;

const PRODUCER: &str = concat!("rundos ", env!("CARGO_PKG_VERSION"));

pub(super) struct Origin {
    pub format: u16,
    pub drives: Vec<u8>,
    producer: String,
}

impl Origin {
    /// What to add to the news that a replay has diverged.
    pub fn advice(&self) -> String {
        if self.producer == PRODUCER {
            return String::new();
        }
        format!(
            "; the run depended on a result that has been corrected since {} made the recording, \
             so replay it with that release",
            printable(&self.producer)
        )
    }
}

pub(super) fn write(file: &mut dyn Write, config: &Config, drives: &[u8]) -> io::Result<()> {
    let mut header = encoded(&PRODUCER.to_owned());
    drives.to_vec().put(&mut header);
    config.put(&mut header);
    (3u16, serde_json::to_string(&config.services)?).put(&mut header);
    let frame = Frame::pack(FrameKind::Header, &header);
    file.write_all(&[container::preamble(), frame.to_bytes()].concat())
}

pub(super) fn read(frame: &Frame, format: u16) -> Result<(Origin, Config), RecordingError> {
    let damaged = || RecordingError::Damaged(container::PREAMBLE_SIZE as u64);
    let contents =
        frame.unpack().filter(|_| frame.kind == FrameKind::Header).ok_or_else(damaged)?;
    let mut rest = &contents[..];
    let (producer, (drives, mut config)): (String, (_, Config)) =
        Wire::take(&mut rest).ok_or_else(damaged)?;
    if format > 1 {
        let (_, services): (u16, String) = decoded(rest).ok_or_else(damaged)?;
        let newer = || RecordingError::NewerMachine(printable(&producer));
        config.services = serde_json::from_str(&services).map_err(|_| newer())?;
    } else if !rest.is_empty() {
        return Err(damaged());
    }
    let origin = Origin { format, drives, producer };
    if encodings::is_sound(&config) { Ok((origin, config)) } else { Err(damaged()) }
}
