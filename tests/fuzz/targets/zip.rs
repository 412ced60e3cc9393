//! A ZIP file after its signature.

#![no_main]

use rundos_fuzz::disk::read_container;

libfuzzer_sys::fuzz_target!(|rest: &[u8]| read_container(b"PK\x03\x04", rest));
