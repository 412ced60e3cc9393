//! Host names that are no 8.3 names, and the files that a command must leave alone.

use crate::*;

const FILES: [&str; 12] = [
    "a+b.txt",
    "a.htm",
    "in.txt",
    "in.txt,v",
    "index.html",
    "longfile.txt",
    "my notes.txt",
    "out/main_parser.c",
    "out/x",
    "source-files/main_program.c",
    "x",
    "x.tar.gz",
];

/// Each file holds its own name.
fn tree() -> Scratch {
    let scratch = Scratch::new();
    FILES.iter().for_each(|name| _ = scratch.write(name, name));
    scratch
}

fn files_in(scratch: &Scratch, directory: &str) -> Vec<String> {
    let entries = std::fs::read_dir(scratch.path(directory)).unwrap().map(Result::unwrap);
    let each = entries.flat_map(|entry| {
        let name = format!("{directory}{}", entry.file_name().display());
        if entry.path().is_dir() { files_in(scratch, &format!("{name}/")) } else { vec![name] }
    });
    each.collect()
}

/// `-name` for each file that is gone, and `name=contents` for each that is new or changed.
fn changes(scratch: &Scratch) -> String {
    let present = files_in(scratch, "");
    let gone = FILES.iter().filter(|&&name| !present.iter().any(|own| own == name));
    let mut changes: Vec<_> = gone.map(|name| format!("-{name}")).collect();
    for name in &present {
        let text = String::from_utf8(scratch.read(name)).unwrap();
        if text != *name {
            changes.push(format!("{name}={}", text.trim_end()));
        }
    }
    changes.sort();
    changes.join(" ")
}

#[test]
fn no_command_touches_a_file_that_was_not_named() {
    for command in [
        "copy x in.txt.out",
        "copy x in.txt\\",
        "copy x out/b.txt",
        "copy in.txt *.*.bak",
        "echo a>in.txt.out",
        "echo a>>in.txt.out",
        "del in.txt.bak",
        "del in.txt+x",
        "del longfilename.txt",
        "del longfilename.*",
        "del *.txt.bak",
        "del \"\"",
        "del in.txt\\",
        "del out/p.c",
        "ren longfilename.txt y",
        "ren in.txt.old y",
        "ren x in.txt.new",
        "deltree /y longfilename.txt",
        "del *~",
        "del x.*.gz.*x",
        "copy *old.txt out",
        "move longfilename.txt out",
    ] {
        let scratch = tree();
        let outcome = line(&scratch, command);
        assert!(outcome.status != 0 && !outcome.stderr.is_empty(), "{command}: {outcome:?}");
        assert_eq!(changes(&scratch), "", "{command}");
    }
    assert_fails(
        line(&tree(), "copy x in.txt.out"),
        1,
        "in.txt.out, which is no 8.3 name; try --long-names",
    );
}

#[test]
fn only_what_was_named_changes_and_it_keeps_its_name() {
    let program = "source-files/main_program.c";
    let (copied, moved) = (
        format!("out/main_program.c={program}"),
        format!("-{program} out/main_program.c={program}"),
    );
    for (command, expected) in [
        ("del *file.txt", "-longfile.txt"),
        ("del \"*,v\"", "-in.txt,v"),
        ("del x.*", "-x"),
        ("del *.tar.gz", "-x.tar.gz"),
        ("for %%f in (*file.txt *.htm) do del %%f", "-a.htm -longfile.txt"),
        ("deltree /y *files", "-source-files/main_program.c"),
        ("copy *.htm out", "out/a.htm=a.htm"),
        ("copy *file.txt *_old.*", "longfile_old.txt=longfile.txt"),
        ("ren *file.txt *.old", "-longfile.txt longfile.old=longfile.txt"),
        ("ren *.html *.HT", "-index.html index.ht=index.html"),
        ("ren my*.* *.doc", "-my notes.txt my notes.doc=my notes.txt"),
        ("copy source-files\\*.c out", &copied),
        ("xcopy source-files out", &copied),
        ("move source-files\\*.c out", &moved),
        ("move source-files\\*.c d:", &moved),
        ("cd source-files\nfor %%f in (*.c) do move %%f \\out\\%%f", &moved),
        ("xcopy /s *program.c d:", &format!("out/{program}={program}")),
        ("copy x longfilename.txt", "longfilename.txt=x"),
        ("move x longfilename.txt", "-x longfilename.txt=x"),
        ("echo a>>longfilename.txt", "longfilename.txt=a"),
    ] {
        let scratch = tree();
        let outcome = scratch.write("../t.bat", command).run(&["--drive", "D=out", "../t.bat"]);
        assert_eq!(
            (outcome.status, &changes(&scratch)[..]),
            (0, expected),
            "{command}: {outcome:?}"
        );
    }
}

