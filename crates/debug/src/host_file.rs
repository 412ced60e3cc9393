//! Files of the host that the user names.

use std::io::{self, Read};
use std::path::Path;

/// No script, source or symbol file is bigger.
const MAX_SIZE: u64 = 64 << 20;

pub(crate) fn read(path: &Path) -> io::Result<Vec<u8>> {
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut bytes = Vec::new();
    match std::fs::File::open(path)?.take(MAX_SIZE + 1).read_to_end(&mut bytes)? as u64 {
        ..=MAX_SIZE => Ok(bytes),
        _ => Err(io::Error::other(format!("it is bigger than {} MiB", MAX_SIZE >> 20))),
    }
}
