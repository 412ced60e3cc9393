//! A sequence of records that lies in frames of a file, with one frame at a time in memory.

use std::io::{Read, Seek, SeekFrom, Write};

use super::ReplayProblem;
use super::container::{Frame, FrameKind};

const FRAME_SIZE: usize = 64 << 10;

/// A recording that is being replayed, or a debugger's history.
pub(super) trait Store: Read + Write + Seek {}

impl<T: Read + Write + Seek> Store for T {}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cursor {
    frame: usize,
    pub offset: usize,
}

#[derive(Default)]
pub(super) struct Track {
    /// Where each frame is in the store.
    pub frames: Vec<u64>,
    /// The records after the last frame.
    pub tail: Vec<u8>,
    /// The frame that is being read.
    unpacked: Option<(usize, Vec<u8>)>,
}

impl Track {
    pub fn end(&self) -> Cursor {
        Cursor { frame: self.frames.len(), offset: self.tail.len() }
    }

    pub fn is_full(&self) -> bool {
        self.tail.len() >= FRAME_SIZE
    }

    pub fn take_tail(&mut self, kind: FrameKind) -> Option<Frame> {
        let frame = (!self.tail.is_empty()).then(|| Frame::pack(kind, &self.tail));
        self.tail.clear();
        frame
    }

    /// The records from `cursor` to the end of their frame, which are none only at the track's end.
    pub fn rest(
        &mut self,
        cursor: &mut Cursor,
        store: &mut dyn Store,
    ) -> Result<&[u8], ReplayProblem> {
        while let Some(&at) = self.frames.get(cursor.frame) {
            if self.unpacked.as_ref().is_none_or(|(number, _)| *number != cursor.frame) {
                self.unpacked =
                    Some((cursor.frame, load(store, at).ok_or(ReplayProblem::Unreadable)?));
            }
            if cursor.offset < self.frame_at(*cursor).len() {
                break;
            }
            *cursor = Cursor { frame: cursor.frame + 1, offset: 0 };
        }
        Ok(self.frame_at(*cursor).get(cursor.offset..).unwrap_or_default())
    }

    /// The frame that [`Self::rest`] has just found.
    pub fn frame_at(&self, cursor: Cursor) -> &[u8] {
        match &self.unpacked {
            Some((number, bytes)) if *number == cursor.frame => bytes,
            _ => &self.tail,
        }
    }
}

fn load(store: &mut dyn Store, at: u64) -> Option<Vec<u8>> {
    store.seek(SeekFrom::Start(at)).ok()?;
    Frame::read(store, at).ok()??.unpack()
}