#[test]
fn a_name_that_dos_cannot_spell_is_kept_too() {
    let names = ["12:30.log", "Makefile", "aux.c", "makefile", "日本.txt"];
    for command in ["copy s o", "xcopy s o", "move s\\*.* o"] {
        let scratch = Scratch::new();
        names.iter().for_each(|name| _ = scratch.write(&format!("s/{name}"), name));
        output(line(scratch.write("o/中文.txt", "other"), command));
        assert_eq!(names.map(|name| scratch.read(&format!("o/{name}"))), names.map(Vec::from));
        assert_eq!(scratch.read("o/中文.txt"), b"other");
    }
}

#[test]
fn a_batch_file_does_no_harm_after_it_has_failed_to_change_its_place() {
    for (change, goes_on) in [
        ("cd ..\\obj", false),
        ("cd out\\..\\..", false),
        ("cd link", false),
        ("cd q:\\obj", false),
        ("q:", false),
        ("q:\\", false),
        ("cd \\work\\obj", true),
        ("cd obj", true),
        ("cd ../obj", true),
    ] {
        for harm in ["del *.txt", "ren x y", "move x y", "deltree /y x"] {
            let scratch = tree();
            std::os::unix::fs::symlink("..", scratch.path("link")).unwrap();
            let outcome = scratch
                .write("../t.bat", format!("@{change}\n@echo on it goes\n@{harm}"))
                .run(&["../t.bat"]);
            std::fs::remove_file(scratch.path("link")).unwrap();
            assert_eq!(
                (changes(&scratch), !outcome.stdout.is_empty()),
                (String::new(), goes_on),
                "{change}"
            );
            assert_fails(outcome, 1, "--drive");
        }
    }
    let scratch = tree();
    scratch.write("../t.bat", "cd obj\ndel \\x\ncd out\ndel x").run(&["../t.bat"]);
    assert_eq!(changes(&scratch), "-out/x -x");
}

#[test]
fn an_existing_name_means_that_file() {
    for (command, expected) in [
        ("copy x x.tar.gz", "x.tar.gz=x"),
        ("copy x in.txt,v", "in.txt,v=x"),
        ("copy a+b.txt y", "y=a+b.txt"),
        ("copy /b \"my notes.txt\"+x y", "y=my notes.txtx"),
        ("copy x source-files\\main_program.c", "source-files/main_program.c=x"),
        ("echo a>in.txt,v", "in.txt,v=a"),
        ("echo a>>\"my notes.txt\"", "my notes.txt=my notes.txta"),
        ("type x.tar.gz>y", "y=x.tar.gz"),
        ("sort<a+b.txt>y", "y=a+b.txt"),
        ("del in.txt,v", "-in.txt,v"),
        ("del index.html", "-index.html"),
        ("del *.htm", "-a.htm"),
        ("del l*file.txt", "-longfile.txt"),
        ("del *.html", "-index.html"),
        ("ren x.tar.gz y", "-x.tar.gz y=x.tar.gz"),
        ("if exist a+b.txt if exist \"my notes.txt\" del x", "-x"),
        ("for %f in (in.txt,v \"my notes.txt\") do del %f", "-in.txt,v -my notes.txt"),
        ("dir /b x.tar.gz>y", "y=XTAR~1.GZ"),
        ("deltree /y source-files", "-source-files/main_program.c"),
    ] {
        let scratch = tree();
        output(line(&scratch, command));
        assert_eq!(changes(&scratch), expected, "{command}");
    }
}

