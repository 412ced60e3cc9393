//! What the fuzz targets share.

pub mod disk;
pub mod guest;
pub mod seeds;
#[path = "../../../crates/symbols/tests/readers/soundness.rs"]
mod soundness;
pub mod symbols;
