//! Internal to rundos: host directories and disk images as FAT drives.

mod drive;
mod handles;
mod host;
mod image;
mod locks;
mod memory;
mod mount;
mod name;
mod notices;
pub mod os;
mod scratch;
mod sharing;
mod usage;
mod workspace;

pub use drive::*;
pub use host::{is_alias_of, is_source, looks_like_alias, unicode_as_utf8, write_pending};
pub use memory::MemoryDrive;
pub use mount::{MountError, MountOptions, SCRATCH_DIRECTORY, mount, mount_scratch};
pub use name::ShortName;
pub use notices::printable;
pub use usage::{LfFile, Usage, UsedFile};
pub use workspace::{Pause, Workspace};
