//! Borland's debug information, in a program or in a .TDS file.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| rundos_fuzz::symbols::check_file(file));
