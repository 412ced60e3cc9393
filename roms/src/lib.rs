//! Internal to rundos: ROM stubs, fonts and code pages.

pub mod bios;
mod code_page;
pub mod dos;
mod double_byte;
mod font;
mod hex;

pub use code_page::{CodePage, unaccented};
pub use double_byte::Spelling;
pub use font::{FontHeight, font};
