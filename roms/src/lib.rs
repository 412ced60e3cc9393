//! Internal to rundos: ROM stubs, fonts and code pages.

mod bios;
mod code_page;
pub mod dos;
mod font;
mod hex;

pub use bios::{BIOS_IRET, Bios, MOUSE_IDENTITY};
pub use code_page::{CodePage, unaccented};
pub use font::{FontHeight, font};
