//! Directory searches.

use std::ops::ControlFlow;
use std::sync::Arc;

use rundos_fs::{Attributes, Timestamp};

use super::Dos;
use super::workspace::DTA;
use crate::failure::{Recover, Result};

/// Bounds a search that a hooked INT 21h never ends.
const MAX_MATCHES: usize = 1 << 20;
const CHUNK: usize = 64;

/// The result part of a search block.
#[derive(Clone, Copy)]
pub struct Found([u8; 22]);

impl Found {
    fn word(&self, at: usize) -> u16 {
        u16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    pub fn attributes(&self) -> Attributes {
        Attributes::from_bits_retain(self.0[0])
    }

    pub fn is_directory(&self) -> bool {
        self.attributes().contains(Attributes::DIRECTORY)
    }

    pub fn is_device(&self) -> bool {
        self.0[0] & 0x40 != 0
    }

    /// `.` or `..`.
    pub fn is_link(&self) -> bool {
        self.name().starts_with(b".")
    }

    pub fn modified(&self) -> Timestamp {
        Timestamp { time: self.word(1), date: self.word(3) }
    }

    pub fn size(&self) -> u32 {
        u32::from(self.word(5)) | u32::from(self.word(7)) << 16
    }

    pub fn name(&self) -> &[u8] {
        self.0[9..].split(|&byte| byte == 0).next().unwrap_or_default()
    }
}

/// A growing list that stays cheap to clone.
#[derive(Clone, Default)]
struct Matches {
    full: Arc<Vec<Arc<[Found]>>>,
    last: Vec<Found>,
}

impl Dos<'_, '_, '_> {
    fn found(&mut self) -> Result<Found> {
        self.once(|dos| Ok(Found(dos.get(rundos_dos::tables::Field::at(dos.at(DTA + 0x15))))))
    }

    pub fn find_first(&mut self, pattern: &[u8], also: Attributes) -> Result<Option<Found>> {
        self.once(|dos| {
            dos.call([0x1A00, 0, 0, DTA])?;
            let answer = dos.call_path(0x4E00, also.bits().into(), pattern).optional()?;
            answer.map(|_| dos.found()).transpose()
        })
    }

    /// Every match, gathered first so that the caller's changes cannot disturb the search.
    pub fn find_all(&mut self, pattern: &[u8], also: Attributes) -> Result<Arc<[Found]>> {
        let first = self.find_first(pattern, also)?;
        self.repeat((first, Matches::default()), |dos, (next, matches)| {
            let Some(found) = next.filter(|_| matches.full.len() * CHUNK < MAX_MATCHES) else {
                let full = matches.full.iter().flat_map(|chunk| chunk.iter());
                return Ok(ControlFlow::Break(full.chain(&matches.last).copied().collect()));
            };
            *next = dos.ask(0x4F00).optional()?.map(|_| dos.found()).transpose()?;
            matches.last.push(found);
            if matches.last.len() == CHUNK {
                Arc::make_mut(&mut matches.full).push(std::mem::take(&mut matches.last).into());
            }
            Ok(ControlFlow::Continue(()))
        })
    }
}
