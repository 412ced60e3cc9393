//! The guard on the files that options write: what they may replace, and who may read them.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Read};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::Mode;

use crate::Error;
use crate::build::real_path;
use crate::debugging::DebugOptions;
use crate::launch::{base_directory, in_any_case};
use crate::options::Options;

const OWNER_ONLY: u32 = 0o600;
const OTHERS_READ: u32 = 0o044;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// It can hold the contents of the files that the run reads.
    Secret,
    /// A secret that is a program, and so replaces nothing.
    Program,
    Replaced,
    Appended,
}

/// A regular file, or the place for one, that an option names.
struct Named {
    /// Such as `--record`.
    role: &'static str,
    given: PathBuf,
    path: PathBuf,
    found: Option<Metadata>,
}

impl Named {
    /// `None` for a pipe, a device or standard output.
    fn new(role: &'static str, base: &Path, given: &Path) -> Option<Self> {
        let path = std::path::absolute(base.join(given)).ok().filter(|_| given != "-")?;
        let found = path.metadata().ok();
        let is_file = found.as_ref().is_none_or(Metadata::is_file);
        is_file.then(|| Self { role, given: given.to_owned(), path, found })
    }

    fn is_same(&self, other: &Self) -> bool {
        match (&self.found, &other.found) {
            (Some(a), Some(b)) => (a.dev(), a.ino()) == (b.dev(), b.ino()),
            (None, None) => real_path(&self.path) == real_path(&other.path),
            _ => false,
        }
    }

    /// With FILE forgotten, an option takes the name of the program, which may be in any case.
    fn is_program(&self, kind: Kind) -> bool {
        let is_named_so =
            [Some(self.path.clone()), self.path.canonicalize().ok()].iter().flatten().any(|path| {
                let extension = path.extension().unwrap_or_default();
                ["com", "exe", "bat"].iter().any(|own| extension.eq_ignore_ascii_case(own))
            });
        let mut start = [0; 20];
        File::open(&self.path).and_then(|mut file| file.read(&mut start)).ok();
        // What `--elf` writes is an executable for no machine, as the last of these bytes say.
        let is_executable = [b"MZ", b"#!"].iter().any(|own| start.starts_with(*own))
            || start.starts_with(b"\x7FELF") && !start.ends_with(&[2, 0, 0, 0]);
        // A port may receive a new program.
        is_executable && kind != Kind::Appended
            || is_named_so && (kind != Kind::Appended || in_any_case(&self.path).is_some())
    }

    fn refusal(&self, cause: &str) -> Error {
        Error::usage(format!("{} {}: {cause}", self.role, self.given.display()))
    }
}

fn outputs(options: &Options, debugging: &DebugOptions, base: &Path) -> Vec<(Named, Kind)> {
    let single = [
        ("--record", &debugging.record, Kind::Secret),
        ("--trace-file", &debugging.trace_file, Kind::Secret),
        ("--profile-file", &debugging.profile_file, Kind::Secret),
        ("--elf", &debugging.elf, Kind::Secret),
        ("--coverage", &debugging.coverage, Kind::Secret),
        ("--export", &debugging.export, Kind::Secret),
        ("--unpack", &debugging.unpack, Kind::Program),
        ("--depfile", &options.files.depfile, Kind::Replaced),
        ("--screen-text", &options.io.screen_text, Kind::Replaced),
        ("--screenshot", &options.io.screenshot, Kind::Replaced),
        ("--audio-file", &options.io.audio_file, Kind::Replaced),
    ];
    let given =
        single.into_iter().filter_map(|(role, path, kind)| Some((role, path.as_ref()?, kind)));
    let ports = options.io.port_out.iter().map(|(_, path)| ("--port-out", path, Kind::Appended));
    let named = |(role, path, kind): (_, &PathBuf, _)| Some((Named::new(role, base, path)?, kind));
    given.chain(ports).filter_map(named).collect()
}

