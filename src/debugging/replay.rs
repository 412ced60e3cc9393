//! Opens the recording of `--replay`. One of an older format is converted by another program, or
//! handed to the release that made it.

use std::env;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Seek};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rundos_debug::{Recording, RecordingError};
use rustix::io::{FdFlags, fcntl_setfd};

use super::failure;
use crate::Error;
use crate::frontend::{escape_controls, limit_start};

const UPGRADER: &str = "rundos-upgrade";
/// Each program, and the commit that has its source.
const OLD_PROGRAMS: &str = include_str!("old-programs.txt");
/// The upgrader's exit status, less this, is the minor version of the release that is needed.
const NEEDS_RELEASE: i32 = 10;

pub fn read_recording(path: &Path) -> Result<Recording, Error> {
    let refusal = |cause| failure("--replay", path, cause);
    let given = File::open(path).map_err(|error| refusal(error.to_string()))?;
    let file = Recording::seekable(given).map_err(|error| refusal(error.to_string()))?;
    match file.try_clone().map_err(Into::into).and_then(Recording::open) {
        Err(RecordingError::OlderFormat(format)) => upgrade(file, format, path).map_err(refusal),
        opened => opened.map_err(|error| refusal(error.to_string())),
    }
}

/// A program beside this one, or else on the PATH. A relative directory there is passed over, since
/// a recording often comes with other people's files.
fn find(name: &str) -> Option<PathBuf> {
    let beside = env::current_exe().ok().and_then(|own| Some(own.parent()?.to_owned()));
    let path = env::var_os("PATH").unwrap_or_default();
    let directories = beside.into_iter().chain(env::split_paths(&path));
    directories.filter(|it| it.is_absolute()).map(|it| it.join(name)).find(|it| it.is_file())
}

fn commit_of(name: &str) -> &'static str {
    let mut lines = OLD_PROGRAMS.lines().filter_map(|line| line.split_once(' '));
    lines.find(|(own, _)| *own == name).unwrap_or_default().1
}

fn upgrade(old: File, format: u16, path: &Path) -> Result<Recording, String> {
    let upgrader = find(UPGRADER).ok_or_else(|| {
        format!(
            "it has format {format}, which {UPGRADER} converts, and that is neither beside rundos \
             nor on the PATH; get it with `make upgrader` in a checkout, or with \
             `cargo install --locked --git URL --rev {} {UPGRADER}`, where URL is the repository \
             that rundos came from",
            commit_of(UPGRADER)
        )
    })?;
    let convert = || {
        let new = tempfile::tempfile()?;
        let mut command = Command::new(&upgrader);
        command.args(["-", "-"]).stdin(old.try_clone()?).stdout(new.try_clone()?);
        io::Result::Ok((command.stderr(Stdio::piped()).output()?, new))
    };
    let (output, new) = convert().map_err(|error| format!("{}: {error}", upgrader.display()))?;
    let said = escape_controls(String::from_utf8_lossy(&output.stderr).trim());
    match output.status.code().map(|code| code - NEEDS_RELEASE) {
        _ if output.status.success() => Recording::open(new).map_err(|error| error.to_string()),
        Some(minor @ 1..=3) => Err(hand_over(old, path, &format!("0.{minor}.0"), &said)),
        _ if said.is_empty() => Err(format!("{UPGRADER} failed: {}", output.status)),
        _ => Err(said),
    }
}

/// Becomes the release that made the recording, with the same arguments. Returns why it could not.
fn hand_over(mut old: File, path: &Path, version: &str, reason: &str) -> String {
    let name = format!("rundos-{version}");
    let Some(release) = find(&name) else {
        return format!(
            "{reason}; {name} is used if it is beside rundos or on the PATH, and \
             `make upgrader RELEASE={version}` in a checkout builds it"
        );
    };
    let mut arguments: Vec<OsString> = env::args_os().skip(1).collect();
    if !path.is_file() {
        // A pipe has been read already, so the release gets the copy.
        old.rewind().and_then(|()| Ok(fcntl_setfd(&old, FdFlags::empty())?)).ok();
        let copy = format!("/dev/fd/{}", old.as_raw_fd());
        for argument in &mut arguments {
            if argument == path {
                *argument = copy.clone().into();
            } else if argument.as_encoded_bytes().starts_with(b"--replay=") {
                *argument = format!("--replay={copy}").into();
            }
        }
    }
    // A timer would outlive this program.
    limit_start(None);
    format!("{}: {}", release.display(), Command::new(&release).args(arguments).exec())
}
