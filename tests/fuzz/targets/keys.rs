//! A key script, which is typed at the shell's prompt.

#![no_main]

use rundos_dos::Config;
use rundos_fuzz::guest;

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    let config = guest::config(guest::SHELL, "");
    match rundos_pc::parse_key_script(&String::from_utf8_lossy(script), config.code_page) {
        Ok(keys) => drop(guest::run(&Config { keys, ..config }, &[], 10_000)),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
