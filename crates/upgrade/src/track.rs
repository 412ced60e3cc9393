//! A sequence of records that lies in frames of a file, with one frame at a time in memory.

use std::fs::File;
use std::io::{Seek, SeekFrom};

use crate::ReplayProblem;
use crate::container::Frame;

#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor {
    frame: usize,
    pub offset: usize,
}

#[derive(Default)]
pub struct Track {
    /// Where each frame is in the store.
    pub frames: Vec<u64>,
    /// The frame that is being read.
    unpacked: Option<(usize, Vec<u8>)>,
}

impl Track {
    /// The records from `cursor` to the end of their frame, which are none only at the track's end.
    pub fn rest(&mut self, cursor: &mut Cursor, store: &mut File) -> Result<&[u8], ReplayProblem> {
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
            _ => &[],
        }
    }
}

fn load(store: &mut File, at: u64) -> Option<Vec<u8>> {
    store.seek(SeekFrom::Start(at)).ok()?;
    Frame::read(store, at).ok()??.unpack()
}
