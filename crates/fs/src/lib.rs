//! Internal to rundos: host directories, disk images and archives as FAT drives.

mod archive;
mod board;
mod container;
mod drive;
mod handles;
mod host;
mod image;
mod locks;
mod long_name;
mod memory;
mod mount;
mod name;
mod notices;
pub mod os;
mod pattern;
mod scratch;
mod sharing;
mod site;
mod table;
pub mod text;
mod usage;
mod watch;
mod workspace;

pub use drive::*;
pub use host::time::{packed, time_zone};
pub use host::{OtherText, is_alias_of, is_source, looks_like_alias, names_git, write_pending};
pub use long_name::{LetterCase, LongName, MAX_LONG_NAME};
pub use memory::MemoryDrive;
pub use mount::{MountError, MountOptions, SCRATCH_DIRECTORY, mount, mount_scratch};
pub use name::{ShortName, fill_field, is_name_character};
pub use notices::printable;
pub use pattern::{Leeway, Pattern, fill_template, has_wildcards, matches_glob, starred};
pub use table::MountTable;
pub use usage::{Recoded, Suspect, Suspicion, Usage, UsedFile};
pub use workspace::{Pause, Workspace};
