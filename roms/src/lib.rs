//! Internal to rundos: ROM stubs, fonts and code pages.

mod code_page;

pub use code_page::{CodePage, unaccented};
