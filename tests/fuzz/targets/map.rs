//! A linker's map. The program that it belongs to may follow, after a zero byte.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut parts = input.splitn(2, |&byte| byte == 0);
    let (text, program) = (String::from_utf8_lossy(parts.next().unwrap()), parts.next());
    if let Ok(info) = rundos_symbols::read_map(&text, program) {
        rundos_fuzz::symbols::check(&info, program.unwrap_or_default());
    }
});
