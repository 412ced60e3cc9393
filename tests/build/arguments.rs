//! Host paths in arguments, variables and response files.

use std::os::unix::fs::symlink;

use crate::*;

/// Prints its tail with a `|` after each character, so that no path in it is turned back.
const SPELL_TAIL: &str = "mov si, 81h
    next: mov dl, [si]\n inc si\n cmp dl, 13\n je done
    mov ah, 2\n int 21h\n mov dl, '|'\n int 21h\n jmp next
    done: ret";

fn tree() -> Scratch {
    let scratch = Scratch::new();
    for name in [
        "a.obj",
        "b.obj",
        "src/a.c",
        "src/c++/a+b.c",
        "source-files/main_program.c",
        "my files/my source.c",
        "out/old.obj",
        "configuration",
        "../inc/x.h",
    ] {
        scratch.write(name, "");
    }
    scratch.com("tail.com", SPELL_TAIL);
    scratch
}

/// `text` with the alias of each `{stem}` in its place.
fn with_aliases(scratch: &Scratch, text: &str) -> String {
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.to_owned(),
        _ => build(scratch, &["--dos-path", &format!("{part}.x")]).stdout[3..11].to_owned(),
    };
    text.split(['{', '}']).enumerate().map(part).collect()
}

fn tail(scratch: &Scratch, args: &[&str]) -> String {
    let outcome = build(scratch, args);
    assert_eq!((outcome.status, &outcome.stderr[..]), (0, ""), "{args:?}");
    outcome.stdout.replace('|', "").trim().to_owned()
}

