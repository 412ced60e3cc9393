//! The drives, through the `Drive` trait.

mod host_files;
mod host_names;
mod support;
