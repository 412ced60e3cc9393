//! Files, directories and drives, by handle and by FCB.

mod bios_disk;
mod cuts;
mod directory;
mod disk;
mod entries;
mod fcb;
mod fcb_directory;
mod fcb_records;
mod handles;
mod letters;
mod location;
mod long_names;
mod names;
mod namesakes;
mod open;
mod open_calls;
mod parse_name;
mod path;
mod patterns;
mod resolve;
mod search;
mod server;
mod shell;
mod source_date;
mod state;
mod transfer;
mod views;

pub(crate) use bios_disk::Tracks;
pub(crate) use disk::Bpb;
pub use location::Location;
pub use open::OpenTarget;
pub(crate) use parse_name::SKIP_SEPARATOR;
pub use path::split_drive;
pub(crate) use path::{MAX_PATH, is_separator};
pub(crate) use resolve::{Purpose, Resolved};
pub(crate) use state::State;
