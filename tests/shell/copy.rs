//! COPY.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use crate::*;

fn sources() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .write("a.txt", "a\x1AA")
        .write("b.txt", "b\x1AB")
        .write("a.ref", "r")
        .write("sub/x", "");
    scratch
}

#[test]
fn modes_and_concatenation_follow_ms_dos() {
    for (command, file, expected) in [
        ("copy a.txt out", "out", "a\x1AA"),
        ("copy /a a.txt out", "out", "a\x1A"),
        ("copy a.txt/a out/b", "out", "a"),
        ("copy a.txt out /a", "out", "a\x1AA\x1A"),
        ("copy a.txt+b.txt out", "out", "ab\x1A"),
        ("copy /b a.txt + b.txt out", "out", "a\x1AAb\x1AB"),
        ("copy a.txt/b+b.txt/a out/b", "out", "a\x1AAb"),
        ("copy a.txt+b.txt", "a.txt", "ab\x1A"),
        ("copy/b a.txt+missing+b.txt a.txt", "a.txt", "a\x1AAb\x1AB"),
        ("copy /b a.txt +,,", "a.txt", "a\x1AA"),
        ("copy *.txt out", "out", "ab\x1A"),
        ("copy *.txt out /b", "out", "a\x1AAb\x1AB"),
        ("copy a.txt+b.txt out /b", "out", "ab"),
        ("copy *.txt+*.ref *.prn", "a.prn", "ar\x1A"),
        ("copy *.txt x?y.b*", "xy.bxt", "b\x1AB"),
        ("copy /y *.txt sub", "sub/b.txt", "b\x1AB"),
        ("copy . sub\\", "sub/a.ref", "r"),
        ("copy sub\\x", "x", ""),
        ("copy nul a.txt", "a.txt", ""),
    ] {
        let scratch = sources();
        assert!(output(line(&scratch, command)).ends_with(" file(s) copied\n"), "{command}");
        assert_eq!(String::from_utf8(scratch.read(file)).unwrap(), expected, "{command}");
    }
}

#[test]
fn it_reports_what_it_did() {
    let scratch = sources();
    assert_eq!(
        output(line(&scratch, "copy *.txt *.bak")),
        "A.TXT\nB.TXT\n        2 file(s) copied\n"
    );
    assert_eq!(output(line(&scratch, "copy a.txt con")), "a        1 file(s) copied\n");
    assert_fails(line(&scratch, "copy missing out"), 1, "File not found - missing");
    assert_fails(line(&scratch, "copy a.txt b c"), 1, "Too many parameters");
    assert_fails(line(&scratch, "copy /q a.txt b"), 1, "Invalid switch - /Q");
}

#[test]
fn a_large_file_keeps_its_bytes_and_its_time() {
    let scratch = Scratch::new();
    let data: Vec<u8> = (0..200_000_u32).map(|number| (number % 251) as u8).collect();
    let then = UNIX_EPOCH + Duration::from_secs(676_647_720);
    fs::File::open(scratch.write("big", &data).path("big")).unwrap().set_modified(then).unwrap();
    output(line(&scratch, "copy big copy"));
    assert!(scratch.read("copy") == data);
    assert_eq!(fs::metadata(scratch.path("copy")).unwrap().modified().unwrap(), then);
    output(line(&scratch, "copy /b copy+,,"));
    assert!(fs::metadata(scratch.path("copy")).unwrap().modified().unwrap() > then);
}

#[test]
fn a_file_is_never_its_own_target() {
    let scratch = sources();
    assert_fails(line(&scratch, "copy a.txt sub\\..\\A.TXT"), 1, "cannot be copied onto itself");
    assert_fails(line(&scratch, "copy b.txt+a.txt a.txt"), 1, "also a later source");
    assert_eq!(scratch.run(&["--drive", "D=.", "-c", "copy a.txt d:"]).status, 1);
    assert_eq!(scratch.read("a.txt"), b"a\x1AA");
}