/// The existing files that the run is told to read.
fn inputs(options: &Options, debugging: &DebugOptions, base: &Path) -> Vec<Named> {
    let mut given: Vec<(_, &Path)> = Vec::new();
    given.extend(debugging.replay.as_deref().map(|path| ("--replay", path)));
    given.extend(debugging.debug_script.as_deref().map(|path| ("--debug-script", path)));
    given.extend(options.io.port_in.iter().map(|(_, path)| ("--port-in", &**path)));
    given.extend(options.config.iter().map(|path| ("--config", &**path)));
    given.extend(options.files.drives.iter().map(|drive| ("--drive", &*drive.path)));
    given.extend(options.files.next_disks.iter().map(|disk| ("--next-disk", &*disk.path)));
    for line in &options.dos.devices {
        let first = line.to_str().and_then(|line| line.split(' ').next());
        given.extend(
            first.map(Path::new).into_iter().chain([line.as_ref()]).map(|path| ("--device", path)),
        );
    }
    given.extend(options.program.iter().map(|word| ("the program", word.as_ref())));
    let existing =
        |(role, path)| Named::new(role, base, &in_any_case(&base.join(path))?.canonicalize().ok()?);
    let standard = Named::new("standard input", base, Path::new("/dev/stdin"));
    given
        .into_iter()
        .filter_map(existing)
        .chain(standard)
        .filter(|own| own.found.is_some())
        .collect()
}

/// The secret outputs, each with the permissions that it had.
pub struct Outputs(Vec<(PathBuf, Option<u32>)>);

impl Outputs {
    /// Refuses an output that is a program, an input of the run or another output. Comes before any
    /// of them is opened.
    pub fn check(
        options: &Options,
        debugging: &DebugOptions,
        directory: &Path,
    ) -> Result<Self, Error> {
        let base = match debugging.replay {
            Some(_) => PathBuf::new(),
            None => base_directory(options, directory)?,
        };
        let outputs = outputs(options, debugging, &base);
        if outputs.is_empty() {
            return Ok(Self(Vec::new()));
        }
        let inputs = inputs(options, debugging, &base);
        for (index, (output, kind)) in outputs.iter().enumerate() {
            if *kind == Kind::Program && in_any_case(&output.path).is_some() {
                return Err(output.refusal("that file exists; give a new file to write first"));
            } else if *kind != Kind::Program && output.is_program(*kind) {
                let cause = "that is the name of a program; give a file to write first";
                return Err(output.refusal(cause));
            }
            if let Some(input) = inputs.iter().find(|input| input.is_same(output)) {
                return Err(output.refusal(&format!("that file is given to {} too", input.role)));
            }
            let clashes = |(other, other_kind): &&(Named, Kind)| {
                [*kind, *other_kind] != [Kind::Appended; 2] && other.is_same(output)
            };
            if let Some((other, _)) = outputs[..index].iter().find(clashes) {
                return Err(output.refusal(&format!("{} writes that file too", other.role)));
            }
        }
        let mut modes = inputs.iter().flat_map(|input| &input.found).map(Metadata::mode);
        let are_public = modes.all(|mode| mode & OTHERS_READ == OTHERS_READ);
        let secrets = outputs
            .into_iter()
            .filter(|(_, kind)| are_public && matches!(kind, Kind::Secret | Kind::Program));
        Ok(Self(secrets.map(|(own, _)| (own.path, own.found.map(|found| found.mode()))).collect()))
    }

    /// Gives the secret outputs ordinary permissions, after a run that read only what all may read.
    pub fn declassify(self) {
        for (path, old) in self.0 {
            let mode = old.unwrap_or_else(|| {
                let mask = rustix::process::umask(Mode::RWXG | Mode::RWXO);
                rustix::process::umask(mask);
                (Mode::from_raw_mode(0o666) - mask).bits() as _
            });
            // It then stays its owner's alone.
            fs::set_permissions(path, Permissions::from_mode(mode & 0o777)).ok();
        }
    }
}

/// Creates or empties a file that only its owner may read, until [`Outputs::declassify`].
pub fn create_secret(path: &Path) -> io::Result<File> {
    let file =
        File::options().write(true).create(true).truncate(true).mode(OWNER_ONLY).open(path)?;
    if file.metadata()?.is_file() {
        // Not every file system has permissions.
        file.set_permissions(Permissions::from_mode(OWNER_ONLY)).ok();
    }
    Ok(file)
}
