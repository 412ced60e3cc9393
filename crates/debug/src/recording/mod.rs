//! Recordings: a machine's configuration, every answer that the outside gave it, and every
//! action of its scheduler.
//!
//! The format is described in `docs/recording.md`. Its numbers never change their meaning; anything
//! that an older reader would misread needs a new [`FORMAT_VERSION`].

#![allow(dead_code)]

mod answers;
mod boundary;
mod container;
mod encodings;
mod header;
mod host;
mod notes;
mod questions;
mod tape;
mod track;
mod turns;
mod wire;

use std::fs::File;
use std::io::{self, BufReader, Seek, Write};

use rundos_dos::{Config, Machine};
use tempfile::SpooledTempFile;

pub(crate) use boundary::{Boundary, Signals};
use container::{Frame, FrameKind};
use header::Origin;
use notes::Notes;
pub(crate) use tape::{Position, Tape};
use track::{Store, Track};

const FORMAT_VERSION: u16 = 2;

/// Why a file cannot be replayed at all.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RecordingError {
    #[error("it is not a rundos recording")]
    NotARecording,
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
    #[error("the recording is damaged: it holds an impossible answer")]
    Damaged,
    #[error("the replay has diverged from the recording: {difference}{advice}")]
    Diverged { difference: String, advice: String },
    #[error("the recording has changed or cannot be read any more")]
    Unreadable,
}

/// A recording that has passed its checks. Its answers stay in the file until they are needed.
pub struct Recording {
    pub config: Config,
    origin: Origin,
    answers: Track,
    turns: Track,
    notes: Notes,
    store: Box<dyn Store>,
}

impl Recording {
    /// Checks the whole file. One that can be read only once, such as a pipe, is copied first.
    pub fn open(mut file: File) -> Result<Self, RecordingError> {
        if file.metadata()?.is_file() {
            return Self::read(Box::new(file));
        }
        let format = container::read_preamble(&mut file)?;
        let mut copy = SpooledTempFile::new(tape::KEPT_IN_MEMORY);
        copy.write_all(&[&container::MAGIC[..], &format.to_le_bytes()].concat())?;
        io::copy(&mut file, &mut copy)?;
        Self::read(Box::new(copy))
    }

    /// What [`crate::Outside::annex`] gave at the end of the run.
    pub fn annex(&self) -> &[u8] {
        self.notes.get(notes::ANNEX, 0, &[]).unwrap_or_default()
    }

    fn read(mut store: Box<dyn Store>) -> Result<Self, RecordingError> {
        store.rewind()?;
        let mut file = BufReader::new(&mut store);
        let format = container::read_preamble(&mut file)?;
        let mut at = container::PREAMBLE_SIZE as u64;
        let first = Frame::read(&mut file, at)?.ok_or(RecordingError::Empty)?;
        let (origin, config) = header::read(&first, format)?;
        at += first.length();
        let (mut answers, mut turns, mut notes) = <(Track, Track, Notes)>::default();
        while let Some(frame) = Frame::read(&mut file, at)? {
            match frame.kind {
                FrameKind::Answers => answers.frames.push(at),
                FrameKind::Turns if format > 1 => turns.frames.push(at),
                FrameKind::Notes if frame.unpack().and_then(|new| notes.absorb(&new)).is_some() => {
                }
                _ => return Err(RecordingError::Damaged(at)),
            }
            at += frame.length();
        }
        Ok(Self { config, origin, answers, turns, notes, store })
    }
}

/// The instruction count, and a checksum of the registers and memory.
fn final_state(machine: &Machine) -> (u64, u32) {
    let r = &machine.pc.cpu.regs;
    let general = [r.eax(), r.ecx(), r.edx(), r.ebx(), r.esp(), r.ebp(), r.esi(), r.edi()];
    let words = [r.es(), r.cs(), r.ss(), r.ds(), r.fs(), r.gs(), r.ip(), r.flags()];
    let mut sum = crc32fast::Hasher::new();
    for register in general.into_iter().chain(words.map(u32::from)) {
        sum.update(&register.to_le_bytes());
    }
    sum.update(machine.memory().bytes());
    for (address, page) in machine.memory().extended_pages() {
        sum.update(&address.to_le_bytes());
        sum.update(page);
    }
    (machine.pc.cpu.instructions(), sum.finalize())
}
