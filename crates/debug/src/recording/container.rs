//! The file: a preamble, then frames that are each compressed and checked alone, so that whatever
//! reached the disk is usable.

use std::io::{self, Read};

use super::RecordingError;

const MAGIC: &[u8; 8] = b"RUNDOSR\x1A";
pub(super) const PREAMBLE_SIZE: usize = MAGIC.len() + 2;
/// Kind, stored size, unpacked size, checksum of the contents, checksum of those four.
const HEAD_SIZE: usize = 20;
/// LZ4 cannot do better, so a frame that claims more is damaged.
const BEST_RATIO: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FrameKind {
    Header = 1,
    Log = 2,
    Attachments = 3,
}

pub(super) struct Frame {
    pub kind: FrameKind,
    stored: Vec<u8>,
    size: usize,
}

impl Frame {
    pub fn pack(kind: FrameKind, contents: &[u8]) -> Self {
        Self { kind, stored: lz4_flex::block::compress(contents), size: contents.len() }
    }

    pub fn unpack(&self) -> Option<Vec<u8>> {
        let mut contents = vec![0; self.size];
        let size = lz4_flex::block::decompress_into(&self.stored, &mut contents).ok()?;
        (size == self.size).then_some(contents)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let sum = crc32fast::hash(&self.stored);
        let fields = [self.kind as u32, self.stored.len() as u32, self.size as u32, sum];
        let head = fields.map(u32::to_le_bytes).concat();
        [&head[..], &crc32fast::hash(&head).to_le_bytes(), &self.stored].concat()
    }

    /// How much of a file it takes.
    pub fn length(&self) -> u64 {
        (HEAD_SIZE + self.stored.len()) as u64
    }

    /// The frame that `file` has next, at offset `at`. An unfinished one counts as none.
    pub fn read(file: &mut dyn Read, at: u64) -> Result<Option<Self>, RecordingError> {
        let Some(head) = read_exactly(file, HEAD_SIZE)? else { return Ok(None) };
        let field = |index: usize| u32::from_le_bytes(head.as_chunks().0[index]);
        let (stored_size, size) = (field(1) as usize, field(2) as usize);
        let kinds = [FrameKind::Header, FrameKind::Log, FrameKind::Attachments];
        let kind = kinds.into_iter().find(|&kind| kind as u32 == field(0));
        let sound = crc32fast::hash(&head[..16]) == field(4) && size / BEST_RATIO <= stored_size;
        let kind = kind.filter(|_| sound).ok_or(RecordingError::Damaged(at))?;
        match read_exactly(file, stored_size)? {
            Some(stored) if crc32fast::hash(&stored) != field(3) => {
                Err(RecordingError::Damaged(at))
            }
            stored => Ok(stored.map(|stored| Self { kind, stored, size })),
        }
    }
}

/// Takes much memory only for bytes that are there, whatever the file claims.
fn read_exactly(file: &mut dyn Read, count: usize) -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::with_capacity(count.min(1 << 18));
    Ok((file.take(count as u64).read_to_end(&mut bytes)? == count).then_some(bytes))
}

pub(super) fn preamble(format: u16) -> Vec<u8> {
    [&MAGIC[..], &format.to_le_bytes()].concat()
}

pub(super) fn read_format(file: &mut dyn Read) -> Result<u16, RecordingError> {
    if read_exactly(file, MAGIC.len())?.is_none_or(|magic| magic != MAGIC) {
        return Err(RecordingError::NotARecording);
    }
    let version = read_exactly(file, 2)?.ok_or(RecordingError::Empty)?;
    match u16::from_le_bytes([version[0], version[1]]) {
        0 => Err(RecordingError::Damaged(MAGIC.len() as u64)),
        format => Ok(format),
    }
}
