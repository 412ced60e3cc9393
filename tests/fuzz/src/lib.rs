//! What the fuzz targets share.

pub mod disk;
pub mod guest;
pub mod seeds;
pub mod symbols;
