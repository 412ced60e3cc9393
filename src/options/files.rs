//! Options for drives and files.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};

use super::assignment;

#[derive(Clone, Debug, clap::Args)]
pub struct FileOptions {
    /// Mount a host directory or a FAT image; C: is the current directory unless given
    #[arg(long = "drive", value_name = "L=PATH[,ro]", help_heading = "Files")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| drive(&text)))]
    pub drives: Vec<DriveOption>,
    /// The DOS directory to start in
    #[arg(long, value_name = "DOSPATH", help_heading = "Files")]
    pub cwd: Option<OsString>,
    /// Show matching files that have LF endings with CR LF, e.g. '*.asm,*.inc'
    #[arg(long, value_name = "GLOBS", value_delimiter = ',', help_heading = "Files")]
    pub crlf: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct DriveOption {
    /// A: is 0.
    pub drive: u8,
    pub path: PathBuf,
    pub read_only: bool,
}

fn drive(text: &OsStr) -> Result<DriveOption, &'static str> {
    const FORM: &str = "write a letter, = and a path, as in D=../tools or A=disk.img,ro";
    let (letter, path) = assignment(text).ok_or(FORM)?;
    let [letter @ b'A'..=b'Z'] = letter[..] else { return Err(FORM) };
    let read_only = path.strip_suffix(b",ro");
    let path = OsStr::from_bytes(read_only.unwrap_or(path)).into();
    Ok(DriveOption { drive: letter - b'A', path, read_only: read_only.is_some() })
}
