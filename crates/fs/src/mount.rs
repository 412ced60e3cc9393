//! From a host path to a drive.

use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rundos_roms::CodePage;

use crate::host::{HostDrive, LinkTarget, OtherText, Store};
use crate::image::{Disk, ImageDrive};
use crate::watch::Watch;
use crate::{Drive, MountTable, ShortName, Workspace};

/// The directory that the scratch drive starts with. Programs add a backslash to TMP, so that
/// cannot be a root.
pub const SCRATCH_DIRECTORY: &str = "tmp";

#[derive(Clone, Default)]
pub struct MountOptions {
    pub read_only: bool,
    /// What to tell the user when a change is refused for that.
    pub refusal: Option<String>,
    /// Globs for the host files that are shown with CR LF endings.
    pub crlf: Vec<String>,
    pub other_text: OtherText,
    /// The user has not asked for this drive, so it has no dot names but those that were named.
    pub omits_dot_names: bool,
    /// The configuration files of the run, by absolute paths.
    pub configuration: Vec<PathBuf>,
    pub code_page: CodePage,
    pub workspace: Rc<Workspace>,
    /// The drive's number in the workspace's usage.
    pub drive: u8,
    /// The DOS directory to mount at.
    pub point: Vec<ShortName>,
    /// What the paths in the workspace's usage start with: nothing for the drive's one root
    /// directory, and else the real path of the directory.
    pub origin: PathBuf,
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

/// Mounts a directory, a disk image or an archive as a whole drive.
pub fn mount(path: impl AsRef<Path>, options: MountOptions) -> Result<Box<dyn Drive>, MountError> {
    let mut table = MountTable::default();
    table.add(path.as_ref(), options).map(|()| table.into_drive())
}

pub(crate) fn mount_directory(
    path: &Path,
    options: MountOptions,
) -> Result<Box<dyn Drive>, MountError> {
    let store = Store::new(path, Rc::clone(&options.workspace))?;
    if !options.omits_dot_names {
        let (real, root) = (path.canonicalize()?, Rc::clone(store.root()?));
        let target = LinkTarget { real, root, read_only: options.read_only };
        options.workspace.link_targets.borrow_mut().push(target);
    }
    Ok(Box::new(HostDrive::new(store, options)?))
}

pub(crate) fn mount_file(
    path: &Path,
    watch: &Rc<Watch>,
    options: &MountOptions,
) -> Result<Box<dyn Drive>, MountError> {
    let disk = Disk::open(path, watch, options.read_only, Rc::clone(&options.workspace))?;
    Ok(Box::new(ImageDrive::new(disk, options)?))
}

/// The workspace's own drive, which is made on the host when it is first used.
pub fn mount_scratch(options: MountOptions) -> Result<Box<dyn Drive>, MountError> {
    let store = Store::scratch(Rc::clone(&options.workspace));
    let other_text = options.other_text.min(OtherText::Chosen);
    let options = MountOptions { crlf: Vec::new(), other_text, ..options };
    Ok(Box::new(HostDrive::new(store, options)?))
}