#[test]
fn with_long_names_new_files_keep_theirs() {
    let program = "source-files/main_program.c";
    for (command, expected) in [
        ("copy x in.txt.out", "in.txt.out=x".into()),
        ("copy longfile.txt LongFileName.txt", "LongFileName.txt=longfile.txt".into()),
        ("echo a>\"a new file\"", "a new file=a".into()),
        ("copy source-files out", format!("out/main_program.c={program}")),
        ("copy source-files\\*gram.c *.c.orig", format!("main_program.c.orig={program}")),
        ("ren x.tar.gz *.old", "-x.tar.gz x.tar.old=x.tar.gz".into()),
        ("xcopy /s *program.c d:build-output\\", format!("out/build-output/{program}={program}")),
        ("move index.html out", "-index.html out/index.html=index.html".into()),
        ("copy x ReadMe.txt", "ReadMe.txt=x".into()),
        ("copy x Loud.TXT", "loud.txt=x".into()),
        ("copy x IN.txt", "in.txt=x".into()),
        ("copy /b x+in.txt x", "x=xin.txt".into()),
        ("ren x Makefile", "-x Makefile=x".into()),
        ("ren x X", "-x X=x".into()),
        ("del x.*", "-x -x.tar.gz".into()),
        ("del *notes.*", "-my notes.txt".into()),
        ("dir /b index*>y", "y=index.html".into()),
    ] {
        let scratch = tree();
        output(scratch.run(&["--long-names", "--drive", "D=out", "-c", command]));
        assert_eq!(changes(&scratch), expected, "{command}");
    }
}

#[test]
fn with_long_names_a_copy_is_spelled_as_its_source() {
    let names = [
        "CHANGES",
        "Makefile",
        "NOTES.TXT",
        "README.TXT",
        "café.txt",
        "readme.txt",
        "start.S",
        "start.s",
    ];
    for option in ["--long-names", "--build"] {
        for lines in ["copy s o", "xcopy s o", "move s\\*.* o", "copy s o\ncopy s o"] {
            let scratch = Scratch::new();
            names.iter().for_each(|name| _ = scratch.write(&format!("s/{name}"), name));
            std::fs::create_dir(scratch.path("o")).unwrap();
            output(scratch.write("t.bat", lines).run(&[option, "--record", "../run", "t"]));
            assert_eq!(files_in(&scratch, "o/").len(), names.len(), "{option} {lines}");
            for name in names {
                assert_eq!(scratch.read(&format!("o/{name}")), name.as_bytes(), "{option} {lines}");
            }
            output(scratch.run(&["--replay", "../run"]));
        }
        for (command, made) in [
            ("copy start.S o", "o/start.S"),
            ("copy start.S o\\TYPED.S", "o/typed.s"),
            ("xcopy /s s o\\new-directory\\", "o/new-directory/CVS/SUB/ROOT"),
        ] {
            let scratch = Scratch::new();
            scratch.write("start.S", "").write("s/CVS/SUB/ROOT", "");
            std::fs::create_dir(scratch.path("o")).unwrap();
            output(scratch.run(&[option, "-c", command]));
            assert_eq!(files_in(&scratch, "o/"), [made], "{option} {command}");
        }
    }
}

#[test]
fn with_long_names_the_host_spelling_is_shown() {
    let (scratch, names) = (Scratch::new(), ["café.txt", "Makefile", "readme.txt", "README.TXT"]);
    names.iter().for_each(|name| _ = scratch.write(name, format!("in {name}\n")));
    let run = |command| output(scratch.run(&["--long-names", "--text", "-c", command]));
    assert_eq!(run("dir /b"), names.join("\n") + "\n");
    assert!(run("find \"in\" r*.txt").contains("in README.TXT"));
}

#[test]
fn a_program_may_have_any_name() {
    let scratch = with_tools();
    for name in
        ["long-program.exe", "g++.com", "tool.v2.com", "my tool.com", "del.old.com", "time.com"]
    {
        scratch.write(&format!("bin/{name}"), scratch.read("bin/args.com"));
    }
    scratch.write("long-pro.com", scratch.read("bin/code.com")).write("a b", "");
    scratch.write("bin/build-it.all.bat", "@args %1+%2");
    for command in ["long-program", "g++", "tool.v2", "\"my tool\"", "del.old.com", "time.com"] {
        assert_eq!(output(line(&scratch, &format!("{command} 1"))), "[ 1]\n", "{command}");
    }
    assert_eq!(output(line(&scratch, "build-it.all \"a b\" c")), "[ \"a b\"+c]\n");
}

#[test]
fn pipes_need_no_room_on_the_drives_of_the_user() {
    let scratch = with_tools();
    let outcome = scratch.run(&["--drive", "C=.,ro", "--env", "TEMP=", "-c", "echo a| bin\\upper"]);
    assert_eq!(output(outcome), "A\n");
}
