//! How Rust runs as DOS: the machine, its traps, and services that wait for guest code.

pub(crate) mod journal;
pub(crate) mod kernel;
mod machine;
pub mod resident;
pub(crate) mod service;
mod world;

pub use machine::{Exit, ExitKind, Machine, Outcome};
pub(crate) use service::Dos;
pub use world::{NoObserver, Observer, World, XMS_AS_VECTOR};
