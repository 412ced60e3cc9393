//! `--depfile`: a rule for make or ninja by which what a run wrote depends on what it read.

use std::collections::HashSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rundos_dos::Location;
use rundos_fs::UsedFile;

use crate::launch::Drives;

const EXECUTABLES: [&[u8]; 5] = [b"COM", b"DLL", b"EXE", b"OVL", b"OVR"];
/// What tools write beside the file that they were run for.
const BY_PRODUCTS: [&str; 7] = ["cod", "crf", "err", "log", "lst", "map", "xrf"];

/// The programs that do the work. They are no inputs, or a rule for `%.exe` would remake them.
pub struct Tools {
    pub program: Location,
    /// The program's, and those of the PATH, but not the one that the run starts in.
    pub directories: Vec<Location>,
}

impl Tools {
    fn include(&self, file: &UsedFile) -> bool {
        let location = Location { drive: file.drive, names: file.names.clone() };
        EXECUTABLES.contains(&location.name().extension())
            && (location == self.program || self.directories.contains(&location.parent()))
    }
}

/// A path as a word of a rule. Make has no way to write some characters; `?` matches them. Ninja
/// knows no escape for `[`, and make takes a pattern that matches nothing for a name.
fn escaped(path: &Path, is_target: bool) -> Vec<u8> {
    let mut word = Vec::new();
    for &byte in path.as_os_str().as_bytes() {
        match byte {
            b'$' => word.extend(b"$$"),
            b'%' if is_target => word.extend(b"\\%"),
            b' ' | b'#' | b':' | b'*' | b'?' => word.extend([b'\\', byte]),
            b';' | b'=' | b'|' | b'\\' | ..b' ' => word.push(b'?'),
            _ => word.push(byte),
        }
    }
    word
}

/// Each input also gets a rule of its own, so that make goes on when it has been removed.
fn rules(target: &Path, inputs: &[PathBuf]) -> Vec<u8> {
    let mut text = escaped(target, true);
    text.push(b':');
    for input in inputs {
        text.extend([b" \\\n ", &escaped(input, false)[..]].concat());
    }
    text.push(b'\n');
    for input in inputs {
        text.extend([&escaped(input, true)[..], b":\n"].concat());
    }
    text
}

/// Ninja refuses a target that its rule does not declare, so only the likeliest output is one.
fn main_output<'o>(outputs: &'o [PathBuf], depfile: &Path, drives: &Drives) -> Option<&'o PathBuf> {
    outputs.iter().min_by_key(|output| {
        let extension = output.extension().unwrap_or_default();
        (
            output.file_name() != depfile.file_stem(),
            BY_PRODUCTS.iter().any(|known| extension.eq_ignore_ascii_case(known)),
            output.file_stem() != depfile.file_stem(),
            !drives.spellings.was_given(output),
        )
    })
}

/// Make must never read half a file.
fn replace(path: &Path, text: &[u8]) -> io::Result<()> {
    if path.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return fs::write(path, text);
    }
    let temporary = path.with_added_extension(std::process::id().to_string());
    let written = fs::write(&temporary, text).and_then(|()| fs::rename(&temporary, path));
    written.inspect_err(|_| _ = fs::remove_file(&temporary))
}

/// `redirected` is the file behind standard output, which is the target if there is no other.
pub fn write_depfile(
    path: &Path,
    drives: &Drives,
    tools: &Tools,
    other_inputs: &[PathBuf],
    redirected: Option<PathBuf>,
) -> io::Result<()> {
    let usage = drives.workspace().usage();
    let used = |written: bool| {
        let files = usage.files().iter().filter(move |file| file.written == written);
        files.filter_map(move |file| {
            let is_listed = |real: &PathBuf| {
                written || !tools.include(file) || drives.spellings.was_given(real)
            };
            drives.real_path_of(file).filter(is_listed)
        })
    };
    let mut seen = HashSet::new();
    let mut listed = |mut files: Vec<PathBuf>| {
        files.retain(|real| real.is_file() && seen.insert(real.clone()));
        files
    };
    let mut outputs = listed(used(true).collect());
    if outputs.is_empty() {
        outputs = listed(Vec::from_iter(redirected));
    }
    let inputs = listed(used(false).chain(other_inputs.iter().cloned()).collect());
    let inputs: Vec<_> = inputs.iter().map(|real| drives.spellings.of(real)).collect();
    let target = main_output(&outputs, path, drives).map(|real| drives.spellings.of(real));
    replace(path, &target.map(|target| rules(&target, &inputs)).unwrap_or_default())
}
