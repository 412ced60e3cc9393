//! Files, directories and drives, by handle and by FCB.

mod bios_disk;
mod directory;
mod disk;
mod fcb;
mod fcb_directory;
mod fcb_records;
mod handles;
mod letters;
mod open;
mod parse_name;
mod path;
mod search;
mod state;
mod transfer;

pub(crate) use bios_disk::Tracks;
pub(crate) use disk::Bpb;
pub use open::OpenTarget;
pub(crate) use parse_name::SKIP_SEPARATOR;
pub use path::{Location, split_drive};
pub(crate) use path::{MAX_PATH, Wildcards};
pub(crate) use state::State;
