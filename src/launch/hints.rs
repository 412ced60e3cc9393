//! What to tell a user whose Unix files or paths a program may have misread.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rundos_fs::{Suspect, Suspicion, UsedFile, is_source, printable};

use super::{DRIVE_C, Drives, environment, in_any_case};
use crate::build::{Context, Scanner, real_path};
use crate::options::Options;

const MAX_CLIMBS: usize = 32;

pub struct Hints {
    /// The source files among the arguments that have a `/`: as given, and their real paths.
    host_paths: Vec<(PathBuf, PathBuf)>,
    /// About a variable that names a host directory.
    pub host_variable: Option<String>,
    /// The paths that have climbed out of a drive, from its root.
    climbs: Vec<(u8, PathBuf)>,
    base: PathBuf,
    /// The run starts where the host's paths do, wherever the root of C: is.
    keeps_start: bool,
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
        let keeps_start = options.files.build || options.files.directory.is_some();
        Self { host_paths, host_variable, climbs: Vec::new(), base: base.to_owned(), keeps_start }
    }

    /// For a path that leads nowhere from a directory which is `depth` below the root.
    pub fn note_dead_end(&mut self, drive: u8, depth: usize, path: &str) {
        let depth = if path.starts_with(['\\', '/']) { 0 } else { depth };
        let (mut names, mut above) = (vec![""; depth], PathBuf::new());
        for name in path.split(['\\', '/']).filter(|name| !matches!(*name, "" | ".")) {
            match name {
                ".." if names.pop().is_none() => above.push(name),
                ".." => {}
                _ => names.push(name),
            }
        }
        if above != *"" && !names.is_empty() {
            above.extend(names);
            self.climbs.retain(|(_, earlier)| *earlier != above);
            self.climbs.insert(0, (drive, above));
            self.climbs.truncate(MAX_CLIMBS);
        }
    }

    /// Compilers try many places, so only one that the host has counts.
    fn above_drive(&self, drives: &Drives) -> Option<String> {
        self.climbs.iter().find_map(|&(drive, ref path)| {
            let root =
                UsedFile { drive, names: Vec::new(), path: PathBuf::new(), written: false };
            let root = drives.real_path_of(&root)?;
            in_any_case(&root.join(path))?;
            let up: PathBuf = path.iter().take_while(|name| *name == "..").collect();
            let holder = match real_path(&root) == real_path(&self.base) {
                true => up,
                false => real_path(&root.join(up)),
            };
            let letter = char::from(b'A' + drive);
            let more = match drive {
                DRIVE_C if self.keeps_start => "",
                DRIVE_C => " -C .",
                _ => ",ro",
            };
            Some(format!(
                "hint: {} is above the root of {letter}:; to reach it, add --drive {letter}={}{more}",
                printable(path),
                printable(&holder),
            ))
        })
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
            .chain(has_failed.then(|| self.above_drive(drives)).flatten())
            .chain(self.unopened(drives))
            .collect()
    }
}
