//! Host paths as the user writes them, since make takes two spellings for two files.

use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

/// The absolute path with no links or `..` in its directories, which need not exist.
pub fn real_path(path: &Path) -> PathBuf {
    let (Some(parent), Some(name), false) = (path.parent(), path.file_name(), path.is_dir()) else {
        return path.join(".").canonicalize().unwrap_or_else(|_| path.to_owned());
    };
    real_path(parent).join(name)
}

/// All keys are real paths.
pub struct Spellings {
    /// Where relative paths start.
    start: PathBuf,
    given: HashMap<PathBuf, PathBuf>,
}

fn tidy(path: &Path) -> PathBuf {
    let tidy: PathBuf = path.components().filter(|part| *part != Component::CurDir).collect();
    if tidy == *"" { ".".into() } else { tidy }
}

impl Spellings {
    pub fn new(base: &Path) -> Self {
        Self { start: real_path(base), given: HashMap::new() }
    }

    /// The first spelling of a path stands.
    pub fn add(&mut self, real: &Path, given: &Path) {
        self.given.entry(real.to_owned()).or_insert_with(|| tidy(given));
    }

    pub fn was_given(&self, real: &Path) -> bool {
        self.given.contains_key(real)
    }

    /// By the nearest path above it that was given, or else from the start.
    pub fn of(&self, real: &Path) -> PathBuf {
        let spelled = real.ancestors().find_map(|above| {
            let given = if above == self.start { Path::new("") } else { self.given.get(above)? };
            Some(given.join(real.strip_prefix(above).ok()?))
        });
        tidy(spelled.as_deref().unwrap_or(real))
    }
}
