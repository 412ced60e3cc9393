//! Program files: telling .EXE from .COM, checking the header, and placing the code.

use rundos_cpu::{FarPtr, Memory};

use crate::LoadProblem;

const HEADER_SIZE: usize = 0x1A;
const PAGE: u32 = 512;
/// The biggest .COM program: a segment, less the PSP and the word on its stack.
const MAX_COM: usize = 0x10000 - 0x100 - 2;
/// A DOS part this small only says that the program needs another system.
const MAX_STUB: u32 = 1024;
/// A header this long says, near its end, where the header for a later system is.
const LONG_HEADER: u16 = 0x40;
const NEW_HEADER_POINTER: usize = 0x3C;
/// In an NE header.
const TARGET_SYSTEM: usize = 0x36;
const OS_2: u8 = 1;

#[derive(Clone, Copy)]
pub struct ExeHeader {
    last_page: u16,
    pages: u16,
    relocations: u16,
    header_paragraphs: u16,
    pub min_extra: u16,
    pub max_extra: u16,
    pub stack: FarPtr,
    pub entry: FarPtr,
    relocation_table: u16,
}

impl ExeHeader {
    /// The signature decides, whatever the file is called.
    fn parse(bytes: &[u8]) -> Option<Self> {
        let header = bytes.get(..HEADER_SIZE).filter(|_| has_signature(bytes))?;
        let word = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
        Some(Self {
            last_page: word(2),
            pages: word(4),
            relocations: word(6),
            header_paragraphs: word(8),
            min_extra: word(0x0A),
            max_extra: word(0x0C),
            stack: FarPtr::new(word(0x0E), word(0x10)),
            entry: FarPtr::new(word(0x16), word(0x14)),
            relocation_table: word(0x18),
        })
    }

    fn code_start(&self) -> u32 {
        u32::from(self.header_paragraphs) * 16
    }

    /// DOS loads whole pages, since old linkers got the size of the last one wrong.
    fn code_end(&self) -> u32 {
        u32::from(self.pages) * PAGE
    }

    fn declared_size(&self) -> u32 {
        let unused = (PAGE - u32::from(self.last_page) % PAGE) % PAGE;
        self.code_end().saturating_sub(unused)
    }

    fn relocation_range(&self) -> std::ops::Range<usize> {
        let start = usize::from(self.relocation_table);
        start..start + usize::from(self.relocations) * 4
    }
}

fn has_signature(bytes: &[u8]) -> bool {
    bytes.starts_with(b"MZ") || bytes.starts_with(b"ZM")
}

/// As much of a program file as DOS loads.
pub struct Image {
    bytes: Vec<u8>,
    pub header: Option<ExeHeader>,
}

impl Image {
    /// Enough for [`Self::wanted`] and [`Self::foreign_system`].
    pub const FIRST_READ: usize = 4096;

    /// How much of the file to read, given its start. What follows is overlays or other data.
    pub fn wanted(start: &[u8]) -> usize {
        const ALL_MEMORY: usize = 0x10_0000;
        match ExeHeader::parse(start) {
            Some(header) => {
                let code_end = (header.code_end() as usize).min(2 * ALL_MEMORY);
                code_end.max(header.relocation_range().end)
            }
            None => ALL_MEMORY,
        }
    }

    /// The system that the file is for, if its DOS part is no program.
    pub fn foreign_system(start: &[u8]) -> Option<&'static str> {
        if start.starts_with(b"\x7FELF") {
            return Some("Unix");
        }
        let header = ExeHeader::parse(start)?;
        let offset = u32::from_le_bytes(*start.get(NEW_HEADER_POINTER..)?.first_chunk()?);
        let new_header = start.get(offset as usize..)?;
        let is_stub = offset.saturating_sub(header.code_start()) <= MAX_STUB;
        match new_header {
            _ if !is_stub => None,
            [b'P', b'E', 0, 0, ..] => Some("Windows"),
            _ if header.relocation_table < LONG_HEADER => None,
            [b'N', b'E', ..] if new_header.get(TARGET_SYSTEM) == Some(&OS_2) => Some("16-bit OS/2"),
            [b'N', b'E', ..] => Some("16-bit Windows"),
            _ => None,
        }
    }

    pub fn new(bytes: Vec<u8>) -> Result<Self, LoadProblem> {
        let actual = bytes.len() as u32;
        let header = ExeHeader::parse(&bytes);
        match &header {
            None if bytes.is_empty() => return Err(LoadProblem::Empty),
            None if has_signature(&bytes) => {
                return Err(LoadProblem::Truncated { expected: HEADER_SIZE as u32, actual });
            }
            None => {}
            Some(header) if header.code_start() >= header.code_end() => {
                return Err(LoadProblem::BadHeader);
            }
            Some(header) if actual + PAGE <= header.code_end() || actual <= header.code_start() => {
                return Err(LoadProblem::Truncated { expected: header.declared_size(), actual });
            }
            Some(header)
                if header.relocations > 0 && header.relocation_range().end > bytes.len() =>
            {
                return Err(LoadProblem::BadHeader);
            }
            Some(_) => {}
        }
        Ok(Self { bytes, header })
    }

    pub fn is_shell(&self) -> bool {
        self.bytes == crate::resident::SHELL_IMAGE
    }

    pub fn is_oversized_com(&self) -> bool {
        self.header.is_none() && self.bytes.len() > MAX_COM
    }

    pub fn paragraphs(&self) -> u32 {
        match &self.header {
            Some(header) => (header.code_end() - header.code_start()) / 16,
            None => (self.bytes.len() as u32).div_ceil(16),
        }
    }

    /// Zeroes the stack and variables that an .EXE asks for beyond its file. DOS leaves there what
    /// the last program did, so a tool that reads them unset would depend on the order of a build.
    pub fn clear_extra(&self, memory: &mut Memory, segment: u16) {
        let Some(header) = self.header.filter(|header| header.max_extra != 0) else { return };
        let base = FarPtr::new(segment, 0).linear();
        let loaded = (self.bytes.len() as u32).min(header.code_end()) - header.code_start();
        memory.clear(base + loaded..base + (self.paragraphs() + u32::from(header.min_extra)) * 16);
    }

    /// Copies the code to `segment`, and adds `relocation` to each segment that it names.
    pub fn place(&self, memory: &mut Memory, segment: u16, relocation: u16) {
        let base = FarPtr::new(segment, 0).linear();
        let Some(header) = &self.header else {
            return memory.write(base, &self.bytes);
        };
        let end = self.bytes.len().min(header.code_end() as usize);
        memory.write(base, &self.bytes[header.code_start() as usize..end]);
        let table = self.bytes.get(header.relocation_range()).unwrap_or_default();
        for &entry in table.as_chunks().0 {
            let place = FarPtr::from_u32(u32::from_le_bytes(entry));
            let at = FarPtr::new(place.segment.wrapping_add(segment), place.offset).linear();
            memory.write16(at, memory.read16(at).wrapping_add(relocation));
        }
    }
}
