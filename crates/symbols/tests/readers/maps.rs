use rundos_symbols::{Address, Error, read_map};

use crate::{ledger, loaded};

pub const MICROSOFT: &str = "
 Start  Stop   Length Name                   Class
 00000H 0004FH 00050H _TEXT                  CODE
 00052H 00061H 00010H _DATA                  DATA

 Origin   Group
 0005:0   DGROUP

  Address         Publics by Name

 0000:9876  Abs  __acrtmsg
 0005:0004       _count
 0000:0010       _main
 0000:0030       _puts

  Address         Publics by Value

 0000:0010       _main
 0000:0030       _puts
 0005:0004       _count

Line numbers for HELLO.OBJ(src\\hello.c) segment _TEXT

     3 0000:0010     5 0000:001B

Program entry point at 0000:0040";

pub const BORLAND: &str = "
 Start  Stop   Length Name               Class

 00000H 0003FH 00040H _TEXT              CODE

Detailed map of segments

 0000:0000 0040 C=CODE   S=_TEXT          G=(none)  M=A.CPP      ACBP=28

  Address         Publics by Name

 0000:0020 idle  area(int,const char far*)
 0000:0000       IDLE
";

#[test]
fn reads_microsoft_maps() {
    let (map, at) = (read_map(MICROSOFT, None).unwrap(), |position| Address::at(0, position));
    assert_eq!(map.labels.len(), 3);
    assert_eq!(map.find("MAIN"), Some(at(0x10)));
    assert_eq!((map.find("__acrtmsg"), map.entry), (None, Some(at(0x40))));
    let names = [5, 0x2F, 0x52, 0x54, 0x62].map(|it| map.label_at(at(it)).map(|it| &*it.name));
    assert_eq!(names, [Some("_TEXT"), Some("_main"), Some("_DATA"), Some("_count"), None]);
    assert_eq!((map.line_at(at(0x20)).unwrap().number, map.line_at(at(0x31))), (5, None));
    assert_eq!(map.find_lines("HELLO.C", 4)[0].span.start, at(0x1B));
}

#[test]
fn reads_borland_maps() {
    let map = read_map(BORLAND, None).unwrap();
    let names: Vec<_> = map.labels.iter().map(|label| &label.name).collect();
    assert_eq!(names, ["IDLE", "area(int,const char far*)"]);
    assert_eq!(map.find("area"), Some(Address::new(0, 0x20)));
}

#[test]
fn other_files_are_refused() {
    assert_eq!(read_map("level 1\n", None), Err(Error::NotAMap));
}

/// The map of the overlaid program, with only what these tests ask about.
pub fn of_ledger(program: &[u8], rest: &str) -> String {
    let word = |at: usize| usize::from(u16::from_le_bytes([program[at], program[at + 1]]));
    let (start, size) = (word(14) * 16, word(16));
    let end = start + size - 1;
    format!(
        " {start:05X}H {end:05X}H {size:05X}H STACK STACK\n{rest}\nProgram entry point at 0000:0000"
    )
}

#[test]
fn a_map_of_another_build_does_not_fit() {
    let program = ledger("PLAIN");
    let map = of_ledger(&program, "");
    assert!(read_map(&map, Some(&program)).is_ok());
    let (mut grown, mut moved) = (program.clone(), program.clone());
    grown[4] += 1;
    grown.extend([0; 512]);
    moved[14] -= 1;
    let elsewhere = map.replace("0000:0000", "0000:0010");
    for (map, program, reason) in
        [(&elsewhere, &program, "starts at"), (&map, &grown, "add up"), (&map, &moved, "stack")]
    {
        let error = read_map(map, Some(program)).unwrap_err().to_string();
        assert!(
            error.starts_with("this map does not fit the program") && error.contains(reason),
            "{error}"
        );
    }
}

#[test]
fn a_map_places_the_overlays_of_link() {
    let program = ledger("CODEVIEW=0");
    let rest = " Overlay 1H
 00180H 0018AH 0000BH FEE_TEXT CODE
 Overlay 2H
 00180H 00189H 0000AH TAX_TEXT CODE
  Address Publics by Value
 0018:0000 Ovl _fee (1H)
 0018:0000 Ovl _tax (2H)
Line numbers for TAX.OBJ(tax.c) segment TAX_TEXT
 12 0018:0003";
    let map = read_map(&of_ledger(&program, rest), Some(&program)).unwrap();
    assert_eq!(
        ["fee", "tax"].map(|name| map.find(name)),
        [1, 2].map(|it| Some(Address::at(it, 0x180)))
    );
    assert_eq!(map.line_at(Address::at(2, 0x184)).unwrap().number, 12);
    let mut memory = loaded(&program);
    memory[0x1180..0x1189].copy_from_slice(b"\x55\x89\xE5\x8B\x46\x06\xD1\xE0\x5D");
    memory[0x1189] = 0xCB;
    assert_eq!([1, 2].map(|it| map.regions[it].base(0x1000, &memory)), [None, Some(0x1000)]);
}

#[test]
fn watcom_s_linker_has_a_layout_of_its_own() {
    let text = "Open Watcom Linker Version 2.0
        DGROUP                          0005:0000            00000020
        _TEXT       CODE     AUTO       0000:0010       00000040
        Module: hello.obj(hello.c)
        0000:0010+     main_
        0005:0004*     _count
        Entry point address: 0000:0030";
    let map = read_map(text, None).unwrap();
    let (main, count) = (Address::new(0, 0x10), Address::new(5, 4));
    assert_eq!((map.find("main"), map.find("count")), (Some(main), Some(count)));
    assert_eq!((map.data_segment, map.entry), (Some(5), Some(Address::new(0, 0x30))));
    assert_eq!(map.segment_at(main).map(|segment| segment.size), Some(0x40));
    let wide = read_map("WATCOM Linker\n0002:00000014 _count", None).unwrap();
    assert!(wide.is_32_bit && wide.find("count") == Some(Address::at(2, 0x14)));
}
