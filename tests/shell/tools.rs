//! The programs on Z:.

use crate::*;

const TEXT: &str = "b x\r\nB a\na\r\n\r\n1 \"q\"\r\nab";

fn tree() -> Scratch {
    let scratch = with_tools();
    scratch.write("f.txt", TEXT).write("s/a.txt", "a").write("s/d/b.txt", "b");
    std::fs::create_dir(scratch.path("s/empty")).unwrap();
    scratch
}

#[test]
fn filters_print_and_end_as_those_of_ms_dos() {
    let scratch = tree();
    for (command, status, expected) in [
        ("sort<f.txt", 0, "\n1 \"q\"\na\nab\nB a\nb x\n"),
        ("sort /r f.txt", 0, "b x\nB a\nab\na\n1 \"q\"\n\n"),
        ("type f.txt|sort /+3", 0, "a\n\nab\n1 \"q\"\nB a\nb x\n"),
        ("sort /+0", 1, ""),
        ("find \"b\" f.txt s\\a.txt", 0, "\n---------- F.TXT\nb x\nab\n\n---------- S\\A.TXT\n"),
        ("find /c /i \"b\" f.*", 0, "\n---------- F.TXT: 3\n"),
        ("find /n /v \"a\" <f.txt", 0, "[1]b x\n[4]\n[5]1 \"q\"\n"),
        ("find /c /v \"\" <f.txt", 1, "6\n"),
        ("find \"\"\"q\" f.txt missing", 2, "\n---------- F.TXT\n1 \"q\"\n"),
        ("find b f.txt", 2, ""),
        ("more<s\\a.txt", 0, "\na"),
        ("echo xn|choice Go on", 2, "Go on[Y,N]?\x07N\n"),
        ("echo b|choice /c:ab /n \"a /b \"", 2, "a /b B\n"),
        ("echo Bb|choice /cab /s", 2, "[a,b]?\x07b\n"),
        ("choice /t:n,0", 2, "[Y,N]?N\n"),
        ("choice /t:q,1", 255, ""),
        ("choice", 255, "[Y,N]?\n"),
    ] {
        let outcome = line(&scratch, command);
        assert_eq!((outcome.status, &outcome.stdout[..]), (status, expected), "{command}");
    }
}

#[test]
fn filters_take_more_than_fits_in_memory() {
    let scratch = Scratch::new();
    let lines = |numbers: &mut dyn Iterator<Item = u32>| -> String {
        numbers.map(|number| format!("{number:08}\n")).collect()
    };
    scratch.write("big", lines(&mut (0..100_000).rev()));
    assert!(output(line(&scratch, "find /v \"x\" <big | sort")) == lines(&mut (0..100_000)));
}

#[test]
fn reading_a_unix_source_earns_no_hint() {
    let scratch = Scratch::new();
    scratch.write("a.c", "int a;\n");
    output(batch(&scratch, "find \"a\" a.c\nxcopy a.c out\\\nsort a.c"));
}

#[test]
fn choice_waits_by_the_clock_of_the_guest() {
    let scratch = Scratch::new();
    scratch.write("t.bat", "@choice /n /t:y,9 <nul\n@time");
    let printed = scratch.run(&["--clock", "1991-06-11T23:59:55", "t"]).stdout;
    assert!(printed.starts_with("Y\nCurrent time is  0:00:04"), "{printed}");
    assert_eq!(scratch.run(&["--keys", "/W9 \"n\"", "choice", "/t:y,50"]).status, 2);
}

#[test]
fn more_stops_after_each_screen() {
    let scratch = Scratch::new();
    scratch.write("f", (1..=60).map(|number| format!("{number}\n")).collect::<String>());
    scratch.run(&["--console", "--keys", "Enter", "--screen-text", "screen", "-c", "more<f"]);
    let screen = String::from_utf8(scratch.read("screen")).unwrap();
    assert!(
        screen.starts_with("24\n") && screen.trim_end().ends_with("47\n-- More --"),
        "{screen}"
    );
}

