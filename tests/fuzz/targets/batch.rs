//! A batch file, which the shell runs.

#![no_main]

use rundos_fuzz::guest;

libfuzzer_sys::fuzz_target!(|batch: &[u8]| {
    guest::run(&guest::config(guest::SHELL, " /C B.BAT A.TXT SUB"), &[("B.BAT", batch)], 10_000);
});
