//! `--config`, tool files and RUNDOS_OPTIONS.

mod support;

use std::path::Path;
use std::process::Command;

use support::{Outcome, RUNDOS, Scratch, tool};

/// Prints its command tail.
const TAIL: &str = "mov ah, 40h\n mov bx, 1\n movzx cx, [80h]\n mov dx, 81h\n int 21h\n ret";

#[track_caller]
fn output(outcome: Outcome) -> String {
    assert_eq!((outcome.status, &outcome.stderr[..]), (0, ""), "{}", outcome.stdout);
    outcome.stdout
}

fn printed(command: &mut Command) -> String {
    String::from_utf8(tool(command)).unwrap().replace('\r', "")
}

#[test]
fn a_file_overrides_the_variable_and_the_command_line_overrides_both() {
    let scratch = Scratch::new();
    for place in ["variable", "file", "line"] {
        scratch.write(&format!("../{place} dir/who"), format!("{place}\n"));
    }
    scratch.write("t.bat", "@echo off\necho %A% %B% %C%\ntype d:who\nver");
    scratch.write(
        "../f.toml",
        "env = ['B=file', 'C=file']\ndrive = 'd:=file dir'\ndos-version = 4.01",
    );
    let variable =
        "--env A=variable --env=B=variable --drive 'D=../variable dir' --dos-version 3.3";
    let line = ["--env", "C=line", "--drive", "D=../line dir", "--dos-version", "6.2"];
    let file = ["--config", "../f.toml"];
    for (options, values, drive, version) in [
        (vec![], "variable variable ", "variable", "3.30"),
        (file.to_vec(), "variable file file", "file", "4.01"),
        ([&file[..], &line].concat(), "variable file line", "line", "6.20"),
        ([&line[..], &file].concat(), "variable file line", "line", "6.20"),
    ] {
        let text = printed(scratch.command(&options).arg("t").env("RUNDOS_OPTIONS", variable));
        assert!(
            text.starts_with(&format!("{values}\n{drive}\n")) && text.contains(version),
            "{text}"
        );
    }
}

#[test]
fn values_may_have_any_fitting_type() {
    let scratch = Scratch::new();
    scratch.write("../base.toml", "text = true\ncodepage = 866\nenv = { A = 'base', B = 'base' }");
    scratch.write(
        "../set/f.toml",
        "config = '../base.toml'\ntext = false\nclock = 1991-06-11T13:42:00\nmemory = 0x100\n\
         screen-text = 'screen'\nport-out = ['PRN=paper']\n[env]\nB = 2\nPROMPT = '$d'",
    );
    scratch.write("t.bat", "@echo %A% %B%>prn\nchcp");
    let outcome = scratch.run(&["--config", "../set/f.toml", "t"]);
    assert_eq!(outcome.bytes, b"\r\nTue 06-11-1991chcp\r\nActive code page: 866\r\n");
    assert_eq!(scratch.read("../set/paper"), b"base 2\r\n");
    assert!(scratch.path("../set/screen").exists());
}

#[test]
fn a_program_in_a_file_gets_the_arguments() {
    let scratch = Scratch::new();
    scratch.com("../tools/TAIL.COM", TAIL).write("../tools/f.toml", "program = ['tail', '/x']");
    let run = |words: &[&str]| scratch.run(&[&["--config", "../tools/f.toml"], words].concat());
    assert_eq!(output(run(&[])), " /x");
    assert_eq!(output(run(&["--cpu", "386", "-Iinc", "--text"])), " /x -Iinc --text");
    assert_eq!(output(run(&["--", "-c", "a"])), " /x -c a");
    assert_eq!(output(run(&["-c", "echo instead"])), "instead\n");
    assert!(run(&["--txet"]).stderr.contains("unexpected argument '--txet'"));
    assert!(output(run(&["--help"])).contains("--config <FILE>"));
}

#[test]
fn an_executable_file_is_a_command_wherever_it_is_linked() {
    let scratch = Scratch::new();
    scratch.com("../kit/bin/tail.com", TAIL);
    scratch.write("../kit/source", "#!/usr/bin/env -S rundos --config\r\nprogram = 'bin/tail'\r\n");
    // A file that this process has written may still be open in another test's child.
    tool(
        Command::new("install")
            .args(["../kit/source", "../kit/tail"].map(|name| scratch.path(name))),
    );
    std::os::unix::fs::symlink("../kit/tail", scratch.path("link")).unwrap();
    let mut command = Command::new(scratch.path("link"));
    command.env("PATH", Path::new(RUNDOS).parent().unwrap()).current_dir(scratch.path(""));
    assert_eq!(printed(command.args(["-c", "--text", "--", "--help"])), " -c --text -- --help");
}

