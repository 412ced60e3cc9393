//! Recordings: the processor's log, with notes for the tools and the user. A debugger's history is
//! the same log.
//!
//! The format is described in `docs/recording.md`. Its numbers never change their meaning; anything
//! that an older reader would misread needs a new [`FORMAT_VERSION`].

mod attachments;
mod container;
mod deltas;
mod header;
mod notes;
mod recorder;
mod replica;
mod sound;
mod tape;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::io::{self, BufReader, Seek, Write};

pub(crate) use attachments::{Attachments, Subject};
use container::{Frame, FrameKind};
pub use header::Header;
pub(crate) use notes::{DpmiNote, Note, Shown};
pub(crate) use recorder::{Outbox, Recorder};
pub(crate) use replica::Replica;
use tape::Store;
pub(crate) use tape::Tape;

const FORMAT_VERSION: u16 = 3;

/// Why a file cannot be replayed at all.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RecordingError {
    #[error("it is not a rundos recording")]
    NotARecording,
    #[error("it has format version {0}, which has to be converted")]
    OlderFormat(u16),
    #[error(
        "it has format version {0}, and this rundos reads up to version {FORMAT_VERSION}; use a newer rundos"
    )]
    NewerFormat(u16),
    #[error("it is damaged at byte {0}")]
    Damaged(u64),
    #[error("it was cut short before the run began")]
    Empty,
    #[error("{0} made it on a machine that this rundos lacks; use a newer rundos")]
    NewerMachine(String),
    #[error("{0}")]
    Unreadable(String),
}

impl From<io::Error> for RecordingError {
    fn from(error: io::Error) -> Self {
        Self::Unreadable(error.to_string())
    }
}

/// Why a replay cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReplayProblem {
    #[error("the recording ends here, because the run was cut short")]
    CutShort,
    #[error("the recording is damaged: it holds an impossible entry")]
    Damaged,
    #[error("the replay has diverged from the recording: {0}")]
    Diverged(&'static str),
    #[error("the host cannot reserve the extended memory that the recorded run had")]
    OutOfMemory,
    #[error("the recording has changed or cannot be read any more")]
    Unreadable,
}

/// The host failed after the machine had ended, as when outputs met a full disk.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct HostFailure {
    pub status: u8,
    pub messages: Vec<String>,
}

/// A recording that has passed its checks. Its log stays in the file until it is needed.
pub struct Recording {
    pub header: Header,
    /// Where the frames of the log are.
    frames: Vec<u64>,
    attachments: Attachments,
    store: Box<dyn Store>,
}

impl Recording {
    /// The file itself, or a copy of one that can be read only once, such as a pipe.
    pub fn seekable(mut file: File) -> Result<File, RecordingError> {
        if file.metadata()?.is_file() {
            return Ok(file);
        }
        let (format, mut copy) = (container::read_format(&mut file)?, tempfile::tempfile()?);
        copy.write_all(&container::preamble(format))?;
        io::copy(&mut file, &mut copy)?;
        Ok(copy)
    }

    /// Checks the whole file, which has to be seekable.
    pub fn open(file: File) -> Result<Self, RecordingError> {
        Self::read(Box::new(file))
    }

    /// What [`crate::Outside::annex`] gave at the end of the run.
    pub fn annex(&self) -> &[u8] {
        self.attachments.get(Subject::Annex).unwrap_or_default()
    }

    fn read(mut store: Box<dyn Store>) -> Result<Self, RecordingError> {
        store.rewind()?;
        let mut file = BufReader::new(&mut store);
        match container::read_format(&mut file)? {
            older @ ..FORMAT_VERSION => return Err(RecordingError::OlderFormat(older)),
            FORMAT_VERSION => {}
            newer => return Err(RecordingError::NewerFormat(newer)),
        }
        let mut at = container::PREAMBLE_SIZE as u64;
        let first = Frame::read(&mut file, at)?.ok_or(RecordingError::Empty)?;
        let header = Header::read(&first)?;
        at += first.length();
        let (mut frames, mut attachments) = (Vec::new(), Attachments::default());
        while let Some(frame) = Frame::read(&mut file, at)? {
            match frame.kind {
                FrameKind::Log => frames.push(at),
                FrameKind::Attachments
                    if frame.unpack().and_then(|new| attachments.absorb(&new)).is_some() => {}
                _ => return Err(RecordingError::Damaged(at)),
            }
            at += frame.length();
        }
        Ok(Self { header, frames, attachments, store })
    }
}
