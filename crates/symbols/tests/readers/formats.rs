use rundos_symbols::{
    Address, DebugInfo, Error, Language, Place, Register, TypeKind, Variable, read, read_separate,
};

use crate::{BORLAND, CODEVIEW, PAGE, assemble, ledger, loaded, with_dwarf};

fn declarations(
    info: &DebugInfo,
    variables: &[Variable],
    language: Language,
) -> Vec<(String, Place)> {
    let declare =
        |it: &Variable| (format!("{}: {}", it.name, info.types.spell(it.ty, language)), it.place);
    variables.iter().map(declare).collect()
}

fn members(info: &DebugInfo, name: &str) -> Vec<String> {
    let (_, ty) = info.types.iter().find(|(_, ty)| ty.name == name).unwrap();
    let TypeKind::Record { members, .. } = &ty.kind else { panic!("{ty:?}") };
    members
        .iter()
        .map(|it| format!("{} {} {}", it.offset, it.name, info.types[it.ty].size))
        .collect()
}

fn line_of(info: &DebugInfo, address: Address) -> (&str, u32) {
    info.line_at(address).map(|line| (&*info.files[line.file], line.number)).unwrap()
}

#[test]
fn every_version_of_both_makers_tells_the_same() {
    for version in BORLAND.into_iter().chain(CODEVIEW) {
        let info = read(&ledger(version), PAGE).expect(version);
        let functions = info
            .functions
            .iter()
            .map(|it| (&*it.name, it.is_far, it.span.start.region, line_of(&info, it.body()).1));
        let expected = [
            ("total", false, 0, 17),
            ("main", false, 0, 24),
            ("fee", true, 1, 7),
            ("tax", true, 2, 12),
        ];
        assert_eq!(functions.collect::<Vec<_>>(), expected, "{version}");
        let [total, main] = [0, 1].map(|index| &info.functions[index]);
        assert_eq!(info.types[total.returns].name, "long");
        assert_eq!(
            declarations(&info, &total.parameters, Language::C),
            [("e: struct entry *".into(), Place::Frame(4))]
        );
        let locals = [
            ("local: struct entry".into(), Place::Frame(-10)),
            ("distant: struct entry far *".into(), Place::Frame(-14)),
            ("result: int".into(), Place::Register(Register::General(6))),
        ];
        assert_eq!(declarations(&info, &main.locals, Language::C), locals, "{version}");
        assert_eq!(members(&info, "entry"), ["0 name 4", "4 amount 4", "8 next 2"], "{version}");
        let book = &info.find_global("book", None).unwrap().variable;
        assert_eq!(info.types.spell(book.ty, Language::C), "struct entry [2]");
        let Place::Static(at) = book.place else { panic!("{book:?}") };
        assert!(loaded(&ledger(version))[0x1000 + at.position() as usize..].starts_with(b"tea"));
        assert_eq!(info.find_lines("LEDGER.C", 11)[0].span.start, info.functions[3].body());
    }
}

#[test]
fn borland_information_may_be_in_a_file_of_its_own() {
    let (whole, stripped) = (ledger("BORLAND=3"), ledger("PLAIN"));
    assert_eq!(read_separate(&whole[stripped.len()..], &stripped, PAGE), read(&whole, PAGE));
    assert_eq!(read(&stripped, PAGE), Err(Error::NoSymbols));
}

#[test]
fn a_stub_says_where_its_overlay_is() {
    let program = ledger("BORLAND=3");
    let (info, mut memory) = (read(&program, PAGE).unwrap(), loaded(&program));
    let fee = &info.regions[1];
    assert_eq!(fee.base(0x1000, &memory), None);
    let signs = fee.signs(0x1000);
    memory[signs.start as usize..signs.end as usize].copy_from_slice(&[0x34, 0x12]);
    assert_eq!(fee.base(0x1000, &memory), Some(0x12340));
}

#[test]
fn pascal_has_nested_routines_variants_and_a_main_block() {
    let info = read_separate(&assemble("pascal", "PLAIN"), &[], PAGE).unwrap();
    let functions: Vec<_> = info.functions.iter().map(|it| (&*it.name, it.enclosing)).collect();
    assert_eq!(functions, [("ADD", Some(Address::new(0, 0x10))), ("TOTAL", None), ("main", None)]);
    let parameters = declarations(&info, &info.functions[1].parameters, Language::Pascal);
    assert_eq!(parameters, [("SUM: var Real".into(), Place::Frame(4))]);
    let rates = &info.find_global("Rates", None).unwrap().variable;
    assert_eq!(info.types.spell(rates.ty, Language::Pascal), "array[1..3] of TRATE");
    assert_eq!(members(&info, "TRATE"), ["0 NAME 4", "4 VALUE 6", "10 DAY 2", "10 LO 1"]);
}

#[test]
fn djgpp_has_lines_in_coff_or_in_stabs() {
    let info = read(&assemble("djgpp", "PLAIN"), PAGE).unwrap();
    let lines =
        [0x1000, 0x1004, 0x101F, 0x1020, 0x102F].map(|at| line_of(&info, Address::at(0, at)));
    assert_eq!(lines, [("old.c", 10), ("old.c", 11), ("old.c", 13), ("new.c", 30), ("new.c", 31)]);
    let starts = ["main", "helper", "a_long_name"].map(|name| info.find(name).unwrap().position());
    assert_eq!((starts, info.is_32_bit), ([0x1000, 0x1020, 0x1030], true));
}

#[test]
fn the_objects_of_a_watcom_program_are_found_by_their_fixups() {
    let info = read(&assemble("watcom", "PLAIN"), PAGE).unwrap();
    assert_eq!(line_of(&info, info.find_function("main").unwrap().body()), ("main.c", 5));
    assert_eq!(info.find("count"), Some(Address::at(2, 0x20)));
    let mut memory = vec![0; 0x8000];
    let bases = |memory: &[u8]| [1, 2].map(|object| info.regions[object].base(0, memory));
    for (at, address) in [(0x3004, 0x3010u32), (0x3008, 0x5020), (0x300C, 0x3030)] {
        assert_eq!(bases(&memory), [None, None]);
        memory[at..at + 4].copy_from_slice(&address.to_le_bytes());
    }
    assert_eq!(bases(&memory), [Some(0x3000), Some(0x5000)]);
}

#[test]
fn dwarf_has_functions_lines_and_types() {
    let info = read(&with_dwarf(), PAGE).unwrap();
    let total = info.find_function("total").unwrap();
    assert_eq!(
        (line_of(&info, total.body()), &*info.types[total.returns].name),
        (("ledger.c", 17), "long")
    );
    assert_eq!(members(&info, "entry"), ["0 name 4", "4 amount 4", "8 next 2"]);
    assert_eq!(info.types[info.find_global("book", None).unwrap().variable.ty].size, 20);
}

#[test]
fn unknown_and_damaged_information_is_named_so() {
    let message = |program: &[u8]| read(program, PAGE).unwrap_err().to_string();
    let (start, mut program) = (ledger("PLAIN").len(), ledger("BORLAND=3"));
    assert!(message(&program[..program.len() - 200]).contains("is damaged"));
    program[start + 3] = 9;
    assert!(message(&program).ends_with("unknown format (Borland 9.08)"));
    let mut program = ledger("CODEVIEW=9");
    let signature = program.windows(4).position(|it| it == b"NB09").unwrap();
    program[signature + 3] = b'4';
    assert!(message(&program).ends_with("unknown format (CodeView NB04)"));
}
