//! Each reader, on the files that the sources in `tests/symbols` assemble to.

mod formats;
mod fuzz;
mod maps;
mod soundness;

use std::collections::HashMap;
use std::process::Command;

use rundos_roms::CodePage;
use rundos_symbols::elf::{Placement, Source};
use rundos_symbols::{Address, DebugInfo};

const PAGE: CodePage = CodePage::Us437;
const BORLAND: [&str; 3] = ["BORLAND=2", "BORLAND=3", "BORLAND=4"];
const CODEVIEW: [&str; 4] = ["CODEVIEW=0", "CODEVIEW=2", "CODEVIEW=5", "CODEVIEW=9"];

fn assemble(name: &str, definition: &str) -> Vec<u8> {
    let target = tempfile::NamedTempFile::new().unwrap();
    let mut nasm = Command::new("nasm");
    nasm.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/symbols"));
    nasm.args([&format!("{name}.asm"), "-D", definition, "-o"]).arg(target.path());
    assert!(nasm.status().unwrap().success());
    std::fs::read(target).unwrap()
}

fn ledger(definition: &str) -> Vec<u8> {
    assemble("ledger", definition)
}

/// Memory with the program's image at 1000h.
fn loaded(program: &[u8]) -> Vec<u8> {
    [&[0; 0x1000][..], &program[32..]].concat()
}

fn elf(info: &DebugInfo, origin: u32) -> Vec<u8> {
    let source = Source {
        info,
        placement: &Placement::new(info, origin),
        paths: &vec!["ledger.c".to_owned(); info.files.len()],
        spellings: &HashMap::new(),
        image: &[],
        end: Address::default(),
        surroundings: &[],
    };
    source.to_elf().unwrap()
}

/// DWARF as Watcom's linker appends it. Our own writer stands in for its compiler.
fn with_dwarf() -> Vec<u8> {
    let elf = elf(&rundos_symbols::read(&ledger("BORLAND=3"), PAGE).unwrap(), 0);
    let size = (elf.len() as u32 + 16).to_le_bytes();
    [&ledger("PLAIN")[..], &elf, b"TIS\0", &[0; 8], &size].concat()
}
