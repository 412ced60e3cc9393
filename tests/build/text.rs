//! Sources as a tool is shown them, and the hints for text that it may have misread.

use crate::*;

/// Probe code that writes the text of a file to SEEN.BIN.
fn save_as_seen(name: &str) -> String {
    read(name) + UP_TO_CTRL_Z + &save("seen.bin")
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
    assert_eq!(shown(&["--build"], "a.xyz", "é".as_bytes()).0, b"\x82");
    assert_eq!(shown(&["--crlf", "auto"], "a.xyz", b"a\n").0, b"a\r\n");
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
        ("copy a.c+a.c b.c", b"\x82\r\n\x82\r\n"),
    ] {
        let scratch = Scratch::new();
        scratch.write("a.c", "é\n").write("t.bat", format!("{lines}\np"));
        build(scratch.probe("p.com", &save_as_seen("b.c")), &["t"]);
        assert_eq!(scratch.read("seen.bin"), seen, "{lines}");
    }
}

#[test]
fn only_a_failure_after_text_that_had_no_trial_gets_a_hint() {
    let scratch = Scratch::new();
    scratch.write("a.c", "a\n").write("a.txt", "a\n").write("dos.txt", "a\r\nb\n");
    scratch.write("wide.c", "a\0\n\0");
    let said = |args: &[&str], name: &str| {
        scratch.probe("p.com", &(read(name) + "DOS 4C01h")).run(args).stderr
    };
    assert!(said(&["p"], "a.txt").contains("--crlf '*.txt'"));
    assert!(said(&["p"], "wide.c").contains("byte-order mark"));
    assert_eq!(said(&["p"], "a.c") + &said(&["p"], "dos.txt"), "");
    assert_eq!(
        said(&["--crlf", "none", "p"], "a.txt") + &said(&["--crlf", "auto", "p"], "a.txt"),
        ""
    );
    assert_eq!(scratch.probe("p.com", &read("a.txt")).run(&["p"]).stderr, "");
    assert_eq!(scratch.run(&["-c", "find \"x\" a.txt"]).stderr, "");
}

#[test]
fn a_tool_that_rewrites_a_source_keeps_its_characters() {
    let rewrite = |from: &str, to: &str| read(from) + UP_TO_CTRL_Z + &save(to);
    let swap = "del a.c\nren b.c a.c";
    for (text, probe, after, status) in [
        ("© é 日\n", rewrite("a.c", "a.c"), "", 0),
        ("é\n", rewrite("a.c", "a.c"), "", 0),
        ("é\n", rewrite("a.c", "b.c"), swap, 0),
        ("© é 日\n", rewrite("a.c", "b.c"), swap, 125),
        ("© é 日\n", rewrite("a.c", "b.c"), "del a.c", 125),
        ("© é 日\n", String::new(), "type a.c>b.c\ncopy b.c a.c", 125),
    ] {
        let scratch = Scratch::new();
        scratch.write("a.c", text).write("t.bat", format!("p\n{after}")).probe("p.com", &probe);
        let outcome = build(&scratch, &["t"]);
        let kept = String::from_utf8(scratch.read("a.c")).unwrap().replace('\r', "");
        assert_eq!((outcome.status, &kept[..]), (status, text), "{after}: {outcome:?}");
        assert_eq!(names_in(scratch.path("")), ["a.c", "p.com", "t.bat"]);
    }
}

#[test]
fn an_editor_saves_the_characters_that_it_was_given() {
    for text in ["© é 日\r\n", "é\r\n"] {
        let scratch = Scratch::new();
        let edit = read("a.c")
            + UP_TO_CTRL_Z
            + "VALUE 'ready', 0\n DOS 0800h\n mov [buf+99], al
            mov bx, [h1]\n mov byte [buf+bx], '!'\n inc word [h1]\n"
            + &save("a.c");
        scratch.write("a.c", text).probe("p.com", &edit);
        let mut editor = start_waiting(&scratch, &["p"]);
        std::io::Write::write_all(editor.stdin.as_mut().unwrap(), b"x").unwrap();
        assert!(editor.wait().unwrap().success());
        assert_eq!(scratch.read("a.c"), format!("{text}!").as_bytes());
    }
}

#[test]
fn a_source_may_be_deleted_once_it_is_compiled() {
    let scratch = Scratch::new();
    scratch.write("a.c", "日\n").write("t.bat", "p\ndel a.c");
    scratch.probe("p.com", &(read("a.c") + &make_file("a.obj", "code")));
    assert_eq!(build(&scratch, &["t"]).status, 0);
    assert_eq!(names_in(scratch.path("")), ["a.obj", "p.com", "t.bat"]);
}

#[test]
fn a_host_path_that_the_program_took_for_a_switch_gets_a_hint() {
    let scratch = Scratch::new();
    scratch.write("src/hi.asm", "").probe("deaf.com", "").probe("able.com", &read("src/hi.asm"));
    assert!(scratch.run(&["deaf", "src/hi.asm;"]).stderr.contains("--build"));
    assert_eq!(scratch.run(&["able", "src/hi.asm;"]).stderr, "");
}
