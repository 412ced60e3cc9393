//! How Rust runs as DOS: the machine, its traps, and services that wait for guest code.

mod extension;
mod guest_memory;
mod journal;
mod machine;
pub mod resident;
mod service;
mod state;
mod traps;
mod world;

pub use extension::*;
pub use machine::{Exit, ExitKind, Machine, Outcome};
pub use service::{Dos, Entry, Stack};
pub(crate) use traps::VECTORS;
pub use world::*;
