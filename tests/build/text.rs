//! Sources as a tool is shown them, its output, and the hints for runs that are no builds.

use crate::*;

/// Probe code that reads a file.
fn read(name: &str) -> String {
    format!("PATH 3D00h, '{name}'\n DOS 3F00h, [r_ax], 200, buf\n")
}

/// Probe code that writes what it reads from a file to SEEN.BIN.
fn save_as_seen(name: &str) -> String {
    read(name) + "KEEP h1\n PATH 3C00h, 'seen.bin'\n DOS 4000h, [r_ax], [h1], buf\n"
}

/// The bytes that a program gets from a file.
fn shown(options: &[&str], name: &str, bytes: &[u8]) -> (Vec<u8>, String) {
    let scratch = Scratch::new();
    scratch.write(name, bytes).probe("p.com", &save_as_seen(name));
    let outcome = scratch.run(&[options, &["p"]].concat());
    assert_eq!(scratch.read(name), bytes);
    (scratch.read("seen.bin"), outcome.stderr)
}

#[test]
fn a_build_shows_sources_as_dos_text() {
    let wide: Vec<u8> = "\u{feff}é\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [&[u8]; 7] = [
        "é\n".as_bytes(),
        "é\r\n".as_bytes(),
        "é\r".as_bytes(),
        "\u{feff}é\n".as_bytes(),
        "e\u{301}\n".as_bytes(),
        b"\x82\n",
        &wide,
    ];
    for form in forms {
        assert_eq!(shown(&["--build"], "a.c", form), (b"\x82\r\n".to_vec(), String::new()));
    }
    assert_eq!(shown(&["--build"], "a.xyz", b"a\n").0, b"a\r\n");
    let (bytes, said) = shown(&["--build"], "a.c", "a\n€\n".as_bytes());
    assert!(bytes == b"a\r\n?\r\n" && said.contains("a.c: line 2 has '€'"), "{said}");
}

#[test]
fn data_is_shown_as_it_is() {
    let files: [(&str, &[u8]); 4] =
        [("a.bin", b"a\n"), ("a.c", b"a\n\0"), ("a.xyz", b"\x01\n"), ("a.xyz", b"a\r\nb\n")];
    for (name, bytes) in files {
        assert_eq!(shown(&["--build"], name, bytes).0, bytes);
    }
    let utf8 = "é\n".as_bytes();
    assert_eq!(shown(&["--build", "--crlf", "none"], "a.c", utf8).0, utf8);
    assert_eq!(shown(&["--crlf", "auto"], "a.c", utf8).0, "é\r\n".as_bytes());

    let scratch = Scratch::new();
    let own =
        "PATH 3C00h, 'own.c'\n STR dx, 10\n DOS 4000h, [r_ax], 1\n".to_owned() + &read("own.c");
    scratch.probe("p.com", &(own + "VALUE 'read', [r_ax]"));
    assert_eq!(build(&scratch, &["p"]).stdout, "read: 0001\n");
}

#[test]
fn a_binary_copy_keeps_the_bytes() {
    let text = "#!/bin/sh\necho é €\n";
    for options in [&["--build"][..], &["--crlf", "auto"], &["--crlf", "*.c"]] {
        for (line, copy, times) in [
            ("copy a.c out", "out/a.c", 1),
            ("copy /b a.c b.c", "b.c", 1),
            ("xcopy a.c out", "out/a.c", 1),
            ("move a.c old.c", "old.c", 1),
            ("copy /b a.c+old.c b.c", "b.c", 2),
            ("copy /b old.c+a.c", "old.c", 2),
        ] {
            let scratch = Scratch::new();
            scratch.write("a.c", text).write("old.c", text).write("out/x", "");
            let outcome = scratch.run(&[options, &["-c", line]].concat());
            assert_eq!((outcome.status, &outcome.stderr[..]), (0, ""), "{options:?} {line}");
            assert_eq!(scratch.read(copy), text.repeat(times).as_bytes(), "{options:?} {line}");
        }
    }
}

