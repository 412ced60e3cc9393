//! From a host path to a drive.

use std::io;
use std::path::Path;

use rundos_roms::CodePage;

use crate::Drive;
use crate::host::HostDrive;

#[derive(Clone, Debug, Default)]
pub struct MountOptions {
    pub read_only: bool,
    /// Globs for the host files that are shown with CR LF endings.
    pub crlf: Vec<String>,
    pub code_page: CodePage,
}

/// Why a path cannot be mounted. The caller's message names the path.
#[derive(Debug, thiserror::Error)]
pub enum MountError {
    #[error("{0}")]
    Io(#[from] io::Error),
    #[error("the --crlf pattern {pattern:?} is wrong: {cause}")]
    Pattern { pattern: String, cause: &'static str },
}

/// Mounts a directory.
pub fn mount(path: impl AsRef<Path>, options: MountOptions) -> Result<Box<dyn Drive>, MountError> {
    Ok(Box::new(HostDrive::new(path.as_ref(), &options)?))
}