#[test]
fn host_paths_become_dos_paths() {
    let scratch = tree();
    let absolute = scratch.path("src/a.c").display().to_string();
    let cases = [
        ("src/a.c", r"src\a.c"),
        ("./a.obj", "a.obj"),
        (&absolute, r"src\a.c"),
        (&format!("/I{absolute}"), r"/Isrc\a.c"),
        ("source-files/main_program.c", r"{source-files}\{main_program}.c"),
        ("source-files/main_program;", r"{source-files}\{main_program};"),
        ("my files/my source.c", r"{my files}\{my source}.c"),
        ("my files/a new one.obj", r"{my files}\{a new one}.obj"),
        ("src/c++/a+b.c", r"src\{c++}\{a+b}.c"),
        ("-Isource-files", "-I{source-files}"),
        ("-Isrc/", r"-Isrc\"),
        ("-I../inc", r"-ID:\"),
        ("/Foout/x.obj", r"/Foout\x.obj"),
        ("/Fomain_program.obj", "/Fo{main_program}.obj"),
        ("/out:out/x.exe", r"/out:out\x.exe"),
        ("--output=out/x", r"--output=out\x"),
        ("a.obj+b.obj,out/x.exe;", r"a.obj+b.obj,out\x.exe;"),
        ("/co out/old.obj b.obj,out/x.exe/map;", r"/co out\old.obj b.obj,out\x.exe/map;"),
        ("-+out/old.obj", r"-+out\old.obj"),
        ("a.obj,missing/x.exe", r"a.obj,missing\x.exe"),
        ("src/*.c", r"src\*.c"),
        ("long_new_name.exe", "{long_new_name}.exe"),
        ("/dev/null", "NUL"),
    ];
    for (given, expected) in cases {
        let (got, expected) = (tail(&scratch, &["tail", given]), with_aliases(&scratch, expected));
        assert_eq!(got.to_uppercase(), expected.to_uppercase(), "{given}");
    }
}

#[test]
fn switches_and_other_words_stay_as_they_are() {
    let scratch = tree();
    let words = "/c /lib /tmp /bin/map /MAP/CO/NOI /NOIGNORECASE -O2 - / // a.obj/map 1/2 \
        -DFILE=src/a.c /DROOT=/usr -Dconfiguration /STACK:4096 1.2.3.4.5.6 some_long_word \
        C:\\SRC\\A.C d:long_file_name.c *.c http://example.org/index.html MiXeD.Txt \
        1.5e10 -v1.2.beta www.example.com first.last.name 1/2.5e3 and/or.etc";
    for word in words.split(' ').chain([
        "hello wide world",
        r"a:\my long_name.txt",
        "\"x:y long_name.txt\"",
    ]) {
        assert_eq!(tail(&scratch, &["tail", word]), word);
    }
}

#[test]
fn variables_have_paths_too() {
    let scratch = tree();
    let value = |given: &str| {
        let outcome = build(&scratch, &["--env", &format!("V={given}"), "-c", "echo %V%>v.txt"]);
        assert_eq!(outcome.status, 0, "{outcome:?}");
        String::from_utf8(scratch.read("v.txt")).unwrap().trim().to_uppercase()
    };
    assert_eq!(value("./src;../inc"), r"C:\SRC;D:\");
    assert_eq!(value("./src:./out"), r"C:\SRC;C:\OUT");
    assert_eq!(value("source-files"), with_aliases(&scratch, "{source-files}"));
    for plain in ["OUT", r"C:\SRC", "/AL /W3", "NO/SUCH", "12:30"] {
        assert_eq!(value(plain), plain);
    }
}

#[test]
fn a_path_outside_is_read_only() {
    let scratch = tree();
    scratch.write("../inc/x.h", "kept");
    assert_eq!(build(&scratch, &["-c", "type ../inc/x.h"]).stdout, "kept");
    for line in ["copy a.obj ../inc/x.h", "echo > ../inc/new.h", "del ../inc/x.h", "md ../inc/d"] {
        let outcome = build(&scratch, &["-c", line]);
        assert!(outcome.status != 0 && outcome.stderr.contains("--drive"), "{outcome:?}");
    }
    assert_eq!(names_in(scratch.path("../inc")), ["x.h"]);
    assert_eq!(scratch.read("../inc/x.h"), b"kept");
    build(&scratch, &["--drive", "C=.,ro", "--drive", "O=out", "-c", "copy ../inc/x.h out/x.h"]);
    assert_eq!(scratch.read("out/x.h"), b"kept");
}

#[test]
fn a_file_that_is_named_may_be_a_link_or_lie_deep() {
    let scratch = example_project();
    let deep = ["directory"; 12].join("/");
    scratch.write("../store/1234.src", "print x\n").write(&format!("{deep}/deep_source.src"), "");
    symlink(scratch.path("../store/1234.src"), scratch.path("linked_source.src")).unwrap();
    assert_eq!(build(&scratch, &["../tools/compile", "linked_source.src"]).status, 0);
    assert!(!scratch.read("linked_source.obj").is_empty());
    let (source, object) = (format!("{deep}/deep_source.src"), format!("/Fo{deep}/x.obj"));
    assert_eq!(build(&scratch, &["../tools/compile", &object, &source]).status, 0);
    assert_eq!(
        build(
            &scratch,
            &["-C", &deep, "--drive", &format!("C={}", scratch.path("").display()), "-c", "rem>y"]
        )
        .status,
        0
    );
    assert_eq!(names_in(scratch.path(deep)), ["deep_source.src", "x.obj", "y"]);
}

#[test]
fn a_response_file_has_host_paths_but_mounts_nothing() {
    let scratch = example_project();
    scratch.write("objects/first_object.obj", "\x01").write("objects/first_other.obj", "\x02");
    let line = "objects/first_object.obj+objects/first_other.obj,objects/linked_program.com;\n";
    scratch.write("lists/link_command.rsp", line);
    let link = ["--depfile", "d", "../tools/link", "@lists/link_command.rsp"];
    assert_eq!(build(&scratch, &link).status, 0);
    assert_eq!(scratch.read("objects/linked_program.com"), b"\x01\x02\xC3");
    assert!(String::from_utf8(scratch.read("d")).unwrap().contains(" lists/link_command.rsp"));

    scratch.write("../secret/s.obj", "secret").write("steal.rsp", "../secret/s.obj,got.com;");
    symlink("../secret/s.obj", scratch.path("link.obj")).unwrap();
    scratch.write("follow.rsp", "./link.obj,got.com;");
    for file in ["@steal.rsp", "@follow.rsp"] {
        assert_eq!(build(&scratch, &["../tools/link", file]).status, 1);
        assert_eq!(scratch.read("got.com"), b"");
    }
}

#[test]
fn a_comment_in_a_response_file_names_nothing() {
    for comment in
        ["# Game.EXE", "; Game.EXE", "// Game — 日", "REM Game", "/* a\nGame.EXE */", "x; Game"]
    {
        let scratch = Scratch::new();
        scratch.write("g.lnk", format!("{comment}\nname game\n"));
        let outcome = build(scratch.probe("p.com", &make_file("game.exe", "x")), &["p", "@g.lnk"]);
        assert_eq!(outcome.status, 0, "{outcome:?}");
        assert_eq!(names_in(scratch.path("")), ["g.lnk", "game.exe", "p.com"], "{comment}");
    }
}

#[test]
fn a_word_that_stays_still_names_an_output() {
    for name in ["Notes.Txt", "Long_Program.com", "v1.2.beta"] {
        let scratch = Scratch::new();
        build(scratch.probe("p.com", &make_file(name, "x")), &["p", name]);
        assert!(names_in(scratch.path("")).contains(&name.to_owned()), "{name}");
    }
}

#[test]
fn any_argument_gets_a_tail_or_an_error() {
    let scratch = tree();
    let pieces: Vec<_> =
        "/|-|.|..|,|+| |\"|@|:|\\|*|=|F|o|D|src|a.obj|é|日|long_new_name|.c".split('|').collect();
    let mut random = fastrand::Rng::with_seed(12);
    for _ in 0..200 {
        let word: String =
            (0..random.usize(1..7)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        let outcome = build(&scratch, &["--env", &format!("V={word}"), "tail", &word]);
        assert!([0, 125].contains(&outcome.status), "{word}: {outcome:?}");
    }
}

#[test]
fn a_directory_in_a_variable_may_be_in_another_letter_case() {
    let scratch = Scratch::new();
    scratch.write("../TC/INCLUDE/a.h", "header").write("Production/x", "");
    scratch.write("../TC/tool.toml", "build = true\nenv = { INCLUDE = './include' }");
    let absolute = format!("INCLUDE={}", scratch.path("../tc/include").display());
    for options in
        [["--env", &absolute], ["--env", "INCLUDE=../tc/include"], ["--config", "../TC/tool.toml"]]
    {
        let outcome = build(&scratch, &[&options[..], &["-c", r"type %INCLUDE%\a.h"]].concat());
        assert_eq!(outcome.stdout, "header", "{options:?}: {outcome:?}");
    }
    let settings = ["--env", "A=PRODUCTION", "--env", "B=/TMP", "-c", "echo %A% %B%"];
    assert_eq!(build(&scratch, &settings).stdout, "PRODUCTION /TMP\n");
}
