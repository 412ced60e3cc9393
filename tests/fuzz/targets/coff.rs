//! DJGPP's COFF symbols, behind a stub.

#![no_main]

libfuzzer_sys::fuzz_target!(|file: &[u8]| rundos_fuzz::symbols::check_file(file));
