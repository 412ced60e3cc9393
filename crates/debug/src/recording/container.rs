//! The file: a preamble, then frames that are each compressed and checked alone, so that whatever
//! reached the disk is usable.

use super::{FORMAT_VERSION, RecordingError};

pub(super) const MAGIC: &[u8; 8] = b"RUNDOSR\x1A";
const PREAMBLE_SIZE: usize = MAGIC.len() + 2;
/// Kind, stored size, unpacked size, checksum of the contents, checksum of those four.
const HEAD_SIZE: usize = 20;
/// LZ4 cannot do better, so a frame that claims more is damaged.
const BEST_RATIO: usize = 255;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FrameKind {
    Header = 1,
    Answers = 2,
    Notes = 3,
}

pub(super) struct Frame {
    pub kind: FrameKind,
    stored: Vec<u8>,
    size: usize,
}

impl Frame {
    pub fn pack(kind: FrameKind, contents: &[u8]) -> Self {
        let mut stored = lz4_flex::block::compress(contents);
        stored.shrink_to_fit();
        Self { kind, stored, size: contents.len() }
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
}

pub(super) fn preamble() -> Vec<u8> {
    [&MAGIC[..], &FORMAT_VERSION.to_le_bytes()].concat()
}

/// The whole frames of a file, each with its offset. An unfinished last one is dropped.
pub(super) fn split(bytes: &[u8]) -> Result<Vec<(usize, Frame)>, RecordingError> {
    let rest = bytes.strip_prefix(MAGIC).ok_or(RecordingError::NotARecording)?;
    match u16::from_le_bytes(*rest.first_chunk().ok_or(RecordingError::Empty)?) {
        0 => return Err(RecordingError::Damaged(MAGIC.len())),
        FORMAT_VERSION => {}
        newer => return Err(RecordingError::NewerFormat(newer)),
    }
    let mut frames = Vec::new();
    let mut at = PREAMBLE_SIZE;
    while let Some((head, rest)) = bytes[at..].split_first_chunk::<HEAD_SIZE>() {
        let field = |index: usize| u32::from_le_bytes(head.as_chunks().0[index]);
        let (stored_size, size) = (field(1) as usize, field(2) as usize);
        let kinds = [FrameKind::Header, FrameKind::Answers, FrameKind::Notes];
        let kind = kinds.into_iter().find(|&kind| kind as u32 == field(0));
        let sound = crc32fast::hash(&head[..16]) == field(4) && size / BEST_RATIO <= stored_size;
        let kind = kind.filter(|_| sound).ok_or(RecordingError::Damaged(at))?;
        let Some(stored) = rest.get(..stored_size) else { break };
        if crc32fast::hash(stored) != field(3) {
            return Err(RecordingError::Damaged(at));
        }
        frames.push((at, Frame { kind, stored: stored.to_vec(), size }));
        at += HEAD_SIZE + stored_size;
    }
    Ok(frames)
}
