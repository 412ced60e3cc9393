//! What must hold of any debug information that a reader accepts.

use std::collections::HashMap;

use rundos_roms::CodePage;
use rundos_symbols::elf::{Placement, Source};
use rundos_symbols::{Address, DebugInfo, Language};

pub const PAGE: CodePage = CodePage::Us437;
const ORIGIN: u32 = 0x1000;

/// Reads a program, or else a file that has only symbols.
pub fn check_file(file: &[u8]) {
    rundos_symbols::is_32_bit(file);
    let info = rundos_symbols::read(file, PAGE);
    if let Ok(info) = info.or_else(|_| rundos_symbols::read_separate(file, &[], PAGE)) {
        check(&info, file);
    }
}

/// Any bytes will do as `memory`, where code and the state of overlays are looked up.
pub fn check(info: &DebugInfo, memory: &[u8]) {
    crate::soundness::check_tables(info);
    for region in &info.regions {
        region.base(0, memory);
        region.signs(ORIGIN);
    }
    for label in &info.labels {
        assert!(info.find(&label.name).is_some() && !label.name.contains(char::is_control));
        assert!(usize::from(label.address.region) < info.regions.len());
        info.line_at(label.address);
        info.language_at(label.address);
    }
    for function in &info.functions {
        let mut locals = function.locals_at(function.body());
        assert!(!locals.any(|local| local.name.contains(char::is_control)));
    }
    for (id, _) in info.types.iter() {
        info.types.resolve(id);
        for language in [Language::C, Language::Pascal] {
            assert!(!info.types.spell(id, language).contains(char::is_control));
        }
    }
    to_elf(info, ORIGIN, memory);
}

/// The file that GDB would get.
pub fn to_elf(info: &DebugInfo, origin: u32, image: &[u8]) -> Vec<u8> {
    let source = Source {
        info,
        placement: &Placement::new(info, origin),
        paths: &vec!["source.c".to_owned(); info.files.len()],
        spellings: &HashMap::new(),
        image,
        end: Address::default(),
        surroundings: &[],
    };
    source.to_elf().unwrap()
}
