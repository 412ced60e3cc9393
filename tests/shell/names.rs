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
        "copy x longfilename.txt",
        "copy x in.txt\\",
        "copy x out/b.txt",
        "copy in.txt *.*.bak",
        "copy source-files\\*.c out",
        "xcopy source-files out",
        "move source-files\\*.c out",
        "move x longfilename.txt",
        "echo a>in.txt.out",
        "echo a>>in.txt.out",
        "echo a>longfilename.txt",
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
        "del *file.txt",
        "del *~",
        "ren *file.txt *.old",
        "move *file.txt out",
        "move /y x,*file.txt new\\",
        "deltree /y *files",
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
fn in_a_batch_file_del_ignores_what_follows_a_star_and_says_so() {
    let scratch = tree();
    assert_fails(line(&scratch, "del *file.txt"), 1, "it would take in.txt; try --long-names");
    assert_fails(batch(&scratch, "del *file.txt"), 0, "*file.txt takes in.txt too");
    assert!(changes(&scratch).starts_with("-in.txt -longfile.txt "));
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