#[test]
fn a_copy_is_shown_as_its_source_is() {
    for (lines, seen) in [
        ("copy a.c b.c", &b"\x82\r\n"[..]),
        ("copy a.c t.c\ncopy t.c b.c", b"\x82\r\n"),
        ("copy a.c t.c\nmake\ncopy own.c b.c", b"\n"),
        ("copy a.c+a.c b.c", b"\x82\r\n\x82\r\n\x1A"),
    ] {
        let scratch = Scratch::new();
        scratch.write("a.c", "é\n").write("t.bat", format!("{lines}\np"));
        scratch.probe("make.com", "PATH 3C00h, 'own.c'\n STR dx, 10\n DOS 4000h, [r_ax], 1");
        build(scratch.probe("p.com", &save_as_seen("b.c")), &["t"]);
        assert_eq!(scratch.read("seen.bin"), seen, "{lines}");
    }
}

#[test]
fn only_a_program_that_reads_an_lf_source_gets_the_hint() {
    let scratch = Scratch::new();
    scratch.write("a.c", "a\n").write("a.txt", "a\n").write("dos.c", "a\r\nb\n");
    let is_hinted = |args: &[&str], probe: &str| {
        scratch.probe("p.com", probe).run(args).stderr.contains("--crlf")
    };
    assert!(is_hinted(&["p"], &read("a.c")));
    assert!(is_hinted(&["-c", "p < a.c"], "DOS 3F00h, 0, 9, buf"));
    assert!(is_hinted(&["p"], &(read("a.txt") + "DOS 4C01h")));
    assert!(!is_hinted(&["p"], &read("a.txt")));
    assert!(!is_hinted(&["p"], &(read("dos.c") + "DOS 4C01h")));
    assert!(!is_hinted(&["--crlf", "none", "p"], &read("a.c")));
    assert!(!is_hinted(&["--crlf", "auto", "p"], &read("a.c")));
    for line in ["type a.c", "copy a.c b.c", "echo x>>a.c"] {
        assert!(!is_hinted(&["-c", line], ""), "{line}");
    }
}

#[test]
fn a_host_path_that_the_program_took_for_a_switch_gets_a_hint() {
    let scratch = Scratch::new();
    scratch.write("src/hi.asm", "").probe("deaf.com", "").probe("able.com", &read("src/hi.asm"));
    assert!(scratch.run(&["deaf", "src/hi.asm;"]).stderr.contains("--build"));
    assert_eq!(scratch.run(&["able", "src/hi.asm;"]).stderr, "");
}

#[test]
fn errors_have_host_paths_also_in_a_replay() {
    let scratch = example_project();
    scratch.write("my sources/größe.src", "\noops\ninclude broken_header.inc\n");
    scratch.write("../headers/broken_header.inc", "oops\n");
    let compile = ["--record", "../r", "../tools/compile", "/I../headers", "my sources/größe.src"];
    let outcome = build(&scratch, &compile);
    let expected = "my sources/größe.src(2): error: no such statement\n\
        ../headers/broken_header.inc(1): error: no such statement\n";
    assert_eq!((outcome.status, &outcome.bytes[..]), (1, expected.as_bytes()));
    fs::remove_dir_all(scratch.path("my sources")).unwrap();
    let replayed = scratch.run(&["--replay", "../r"]);
    assert_eq!((replayed.status, replayed.bytes), (1, outcome.bytes));
}

#[test]
fn only_the_paths_of_files_that_were_used_change() {
    let scratch = Scratch::new();
    scratch.write("sub/used.h", "").write("sub/other.h", "").write("sub/data", "");
    let text = r"C:\SUB\USED.H:1: sub\used.h. (USED.H) SUB\OTHER.H UNUSED.H data ";
    let print = format!("STR dx, '{text}', 82h\n DOS 4000h, 2, {}", text.len() + 1);
    scratch.probe("p.com", &(read("sub/used.h") + &read("sub/data") + &print));
    let expected = r"sub/used.h:1: sub/used.h. (sub/used.h) SUB\OTHER.H UNUSED.H data é";
    assert_eq!(build(&scratch, &["p"]).stderr, expected);
}