#[test]
fn xcopy_copies_trees() {
    for (command, status, expected) in [
        ("xcopy s o\\", 0, "A.TXT"),
        ("xcopy s o /s", 0, "A.TXT D D\\B.TXT"),
        ("xcopy s o\\ /s /e", 0, "A.TXT D EMPTY D\\B.TXT"),
        ("xcopy s\\b.* o\\p\\*.x /s", 0, "P P\\D P\\D\\B.X"),
        ("echo d|xcopy f.txt o", 0, "F.TXT"),
        ("echo f|xcopy f.txt o\\g", 0, "G"),
        ("echo n>y\necho y>>y\nxcopy s o\\ /s /p <y", 0, "D D\\B.TXT"),
        ("xcopy s nul\\ /d:1-1-79", 0, ""),
        ("xcopy s\\*.no o", 1, ""),
        ("xcopy no\\x o", 4, ""),
        ("xcopy s s\\d /s", 4, ""),
        ("xcopy f.txt", 5, ""),
    ] {
        let scratch = tree();
        assert_eq!(batch(&scratch, command).status, status, "{command}");
        let listing = line(&scratch, "dir /s /b o\\").stdout.replace("C:\\O\\", "");
        assert_eq!(listing.lines().collect::<Vec<_>>().join(" "), expected, "{command}");
    }
    let printed = output(batch(&tree(), "xcopy s o\\ /m\nxcopy s o\\ /s /a"));
    assert_eq!(
        printed,
        "s\\A.TXT\n        1 File(s) copied\ns\\D\\B.TXT\n        1 File(s) copied\n"
    );
}

#[test]
fn move_renames_replaces_and_crosses_drives() {
    let scratch = tree();
    assert_eq!(output(line(&scratch, "move f.txt g")), "c:\\f.txt => c:\\g [OK]\n");
    output(batch(
        &scratch,
        "move s t2\necho n|move /-y g t2\\a.txt\nmove t2\\a.txt,g y:\\\nmove /y y:\\*.* new",
    ));
    assert_eq!((scratch.read("new/a.txt"), scratch.read("new/g")), (b"a".into(), TEXT.into()));
    output(line(&scratch, "move new\\g t2\\d\\b.txt"));
    assert!(scratch.read("t2/d/b.txt") == TEXT.as_bytes() && !scratch.path("new/g").exists());
    assert_fails(line(&scratch, "move missing x"), 1, "File not found");
    assert_fails(line(&scratch, "move bin\\*.* new\\a.txt"), 1, "multiple files");
    assert_fails(line(&scratch, "move new\\a.txt new"), 1, "onto itself");
    assert_eq!(scratch.run(&["--drive", "D=new", "-c", "move new\\a.txt d:"]).status, 1);
    assert_eq!(scratch.read("new/a.txt"), b"a");
}

#[test]
fn deltree_asks_and_follows_no_link() {
    let scratch = tree();
    std::os::unix::fs::symlink("../bin", scratch.path("s/link")).unwrap();
    assert!(output(line(&scratch, "deltree s")).starts_with("Delete directory \"S\" and all"));
    assert!(scratch.path("s/a.txt").exists());
    output(batch(&scratch, "attrib +r +h s\\d\\b.txt\necho y|deltree s\ndeltree /y missing f.*"));
    assert_eq!(
        output(line(&scratch, "dir /b /s *.*")).replace("C:\\", ""),
        "BIN\nT.BAT\nBIN\\ARGS.COM\nBIN\\CODE.COM\nBIN\\UPPER.COM\n"
    );
}

#[test]
fn attrib_shows_and_changes() {
    let text = "attrib +h +r f.txt\nattrib -r f.txt\nattrib s\\a.txt -a\nattrib /s *.txt\nattrib s";
    let expected = "Not resetting hidden file C:\\F.TXT\n  A          C:\\S\\D\\B.TXT\n             \
        C:\\S\\A.TXT\n  A   HR     C:\\F.TXT\n             C:\\S\n";
    assert_eq!(output(batch(&tree(), text)), expected);
    assert_fails(line(&tree(), "attrib missing"), 1, "File not found");
}

#[test]
fn any_other_program_of_the_name_comes_first() {
    let scratch = with_tools();
    scratch.write("bin/sort.bat", "@echo theirs");
    assert_eq!(
        output(batch(&scratch, "path z:\\;c:\\bin\ncall sort\npath ;\necho ours|sort")),
        "theirs\nours\n"
    );
}

#[test]
fn every_command_has_help() {
    let scratch = Scratch::new();
    let list = output(line(&scratch, "help"));
    let programs = output(line(&scratch, "dir /b z:"));
    let files = programs.lines().map(|file| file.split('.').next().unwrap());
    let listed = list.lines().flat_map(|line| line[..12].split_whitespace());
    for name in files.chain(listed).filter(|&name| name != "REM") {
        let printed = output(batch(&scratch, &format!("{name} /?\nhelp {name}")));
        let (asked, looked_up) = printed.split_at(printed.len() / 2);
        assert!(asked == looked_up && list.contains(asked.lines().next().unwrap()), "{name}");
    }
    assert_fails(line(&scratch, "help nothing"), 1, "No help for nothing");
}
