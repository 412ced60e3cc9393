//! An ImageDisk image after its signature.

#![no_main]

use rundos_fuzz::disk::read_container;

libfuzzer_sys::fuzz_target!(|rest: &[u8]| read_container(b"IMD ", rest));
