//! From a host path to a drive.

use std::io;
use std::path::Path;

use rundos_roms::CodePage;

use crate::Drive;
use crate::host::HostDrive;
use crate::image::ImageDrive;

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
    #[error("not a directory or a disk image")]
    NotMountable,
    #[error("not a FAT12 or FAT16 disk image: {0}")]
    NotFat(String),
    #[error(
        "the image is damaged: {0}; repair a copy with fsck.fat, or add ,ro to read what is left"
    )]
    Damaged(String),
    #[error("the image is in use, and can be shared only if every user mounts it with ,ro")]
    InUse,
}

/// Mounts a directory or a disk image.
pub fn mount(path: impl AsRef<Path>, options: MountOptions) -> Result<Box<dyn Drive>, MountError> {
    match HostDrive::new(path.as_ref(), &options) {
        Err(MountError::Io(error)) if error.kind() == io::ErrorKind::NotADirectory => {
            let mut image = ImageDrive::new(path.as_ref(), options.read_only)?;
            image.set_code_page(options.code_page);
            Ok(Box::new(image))
        }
        drive => Ok(Box::new(drive?)),
    }
}
