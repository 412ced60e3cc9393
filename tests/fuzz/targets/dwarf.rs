//! An ELF file with DWARF, as Watcom's linker appends it.

#![no_main]

use rundos_fuzz::seeds;
use rundos_fuzz::symbols::{PAGE, check_file, to_elf};

const TRAILER_SIZE: u32 = 16;

/// Our own writer stands in for a compiler.
fn add_seeds() {
    for (name, file) in seeds::of("borland") {
        if let Ok(info) = rundos_symbols::read(&file, PAGE) {
            seeds::add("dwarf", &name, &to_elf(&info, 0, &[]));
        }
    }
}

libfuzzer_sys::fuzz_target!(init: add_seeds(), |elf: &[u8]| {
    let size = elf.len() as u32 + TRAILER_SIZE;
    check_file(&[elf, b"TIS\0", &[0; 8], &size.to_le_bytes()].concat());
});
