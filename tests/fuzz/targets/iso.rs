//! A CD image from its sector 16 on.

#![no_main]

use rundos_fuzz::disk::read_container;

libfuzzer_sys::fuzz_target!(|rest: &[u8]| read_container(&[0; 16 * 2048], rest));
