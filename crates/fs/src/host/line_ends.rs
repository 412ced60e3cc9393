//! Noticing that a program reads a file with LF endings.

use std::cell::RefCell;

use super::file::HostFile;
use super::sources::{is_binary, is_source};
use crate::Usage;

/// What the first bytes read from a file say about its line ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnds {
    Unknown,
    Lf,
    Other,
}

impl LineEnds {
    const SAMPLE: usize = 16 << 10;

    fn after(self, position: u32, data: &[u8]) -> Self {
        if self == Self::Other || position as usize >= Self::SAMPLE {
            return self;
        }
        let sample = &data[..data.len().min(Self::SAMPLE)];
        if sample.iter().any(|&byte| byte == b'\r' || is_binary(byte)) {
            Self::Other
        } else if sample.contains(&b'\n') {
            Self::Lf
        } else {
            self
        }
    }
}

impl HostFile {
    pub fn watch_line_ends(&mut self, position: u32, data: &[u8], usage: &RefCell<Usage>) {
        let (seen, file) = (self.line_ends.after(position, data), &self.descriptor);
        match (std::mem::replace(&mut self.line_ends, seen), seen) {
            (LineEnds::Unknown, LineEnds::Lf) => {
                usage.borrow_mut().note_lf_file(file.inode, &file.shown, is_source(&file.shown));
            }
            (LineEnds::Lf, LineEnds::Other) => usage.borrow_mut().forget_lf_file(file.inode),
            _ => {}
        }
    }
}
