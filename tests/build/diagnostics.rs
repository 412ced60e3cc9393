//! Host paths in what a tool prints.

use crate::*;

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

/// Probe code that prints a line on standard output.
fn print(line: &str) -> String {
    format!("STR dx, `{}\\r\\n`\n DOS 4000h, 1, {}\n", line.replace('\\', r"\\"), line.len() + 2)
}

#[test]
fn messages_change_and_data_does_not() {
    let scratch = Scratch::new();
    scratch.write("sub/a.c", "");
    let messages = [
        "A.C(3) : syntax",
        "A.C:",
        "A.C:3: text",
        "\"A.C\", line 3",
        "Error A.C 3: text",
        "**Fatal** A.C",
        "Assembling file:  A.C",
        "Unable to read 'A.C'",
    ];
    let data =
        ["A.C", "x = A.C;", "A.C(3);", "puts(\"error in A.C\");", "#line 1 \"C:\\SUB\\A.C\""];
    let printed: String = messages.iter().chain(&data).map(|line| print(line)).collect();
    let expected = messages.join("\n").replace("A.C", "sub/a.c") + "\n" + &data.join("\n") + "\n";
    assert_eq!(
        build(scratch.probe("p.com", &(read("sub/a.c") + &printed)), &["p"]).stdout,
        expected
    );
}

#[test]
fn lines_that_were_read_are_data_also_in_a_replay() {
    let scratch = Scratch::new();
    let log = "Error LOG.TXT 3: text\nLOG.TXT(1): error\n";
    scratch.write("log.txt", log).write("t.bat", "@type log.txt>nul\n@sort");
    assert_eq!(build(&scratch, &["-c", "sort < log.txt"]).stdout, log);
    let piped = "LOG.TXT(2): error\n";
    let outcome = scratch.run_with_input(&["--build", "--record", "../r", "t"], piped.as_bytes());
    assert_eq!(outcome.stdout, piped);
    assert_eq!(scratch.run(&["--replay", "../r"]).stdout, piped);
}

#[test]
fn a_name_means_the_file_that_was_last_tried() {
    let scratch = Scratch::new();
    scratch.write("x.h", "").write("a/x.h", "").write("a/y.h", "").write("b/z.h", "");
    let probe = [
        read("a/y.h"),
        "PATH 3D00h, 'b/y.h'\n".into(),
        print("cannot open Y.H"),
        read("a/y.h"),
        print("Y.H(1)"),
        read("x.h"),
        "PATH 3B00h, 'a'\n".into(),
        read("x.h"),
        print("X.H(2)"),
    ];
    let outcome = build(scratch.probe("p.com", &probe.concat()), &["p"]);
    assert_eq!(outcome.stdout, "cannot open Y.H\na/y.h(1)\na/x.h(2)\n");
}

#[test]
fn a_prompt_shows_before_its_answer() {
    let scratch = Scratch::new();
    scratch.probe("p.com", "STR dx, 'name?'\n DOS 4000h, 1, 5\n DOS 3F00h, 0, 1, buf");
    let mut command = scratch.command(&["--build", "--timeout", "60", "p"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut prompt = [0; 5];
    std::io::Read::read_exact(child.stdout.as_mut().unwrap(), &mut prompt).unwrap();
    assert_eq!((&prompt, child.wait().unwrap().code()), (b"name?", Some(0)));
}
