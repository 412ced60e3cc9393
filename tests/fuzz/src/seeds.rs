//! Seeds that only rundos itself can make. A target adds them to those of `run` as it starts.

use std::fs;
use std::path::PathBuf;

fn directory(target: &str) -> Option<PathBuf> {
    Some(PathBuf::from(std::env::var_os("RUNDOS_FUZZ_SEEDS")?).join(target))
}

pub fn add(target: &str, name: &str, bytes: &[u8]) {
    if let Some(directory) = directory(target) {
        fs::write(directory.join(name), bytes).unwrap();
    }
}

/// The name and the contents of each seed of a target.
pub fn of(target: &str) -> impl Iterator<Item = (String, Vec<u8>)> {
    let entries = directory(target).into_iter().flat_map(|path| path.read_dir().unwrap());
    entries.map(Result::unwrap).map(|entry| {
        (entry.file_name().to_string_lossy().into_owned(), fs::read(entry.path()).unwrap())
    })
}
