//! The files that `--unpack` and `--export` write.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use rundos_debug::{Export, Finished, Run, Setup, Source};
use rundos_dos::Config;
use tempfile::NamedTempFile;

use super::{PLUGINS, failure};
use crate::Error;
use crate::run::Outside;

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|it| *it != "").unwrap_or(Path::new("."))
}

/// A file beside `path` that only its owner may read, and that can then take its place.
fn draft(path: &Path, bytes: &[u8]) -> io::Result<NamedTempFile> {
    let mut file = NamedTempFile::new_in(directory_of(path))?;
    file.write_all(bytes).map(|()| file)
}

pub(super) fn unpack(
    path: &Path,
    mut config: Config,
    outside: &mut Outside,
) -> Result<Finished, Error> {
    let program = config.code_page.decode_all(&config.program);
    let refusal = |cause| Error::usage(format!("cannot unpack {program}: {cause}"));
    let mut run = |config: &Config| {
        let source = Source::Live { config, plugins: PLUGINS, record_to: None };
        Run::new(outside, Setup { source, trace: None, reversible: true }).unpack()
    };
    let first = run(&config).0.map_err(refusal)?;
    config.services.load_segment = Some(first.other_segment());
    let (second, mut finished) = run(&config);
    let unpacked = second.and_then(|second| first.combine(&second)).map_err(refusal)?;
    draft(path, &unpacked.file)
        .and_then(|file| file.persist_noclobber(path).map_err(|problem| problem.error))
        .map_err(|error| failure("--unpack", path, error))?;
    finished
        .report
        .extend(unpacked.report.iter().map(|line| format!("{}: {line}", path.display())));
    Ok(finished)
}

/// What earlier runs have left in the file.
pub(super) fn read_export(path: &Path) -> Result<Export, String> {
    match fs::metadata(path) {
        Ok(found) if found.is_file() => {
            Export::parse(&fs::read(path).map_err(|it| it.to_string())?)
        }
        Ok(_) => Err("runs are merged in it, so it has to be a regular file".to_owned()),
        Err(_) if directory_of(path).is_dir() => Ok(Export::default()),
        Err(error) => Err(error.to_string()),
    }
}

/// Runs that end at the same time take turns, and none leaves the file half written.
pub(super) fn add_to_export(path: &Path, new: Export) -> Result<(), String> {
    let path = &path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let directory = File::open(directory_of(path)).map_err(|error| error.to_string())?;
    // Not every file system has locks.
    directory.lock().ok();
    let mut export = read_export(path)?;
    export.merge(new);
    let file = draft(path, export.to_json().as_bytes()).map_err(|error| error.to_string())?;
    file.persist(path).map(drop).map_err(|problem| problem.error.to_string())
}
