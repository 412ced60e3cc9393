//! `--build`: a DOS tool as a step of a Unix build.
//!
//! The drives do their part by themselves: aliases, sources and private files. Here are the host
//! paths that go in through arguments and variables, and those that come out.

mod arguments;
mod comments;
mod depfile;
mod locations;
mod report;
mod spelling;
mod words;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

pub use self::arguments::Arguments;
pub use self::depfile::{Tools, write_depfile};
pub use self::report::Report;
pub use self::spelling::{Spellings, real_path};
pub use self::words::{Context, Scanner};

fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// `NAME=VALUE` from a file in `directory`, with the relative paths that exist there made absolute.
pub fn anchor_variable(text: &OsStr, directory: &Path) -> OsString {
    let text = text.as_bytes();
    let start = text.iter().position(|&byte| byte == b'=').map_or(text.len(), |at| at + 1);
    let (name, value) = text.split_at(start);
    let (mut anchored, mut done) = (name.to_vec(), 0);
    for found in Scanner::new(directory).scan(value, Context::Variable) {
        anchored.extend_from_slice(&value[done..found.range.start]);
        let path = directory.join(as_path(&value[found.range.clone()]));
        anchored.extend_from_slice(path.as_os_str().as_bytes());
        done = found.range.end;
    }
    anchored.extend_from_slice(&value[done..]);
    OsString::from_vec(anchored)
}
