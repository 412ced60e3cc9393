//! Options for drives and files.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::builder::{OsStringValueParser, TypedValueParser};
use rundos_fs::OtherText;

use super::assignment;

#[derive(Clone, Debug, clap::Args)]
pub struct FileOptions {
    /// Mount a directory, image or ZIP file at L or at 'L:\DIR'; C: is the current directory unless given
    #[arg(long = "drive", value_name = "L=PATH[,ro]", help_heading = "Files")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| drive(&text)))]
    pub drives: Vec<DriveOption>,
    /// A disk that waits its turn in a drive; NextDisk in --keys, or Ctrl-F4, changes to the next
    #[arg(long = "next-disk", value_name = "L=PATH[,ro]", help_heading = "Files")]
    #[arg(value_parser = OsStringValueParser::new().try_map(|text| next_disk(&text)))]
    pub next_disks: Vec<DriveOption>,
    /// The DOS directory to start in
    #[arg(long, value_name = "DOSPATH", help_heading = "Files")]
    pub cwd: Option<OsString>,
    /// Start in this host directory, as if rundos had been run there
    #[arg(short = 'C', long, value_name = "DIR", help_heading = "Files")]
    pub directory: Option<PathBuf>,
    /// Show every program these files with CR LF: '*.asm,*.inc', auto (all text) or none
    #[arg(long, value_name = "GLOBS", value_delimiter = ',', help_heading = "Files")]
    pub crlf: Vec<String>,
    /// Run a build tool as a Unix one: host paths, long names, LF sources, private new files
    #[arg(long, help_heading = "Files")]
    pub build: bool,
    /// Let programs make and see long file names (functions 71xxh)
    #[arg(long, help_heading = "Files")]
    pub long_names: bool,
    /// Write a rule for make or ninja: what the run wrote depends on what it read
    #[arg(long, value_name = "FILE", help_heading = "Files")]
    pub depfile: Option<PathBuf>,
    /// Print the DOS path of a host path, and run nothing
    #[arg(long, value_name = "PATH", help_heading = "Files")]
    pub dos_path: Vec<PathBuf>,
    /// Print the host path of a DOS path, and run nothing
    #[arg(long, value_name = "DOSPATH", help_heading = "Files")]
    pub host_path: Vec<OsString>,
}

/// What the values of `--crlf` come to.
pub struct LineEnds {
    pub patterns: Vec<String>,
    pub others: OtherText,
}

impl FileOptions {
    /// `none` cancels what came before it.
    pub fn line_ends(&self) -> LineEnds {
        let last_none = self.crlf.iter().rposition(|value| value == "none");
        let values = &self.crlf[last_none.map_or(0, |at| at + 1)..];
        LineEnds {
            patterns: values.iter().filter(|value| *value != "auto").cloned().collect(),
            others: match last_none {
                _ if values.iter().any(|value| value == "auto") => OtherText::Converted,
                Some(_) => OtherText::Exact,
                None => OtherText::Chosen,
            },
        }
    }
}

#[derive(Clone, Debug)]
pub struct DriveOption {
    /// A: is 0.
    pub drive: u8,
    /// The names of the DOS directory to mount at.
    pub point: Vec<OsString>,
    pub path: PathBuf,
    pub read_only: bool,
}

fn drive(text: &OsStr) -> Result<DriveOption, &'static str> {
    const FORM: &str =
        r"write a letter, = and a path, as in D=../tools, A=disk.img,ro or 'C:\TC=tc.zip'";
    let (place, path) = assignment(text).ok_or(FORM)?;
    let (letter, point) = match &place[..] {
        &[letter @ b'A'..=b'Z'] => (letter, &[][..]),
        [letter @ b'A'..=b'Z', b':', point @ ..] => (*letter, point),
        _ => return Err(FORM),
    };
    let names = point.split(|byte| b"\\/".contains(byte)).filter(|name| !name.is_empty());
    let point = names.map(|name| OsStr::from_bytes(name).into()).collect();
    let read_only = path.strip_suffix(b",ro");
    let path = OsStr::from_bytes(read_only.unwrap_or(path)).into();
    Ok(DriveOption { drive: letter - b'A', point, path, read_only: read_only.is_some() })
}

fn next_disk(text: &OsStr) -> Result<DriveOption, &'static str> {
    let disk = drive(text).ok().filter(|disk| disk.point.is_empty());
    disk.ok_or("write a letter, = and a path, as in A=disk2.img")
}
