//! From a host path to a drive.

use std::fs::File;
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rundos_roms::CodePage;

use crate::archive::ArchiveDrive;
use crate::container::{self, Container};
use crate::host::{HostDrive, LinkTarget, OtherText, Store};
use crate::image::{Disk, Floppy, ImageDrive, starts_with_volume};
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
    #[error("not a directory, a disk image or an archive")]
    NotMountable,
    #[error("it is {format}, which rundos does not read; {advice}")]
    Unread { format: &'static str, advice: &'static str },
    #[error("cannot read this {format}: {cause}")]
    Unsound { format: &'static str, cause: io::Error },
    #[error("not a FAT12 or FAT16 disk image: {0}")]
    NotFat(String),
    #[error(
        "the image is damaged: {0}; repair a copy with fsck.fat, or add ,ro to read what is left"
    )]
    Damaged(String),
    #[error("the image is in use, and can be shared only if every user mounts it with ,ro")]
    InUse,
}

impl MountError {
    pub(crate) fn unsound(format: &'static str) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Unsound { format, cause }
    }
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
    let metadata = watch.real().metadata()?;
    if !metadata.is_file() {
        return Err(MountError::NotMountable);
    }
    options.workspace.note_mode(metadata.mode());
    let file = File::open(watch.real())?;
    let image = |floppy: Option<Floppy>| {
        let read_only = options.read_only || floppy.is_some();
        let disk = Disk::open(path, watch, read_only, Rc::clone(&options.workspace))?;
        Ok::<Box<dyn Drive>, _>(Box::new(ImageDrive::new(disk.holding(floppy), options)?))
    };
    match container::identify(&file) {
        // A FAT volume has anything at the place of a CD's signature, even a CD image.
        Container::Iso if starts_with_volume(&file) => image(None),
        kind @ (Container::Zip | Container::Program | Container::Iso) => {
            Ok(Box::new(ArchiveDrive::new(path, file, kind, options)?))
        }
        kind => image(Floppy::read(&file, kind)?).map_err(|error| match error {
            MountError::NotFat(_) => container::refusal(&file).unwrap_or(error),
            _ => error,
        }),
    }
}

/// The workspace's own drive, which is made on the host when it is first used.
pub fn mount_scratch(options: MountOptions) -> Result<Box<dyn Drive>, MountError> {
    let store = Store::scratch(Rc::clone(&options.workspace));
    let other_text = options.other_text.min(OtherText::Chosen);
    let options = MountOptions { crlf: Vec::new(), other_text, ..options };
    Ok(Box::new(HostDrive::new(store, options)?))
}
