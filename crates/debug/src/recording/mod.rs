//! Recordings: a machine's configuration and every answer that the outside gave it.
//!
//! The format is described in `docs/recording.md`. Its numbers never change their meaning; anything
//! that an older reader would misread needs a new [`FORMAT_VERSION`].

mod boundary;
mod container;
mod drive;
mod drive_encodings;
mod encodings;
mod host;
mod notes;
mod questions;
mod tape;
#[cfg(test)]
mod tests;
mod wire;

use std::io::{self, Write};

use rundos_dos::{Config, Machine};

pub(crate) use boundary::{Boundary, Signals};
use container::{Frame, FrameKind};
use notes::Notes;
pub(crate) use tape::{Position, Tape};
use wire::{Wire, encoded};

const FORMAT_VERSION: u16 = 1;
const PRODUCER: &str = concat!("rundos ", env!("CARGO_PKG_VERSION"));

/// Why a file cannot be replayed at all.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RecordingError {
    #[error("it is not a rundos recording")]
    NotARecording,
    #[error(
        "it has format version {0}, and this rundos reads version {FORMAT_VERSION}; use a newer rundos"
    )]
    NewerFormat(u16),
    #[error("it is damaged at byte {0}")]
    Damaged(usize),
    #[error("it was cut short before the run began")]
    Empty,
}

/// Why a replay cannot go on.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ReplayProblem {
    #[error("the recording ends here, because the run was cut short")]
    CutShort,
    #[error("the recording is damaged: it holds an impossible answer")]
    Damaged,
    #[error("the replay has diverged from the recording, which {producer} made: {difference}")]
    Diverged { difference: String, producer: String },
}

/// A recording that has passed its checks.
pub struct Recording {
    pub config: Config,
    producer: String,
    drives: Vec<u8>,
    answers: Vec<Frame>,
    notes: Notes,
}

impl Recording {
    /// What a recording starts with.
    pub const MAGIC: &[u8; 8] = container::MAGIC;

    pub fn parse(bytes: &[u8]) -> Result<Self, RecordingError> {
        let mut frames = container::split(bytes)?.into_iter();
        let (at, header) = frames.next().ok_or(RecordingError::Empty)?;
        let contents = header.unpack().filter(|_| header.kind == FrameKind::Header);
        let (producer, (drives, config)) = contents
            .and_then(|contents| wire::decoded(&contents))
            .filter(|(_, (_, config))| encodings::is_sound(config))
            .ok_or(RecordingError::Damaged(at))?;
        let mut recording =
            Self { config, producer, drives, answers: Vec::new(), notes: Notes::default() };
        for (at, frame) in frames {
            let understood = match frame.kind {
                FrameKind::Header => None,
                FrameKind::Notes => frame.unpack().and_then(|notes| recording.notes.absorb(&notes)),
                FrameKind::Answers => {
                    recording.answers.push(frame);
                    Some(())
                }
            };
            understood.ok_or(RecordingError::Damaged(at))?;
        }
        Ok(recording)
    }
}

fn write_header(file: &mut dyn Write, config: &Config, drives: &[u8]) -> io::Result<()> {
    let mut header = encoded(&PRODUCER.to_owned());
    drives.to_vec().put(&mut header);
    config.put(&mut header);
    let frame = Frame::pack(FrameKind::Header, &header);
    file.write_all(&[container::preamble(), frame.to_bytes()].concat())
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
    (machine.pc.cpu.instructions(), sum.finalize())
}
