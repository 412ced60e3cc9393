//! Showing LF files with CR LF, and noticing those that were not.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use glob::{MatchOptions, Pattern};

use crate::MountError;

/// A larger file is no source text, and is shown as it is.
const MAX_TEXT: u64 = 64 << 20;

pub struct CrlfPatterns(Vec<Pattern>);

impl CrlfPatterns {
    pub fn new(globs: &[String]) -> Result<Self, MountError> {
        let compile = |glob: &str| {
            Pattern::new(glob.trim())
                .map_err(|error| MountError::Pattern { pattern: glob.into(), cause: error.msg })
        };
        globs
            .iter()
            .flat_map(|list| list.split(','))
            .map(compile)
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// A pattern with a slash is for the path from the root; any other is for the name.
    pub fn matches(&self, path: &Path) -> bool {
        let options = MatchOptions { case_sensitive: false, ..MatchOptions::new() };
        self.0.iter().any(|pattern| {
            let whole = pattern.as_str().contains('/');
            let subject =
                if whole { path.as_os_str() } else { path.file_name().unwrap_or_default() };
            pattern.matches_with(&subject.to_string_lossy(), options)
        })
    }
}

/// The text of a newly opened file with CR LF endings; `None` if it is binary or has them already.
pub fn translate(file: &File, size: u64) -> io::Result<Option<Vec<u8>>> {
    if size > MAX_TEXT {
        return Ok(None);
    }
    let mut text = Vec::with_capacity(size as usize + 1);
    file.take(MAX_TEXT).read_to_end(&mut text)?;
    // Period editors pad the last record with anything after the Ctrl-Z.
    if text.iter().take_while(|&&byte| byte != 0x1A).any(|&byte| byte == 0) {
        return Ok(None);
    }
    let mut shown = Vec::with_capacity(text.len() + text.len() / 16);
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\n").filter(|body| !body.ends_with(b"\r")) {
            Some(body) => {
                shown.extend_from_slice(body);
                shown.extend_from_slice(b"\r\n");
            }
            None => shown.extend_from_slice(line),
        }
    }
    Ok((shown.len() != text.len()).then_some(shown))
}

/// What the first bytes read from a file say about its line ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnds {
    Unknown,
    Lf,
    Other,
}

impl LineEnds {
    const SAMPLE: usize = 1024;

    pub fn observe(&mut self, position: u32, data: &[u8]) {
        if *self == Self::Other || position as usize >= Self::SAMPLE {
            return;
        }
        let sample = &data[..data.len().min(Self::SAMPLE)];
        if sample.iter().any(|byte| *byte < b' ' && !b"\n\t\x0C\x1A\x1B".contains(byte)) {
            *self = Self::Other;
        } else if sample.contains(&b'\n') {
            *self = Self::Lf;
        }
    }
}
