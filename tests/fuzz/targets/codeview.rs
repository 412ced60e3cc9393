//! CodeView's debug information, from NB00 to NB09.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| rundos_fuzz::symbols::check_file(file));
