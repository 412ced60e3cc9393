//! Internal to rundos: host directories and disk images as FAT drives.

mod board;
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
mod site;
pub mod text;
mod usage;
mod workspace;

pub use drive::*;
pub use host::time::{packed, time_zone};
pub use host::{OtherText, is_alias_of, is_source, looks_like_alias, write_pending};
pub use memory::MemoryDrive;
pub use mount::{MountError, MountOptions, SCRATCH_DIRECTORY, mount, mount_scratch};
pub use name::ShortName;
pub use notices::printable;
pub use usage::{Recoded, Suspect, Suspicion, Usage, UsedFile};
pub use workspace::{Pause, Workspace};
