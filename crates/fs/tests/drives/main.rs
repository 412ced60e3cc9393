//! The drives, through the `Drive` trait.

mod containers;
mod host_files;
mod host_names;
mod images;
mod random;
mod sharing;
mod support;
