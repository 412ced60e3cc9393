//! The answers and turns of a recorded run, which are read once from start to end.

use std::fs::File;
use std::io::{BufReader, Seek};

use rundos_dos::Config;

use crate::RecordingError;
use crate::container::{self, Frame, FrameKind};
use crate::header::{self, Origin};
use crate::notes::Notes;
use crate::track::{Cursor, Track};

#[derive(Default)]
pub struct Position {
    pub answer: Cursor,
    pub turn: Cursor,
    /// The instruction count of the last turn, from which the next is stored as a difference.
    pub turn_count: u64,
    /// Polls that found nothing since the last answer.
    pub idle: u64,
    /// The last reading of the clock, from which the next is stored as a difference.
    pub clock: u64,
}

pub struct Tape {
    pub position: Position,
    pub notes: Notes,
    pub origin: Origin,
    pub answers: Track,
    pub turns: Track,
    pub store: File,
}

impl Tape {
    /// Checks the whole file.
    pub fn open(mut store: File) -> Result<(Self, Config), RecordingError> {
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
        Ok((Self { position: Position::default(), notes, origin, answers, turns, store }, config))
    }
}
