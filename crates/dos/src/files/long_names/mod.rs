//! Functions 71xxh, as Windows 95 has them.
//!
//! A long name is turned into its 8.3 alias as the path is read, so the rest of the kernel never
//! sees one. The calls that differ from the old ones in nothing else share their methods.

mod details;
mod paths;
mod search;

pub(super) use search::LongSearches;
