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
mod sharing;

pub use drive::*;
pub use host::write_pending;
pub use memory::MemoryDrive;
pub use mount::{MountError, MountOptions, mount};
pub use name::ShortName;
