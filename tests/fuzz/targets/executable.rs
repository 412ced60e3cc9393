//! A .COM or .EXE file, which is loaded and started.

#![no_main]

use rundos_fuzz::guest;

libfuzzer_sys::fuzz_target!(|program: &[u8]| {
    guest::run(&guest::config("C:\\P.EXE", " A.TXT"), &[("P.EXE", program)], 10_000);
});
