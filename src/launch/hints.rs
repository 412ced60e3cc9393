//! What to tell a user whose Unix files or paths a program may have misread.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rundos_fs::{Suspect, Suspicion, is_source, printable};

use super::{Drives, environment};
use crate::build::{Context, Scanner, real_path};
use crate::options::Options;

pub struct Hints {
    /// The source files among the arguments that have a `/`: as given, and their real paths.
    host_paths: Vec<(PathBuf, PathBuf)>,
    /// About a variable that names a host directory.
    pub host_variable: Option<String>,
}

fn pattern_for(file: &Suspect) -> String {
    match file.shown.extension() {
        Some(extension) => format!("*.{}", printable(extension.as_ref())),
        None => printable(file.shown.file_name().unwrap_or_default().as_ref()),
    }
}

fn sources_in(argument: &OsString, base: &Path) -> Vec<(PathBuf, PathBuf)> {
    let text = argument.as_bytes();
    // Most slashes are switches, and are not worth a look at the host.
    if !text.contains(&b'.') || !text.contains(&b'/') {
        return Vec::new();
    }
    let found = Scanner::new(base).scan(text, Context::Variable);
    let paths =
        found.into_iter().map(|found| &text[found.range]).filter(|path| path.contains(&b'/'));
    let sources =
        paths.map(|path| Path::new(OsStr::from_bytes(path))).filter(|path| is_source(path));
    sources.map(|path| (path.to_owned(), real_path(&base.join(path)))).collect()
}

/// Without `--build`, a variable reaches the program as it is.
fn host_variable(given: &OsStr, options: &Options, base: &Path) -> Option<String> {
    let (name, value) = environment::parse(given, options.dos.codepage).ok()??;
    let parts = value.as_bytes().split(|byte| b";:".contains(byte));
    let is_dos = |part: &[u8]| {
        let drive = [b":", part].concat();
        value.as_bytes().split(|&byte| byte == b';').any(|whole| whole.get(1..) == Some(&drive))
    };
    let mut paths = parts.filter(|part| part.contains(&b'/') && !is_dos(part));
    let directory = paths.find(|part| {
        let path = Path::new(OsStr::from_bytes(part));
        (path.has_root() || path.starts_with("..")) && base.join(path).is_dir()
    })?;
    let name = options.dos.codepage.decode_all(&name);
    let directory = printable(OsStr::from_bytes(directory).as_ref());
    Some(format!(
        "{name} has the host directory {directory}, which DOS does not know; add --build, \
         or give --drive D={directory} and put D:\\ in {name}"
    ))
}

impl Hints {
    pub fn new(options: &Options, base: &Path) -> Self {
        let arguments = options.program.iter().skip(1).filter(|_| !options.files.build);
        let host_paths = arguments.flat_map(|argument| sources_in(argument, base)).collect();
        let mut variables = options.dos.variables.iter().filter(|_| !options.files.build);
        let host_variable = variables.find_map(|given| host_variable(given, options, base));
        Self { host_paths, host_variable }
    }

    fn misread(&self, drives: &Drives) -> Option<String> {
        let usage = drives.workspace().usage();
        let file = usage.suspect()?;
        let (name, pattern) = (printable(&file.shown), pattern_for(file));
        Some(match file.suspicion {
            Suspicion::LineFeeds => format!(
                "hint: {name} has LF line endings; if that is the cause, try --crlf '{pattern}'"
            ),
            Suspicion::Nul => format!(
                "hint: {name} has NUL bytes; if it is UTF-16, save it with a byte-order mark"
            ),
        })
    }

    fn unopened(&self, drives: &Drives) -> Option<String> {
        let usage = drives.workspace().usage();
        let was_used = |real: &PathBuf| {
            let mut used = usage.files().iter().filter_map(|file| drives.real_path_of(file));
            used.any(|path| real_path(&path) == *real)
        };
        let (given, _) = self.host_paths.iter().find(|(_, real)| !was_used(real))?;
        Some(format!(
            "hint: the program did not open {}; to give it host paths, try --build",
            printable(given)
        ))
    }

    pub fn after_run(&self, drives: &Drives, has_failed: bool) -> Vec<String> {
        let refusal = drives.workspace().usage().refusal().map(str::to_owned);
        refusal
            .into_iter()
            .chain(self.misread(drives).filter(|_| has_failed))
            .chain(
                self.host_variable
                    .iter()
                    .filter(|_| has_failed)
                    .map(|text| format!("hint: {text}")),
            )
            .chain(self.unopened(drives))
            .collect()
    }
}
