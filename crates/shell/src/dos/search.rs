//! Directory searches.

use std::ops::ControlFlow;
use std::sync::Arc;

use rundos_dos::resident::FIND_BY_LONG_NAMES;
use rundos_fs::{Attributes, Leeway, Timestamp};

use super::Dos;
use super::workspace::DTA;
use crate::failure::{Recover, Result};
use crate::wildcards;

/// Bounds a search that a hooked INT 21h never ends.
const MAX_MATCHES: usize = 1 << 20;
const CHUNK: usize = 64;

/// How far a pattern reaches when long names are off. When they are on, it goes by them alone.
#[derive(Clone, Copy)]
pub enum Reach {
    /// For what changes files: only names that fit all of the pattern.
    Named,
    /// For what reads them: also 8.3 names that fit what DOS cuts the pattern to.
    Cut,
    /// For what lists them: also the aliases that it shows.
    Listed,
}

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

    /// Function 4Eh.
    fn start_search(&mut self, pattern: &[u8], cx: u16) -> Result<Option<Found>> {
        self.once(|dos| {
            dos.call([0x1A00, 0, 0, DTA])?;
            let answer = dos.call_path(0x4E00, cx, pattern).optional()?;
            answer.map(|_| dos.found()).transpose()
        })
    }

    /// By DOS's own rule.
    pub fn find_first(&mut self, pattern: &[u8], also: Attributes) -> Result<Option<Found>> {
        self.start_search(pattern, also.bits().into())
    }

    fn first_named(
        &mut self,
        pattern: &[u8],
        also: Attributes,
        reach: Reach,
    ) -> Result<Option<Found>> {
        let leeway = match reach {
            _ if self.services().long_names => Leeway::DOTS,
            Reach::Named => Leeway::empty(),
            Reach::Cut => Leeway::CUT,
            Reach::Listed => Leeway::CUT | Leeway::ALIAS,
        };
        let cx = u16::from_le_bytes([also.bits(), leeway.bits()]) | FIND_BY_LONG_NAMES;
        self.start_search(&wildcards::spelled_out(pattern, self.paths()), cx)
    }

    pub fn exists(&mut self, pattern: &[u8], also: Attributes, reach: Reach) -> Result<bool> {
        Ok(self.first_named(pattern, also, reach)?.is_some())
    }

    /// By DOS's own rule.
    pub fn find_all(&mut self, pattern: &[u8], also: Attributes) -> Result<Arc<[Found]>> {
        let first = self.find_first(pattern, also)?;
        self.gather(first)
    }

    pub fn find_named(
        &mut self,
        pattern: &[u8],
        also: Attributes,
        reach: Reach,
    ) -> Result<Arc<[Found]>> {
        let first = self.first_named(pattern, also, reach)?;
        self.gather(first)
    }

    /// Every match, gathered first so that the caller's changes cannot disturb the search.
    fn gather(&mut self, first: Option<Found>) -> Result<Arc<[Found]>> {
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
