//! Names that are no 8.3 names: exact host names, cut names, long names and temporary names.

use std::collections::BTreeSet;
use std::process::Command;

use crate::probes::check;
use crate::support::{Scratch, tool};

/// Makes the call `ax` on the path in its command tail, and prints the outcome.
fn caller(scratch: &Scratch, name: &str, ax: &str) {
    let call = format!(
        r#"mov bl, [80h]
        xor bh, bh
        mov [81h+bx], bh
        STR di, "RENAMED"
        DOS {ax}, 0, 0, 82h
        CHECK "call""#
    );
    scratch.probe(name, &call);
}

fn listing(scratch: &Scratch, directory: &str) -> BTreeSet<String> {
    let entries = std::fs::read_dir(scratch.path(directory)).unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

#[test]
fn an_exact_host_name_means_that_file() {
    let scratch = Scratch::new();
    caller(&scratch, "delete.com", "4100h");
    let awkward = ["in.txt.out", "report2024.txt", ".profile", "a+b.c", "two words.c", "in.text"];
    let bystanders = ["in.txt", "report20.txt", "profile", "in.tex"];
    for name in awkward.iter().chain(&bystanders) {
        scratch.write(&format!("source-files/{name}"), name);
    }
    for name in awkward {
        let outcome = scratch.run(&["delete", &format!(r"source-files\{name}")]);
        assert_eq!(outcome.stdout, "call: ok\n", "{name}");
    }
    assert_eq!(listing(&scratch, "source-files"), bystanders.map(String::from).into());
}

#[test]
fn a_cut_name_destroys_no_other_file() {
    let scratch = Scratch::new();
    scratch.write("report20.txt", "precious").write("source-f/a.c", "precious");
    for ax in ["3D01h", "4100h", "5600h"] {
        caller(&scratch, "call.com", ax);
        for path in ["report2024.txt", "report20.txt2", r"source-files\a.c"] {
            let outcome = scratch.run(&["call", path]);
            assert_eq!(outcome.stdout, "call: error 0002\n", "{ax} {path}");
            assert!(outcome.stderr.contains("left alone"), "{outcome:?}");
        }
    }
    let update = r#"PATH 3D02h, "REPORT2024.TXT"
        KEEP h1
        DOS 3F00h, [h1], 4, buf
        TEXT "read", buf
        DOS 4000h, [h1], 0, buf
        CHECK "write""#;
    let outcome = scratch.probe("update.com", update).run(&["update"]);
    assert_eq!(outcome.stdout, "read: prec\nwrite: error 0005\n");
    for line in [
        "echo x> report2024.txt",
        "del report2024.txt",
        "del source-files\\*.c",
        "echo x> source-files\\a.c",
    ] {
        scratch.run(&["-c", line]);
    }
    assert_eq!([scratch.read("report20.txt"), scratch.read("source-f/a.c")], [b"precious"; 2]);

    caller(&scratch, "read.com", "3D00h");
    assert_eq!(scratch.run(&["read", "report2024.txt"]).stdout, "call: ok\n");
}

#[test]
fn a_file_that_was_made_under_a_cut_name_answers_to_it() {
    let scratch = Scratch::new();
    let lines =
        "echo one> main_program.obj\r\necho two> main_program.obj\r\necho 3> main_process.obj";
    scratch.write("go.bat", lines).run(&["go"]);
    assert_eq!(scratch.read("main_pro.obj"), b"two\r\n");
    assert_eq!(scratch.read("main_process.obj"), b"3\r\n");
}

#[test]
fn a_new_file_keeps_its_long_name_if_the_cut_one_is_taken() {
    let scratch = Scratch::new();
    let calls = r#"TOUCH "HIGHSCORES.DAT"
        TOUCH "savegames\slot1.dat"
        CHECK "slot""#;
    scratch.write("highscor.dat", "old").write("savegame/slot0.dat", "").probe("game.com", calls);
    for _ in 0..2 {
        assert_eq!(scratch.run(&["game"]).stdout, "slot: ok\n");
    }
    assert_eq!([scratch.read("highscor.dat"), scratch.read("highscores.dat")], [&b"old"[..], b""]);
}

#[test]
fn a_program_that_moves_or_renames_a_file_keeps_its_long_name() {
    let scratch = Scratch::new();
    let calls = r#"STR di, "D\LONGNA~1.TXT"
        PATH 5600h, "LONGNA~1.TXT"
        STR dx, 0, "????????DOC", 0, 0, 0, 0, 0, "????????OLD"
        DOS 1700h"#;
    scratch.write("long name.txt", "a").write("long letter.doc", "b").write("d/x", "");
    scratch.probe("p.com", calls).run(&["p"]);
    assert_eq!([scratch.read("d/long name.txt"), scratch.read("long letter.old")], [b"a", b"b"]);
}

#[test]
fn of_names_that_differ_in_case_the_exact_one_is_meant() {
    let scratch = Scratch::new();
    for ax in ["4100h", "7141h"] {
        caller(scratch.write("d/Makefile", "").write("d/makefile", ""), "delete.com", ax);
        scratch.run(&["--long-names", "delete", r"d\Makefile"]);
        assert_eq!(listing(&scratch, "d"), ["makefile".to_owned()].into(), "{ax}");
    }
}

#[test]
fn a_default_fcb_means_the_file_that_the_argument_named() {
    let scratch = Scratch::new();
    let bystanders = ["in.txt", "report20.txt"];
    for name in bystanders {
        scratch.write(name, "precious");
    }
    let write = "DOS 0F00h, 0, 0, 5Ch\nDOS 1500h";
    for calls in ["DOS 1300h, 0, 0, 5Ch", "DOS 1600h, 0, 0, 5Ch", write] {
        scratch.probe("fcb.com", calls);
        for name in ["in.txt.out", "report2024.txt"] {
            scratch.run(&["fcb", name]);
            scratch.write(name, "old").run(&["fcb", name]);
            assert_ne!(std::fs::read(scratch.path(name)).ok(), Some(b"old".into()), "{calls}");
            std::fs::remove_file(scratch.path(name)).ok();
        }
    }
    assert_eq!(bystanders.map(|name| scratch.read(name)), [b"precious"; 2]);
}

#[test]
fn a_pattern_deletes_nothing_by_its_alias_alone() {
    let scratch = Scratch::new();
    for name in ["d/notes.docx", "d/long letter.doc", "d/a.doc"] {
        scratch.write(name, "");
    }
    let delete = r#"PATH 3B00h, "D"
        STR dx, 3, "????????DOC"
        DOS 1300h"#;
    scratch.probe("delete.com", delete).run(&["delete"]);
    assert_eq!(listing(&scratch, "d"), ["notes.docx".to_owned()].into());
}

#[test]
fn the_old_calls_keep_a_long_name_if_asked_to() {
    let scratch = Scratch::new();
    scratch.write("d/main_pro.obj", "precious");
    let calls = r#"PATH 3B00h, "D"
        TOUCH "main_program.obj"
        TOUCH "PADDED  .C  "
        TOUCH "in.txt.out"
        PATH 3900h, "object-files"
        STR di, "object-files\second name.obj"
        PATH 5600h, "in.txt.out"
        PATH 4100h, "main_process.obj"
        CHECK "delete""#;
    let outcome = scratch.probe("make.com", calls).run(&["--long-names", "make"]);
    assert_eq!(outcome.stdout, "delete: error 0002\n");
    let made = ["main_pro.obj", "main_program.obj", "object-files", "padded.c"];
    assert_eq!(listing(&scratch, "d"), made.map(String::from).into());
    assert_eq!(listing(&scratch, "d/object-files"), ["second name.obj".to_owned()].into());
    assert_eq!(scratch.read("d/main_pro.obj"), b"precious");
}

#[test]
fn long_name_calls_are_absent_unless_asked_for() {
    let calls = r#"PATH 7139h, "long directory"
        CHECK "mkdir""#;
    assert_eq!(Scratch::new().probe("p.com", calls).run(&["p"]).stdout, "mkdir: error 7100\n");
}

#[test]
fn long_name_calls_on_a_host_directory() {
    let (scratch, recorded) =
        check("longnames", &["--long-names", "--record", "../run.rec"], |_| {});
    let left = [".profile", "Makefile", "ReadMe.txt", "notes.docx"];
    assert_eq!(listing(&scratch, "Source Files"), left.map(String::from).into());
    assert_eq!(
        scratch.command(&["--replay", "../run.rec"]).output().unwrap().stdout,
        recorded.bytes
    );
}

#[test]
fn long_name_calls_on_an_image() {
    let options = ["--long-names", "--drive", "A=../a.img", "--cwd", r"A:\", "--env", r"PATH=C:\"];
    let (scratch, _) = check("longnames", &options, |scratch| {
        tool(
            Command::new("mformat").args(["-C", "-f", "1440", "-i"]).arg(scratch.path("../a.img")),
        );
    });
    let image = scratch.path("../a.img");
    tool(Command::new("/usr/sbin/fsck.fat").arg("-n").arg(&image));
    let listed = tool(Command::new("mdir").args(["-b", "-i"]).arg(&image).arg("::Source Files"));
    assert!(String::from_utf8_lossy(&listed).contains("notes.docx"));
}

#[test]
fn runs_with_one_clock_get_different_temporary_names() {
    let scratch = Scratch::new();
    let make_and_delete = r#"mov word [buf], '.'
        DOS 5A00h, 0, 0, buf
        DOS 3E00h, [r_ax]
        DOS 4100h, 0, 0, buf
        TEXT "name", buf"#;
    scratch.probe("temp.com", make_and_delete);
    let name = |_| scratch.run(&["--clock", "1991-06-11T13:42:00", "temp"]).stdout;
    assert_eq!((0..4).map(name).collect::<BTreeSet<_>>().len(), 4);
}