#[test]
fn in_a_build_the_host_paths_of_variables_start_at_the_file() {
    let scratch = Scratch::new();
    scratch.write("../kit/include/a.h", "the kit's\n").write("include/a.h", "the tree's\n");
    scratch.write("../kit/f", "env.INCLUDE = './include'").write("t.bat", "@type %INCLUDE%\\a.h");
    assert_eq!(output(scratch.run(&["--config", "../kit/f", "--build", "t"])), "the kit's\n");
}

#[test]
fn every_way_of_saving_a_file_works() {
    let scratch = Scratch::new();
    let text = "# Größe\nenv = 'A=é'\n";
    let utf16 = |unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{FEFF}{text}").replace('\n', "\r\n").encode_utf16().flat_map(unit).collect()
    };
    for bytes in [
        text.into(),
        text.replace('\n', "\r\n").into(),
        format!("\u{FEFF}{text}\x1A").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        let outcome = scratch.write("f", &bytes).run(&["--config", "f", "-c", "echo %A%"]);
        assert_eq!(outcome.bytes, b"\x82\r\n", "{bytes:?}");
    }
}

#[test]
fn a_bad_file_gets_an_error_with_its_line() {
    let scratch = Scratch::new();
    for (text, message) in [
        (&b"text = true\ncpu 386"[..], "f:2: "),
        (b"\n\ncodpage = 850", "f:3: unknown key 'codpage'; did you mean 'codepage'?"),
        (b"help = true", "f:1: unknown key 'help'"),
        (b"\ncpu = 'z80'", "f:2: invalid value 'z80'"),
        (b"drive = [\n'D=.',\n'nonsense']", "f:3: invalid value"),
        (b"text = 'yes'", "f:1: 'text' is true or false"),
        (b"cpu = [386, 286]", "f:1: 'cpu' takes one value"),
        (b"cwd = true", "f:1: a string or a number is needed"),
        (b"program = []", "f:1: 'program' needs a name"),
        (b"cwd = \"C:\\SRC\"", "single quotes"),
        (
            b"cwd = \"C:\\bin\"",
            "f:1: the value has a control character; write a DOS path in single",
        ),
        (b"debug = true\ngdb = 0", "f:2: this cannot be used with --debug"),
        (
            b"\ntrace-failed = true",
            "f:2: the following required arguments were not provided: --trace",
        ),
        (b"config = 'f'", "f:1: the files name each other"),
        (b"# \xE9\nenv = 'A=\xE9'", "f:2: this is not UTF-8"),
        (b"t\0e\0x\0t\0", "f:1: this is not text"),
    ] {
        let outcome = scratch.write("f", text).run(&["--config", "f", "-c", "rem"]);
        assert!(outcome.status == 125 && outcome.stderr.contains(message), "{outcome:?}");
    }
    assert!(
        scratch.run(&["--config", "missing"]).stderr.contains("--config missing: No such file")
    );
}

#[test]
fn a_bad_variable_is_named() {
    let scratch = Scratch::new();
    for (text, message) in [
        ("--cpu z80", "invalid value 'z80'"),
        ("--env 'A", "a quote"),
        ("tool", "'tool' is no option"),
    ] {
        let output = scratch.command(&["-c", "rem"]).env("RUNDOS_OPTIONS", text).output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(125));
        assert!(said.starts_with(&format!("rundos: RUNDOS_OPTIONS: {message}")), "{said}");
    }
}

#[test]
fn defaults_give_way_to_a_replay() {
    let scratch = Scratch::new();
    let run = |words| printed(scratch.command(words).env("RUNDOS_OPTIONS", "--env A=1 --cpu 286"));
    assert_eq!(run(&["--record", "../run", "-c", "echo %A%"]), "1\n");
    assert_eq!(run(&["--replay", "../run"]), "1\n");
}

#[test]
fn the_library_takes_a_file_but_keeps_its_program() {
    let scratch = Scratch::new();
    scratch.com("tail.com", TAIL).write("f", "#!x\nprogram = 'other'\ncpu = 386");
    let mut command = rundos::Command::new("tail");
    let output = command.current_dir(scratch.path("")).option("--config=f").arg("a").output();
    assert_eq!(output.unwrap().stdout, b" a");
}

#[test]
fn the_example_in_the_man_page_is_a_sound_file() {
    let scratch = Scratch::new();
    let page = output(scratch.run(&["--generate", "man"]));
    let example = page[page.find("#!/usr/bin/env").unwrap()..].split(".EE").next().unwrap();
    scratch
        .write("../kit/cl", example.replace("\\(aq", "'").replace("\\e", "\\").replace("\\-", "-"));
    scratch.com("../kit/bin/cl.exe", TAIL);
    assert_eq!(output(scratch.run(&["--config", "../kit/cl", "/c"])), " /c");
}
