//! Internal to rundos: host directories and disk images as FAT drives.

mod drive;
mod name;

pub use drive::*;
pub use name::ShortName;
