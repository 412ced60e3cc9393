//! What the first release offered. Every later one keeps it, so lists here never lose an entry.

mod support;

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::time::Duration;

use serde_json::Value;
use support::Scratch;

const EXIT_7: &str = "mov ax, 4C07h\nint 21h";

#[test]
fn each_flag_is_taken() {
    let scratch = Scratch::new();
    scratch.com("p.com", EXIT_7).write("../d/in", "").write("../script", "when\n");
    scratch.assemble_file("../echodev.sys", "conformance/src/echodev.asm");
    let lines = [
        "--drive D=../d --drive=E:=../d,ro --cwd C:\\ --crlf *.c,*.h --env A=b",
        "--port-out LPT1=../out --port-out PRN=../out --port-in COM1=../d/in --port-in AUX=../d/in",
        "--dos-version 3.3 --codepage 850 --device ../echodev.sys",
        "--codepage 437 --codepage 852 --codepage 865 --codepage 866",
        "--cpu 8086 --cpu 186 --cpu 286 --cpu 386 --no-fpu --memory 256",
        "--clock 1991-06-11T13:42:00 --mips 50 --timeout 30 --stats",
        "--engine interpreter --engine translator",
        "--keys Enter --text --screen-text ../text --screenshot ../shot.png",
        "--display window --display terminal --display auto --display stream",
        "--trace dos,bios,port,cpu,files --trace-file ../trace --trace-format text",
        "--trace dos --trace-format json --trace-calls open,!write* --trace-failed",
        "--debug-script ../script",
        "--profile",
        "--record ../run",
    ];
    for line in lines {
        let run = scratch.run(&line.split(' ').chain(["p"]).collect::<Vec<_>>());
        assert_eq!(run.status, 7, "{line}: {run:?}");
    }
    assert_eq!(scratch.run(&["--replay", "../run"]).status, 7);
    assert_eq!(scratch.run(&["-c", "p"]).status, 7);
    for line in [
        "-h",
        "--help",
        "-V",
        "--version",
        "--generate=man",
        "--generate=bash",
        "--generate=zsh",
        "--generate=fish",
    ] {
        let run = scratch.run(&[line]);
        assert!(run.status == 0 && run.stdout.contains("rundos"), "{line}: {run:?}");
    }
    // These two wait for a user.
    let help = scratch.run(&["--help"]).stdout;
    assert!(help.contains("--debug\n") && help.contains("--gdb <PORT>"), "{help}");
}

#[test]
fn each_exit_status_has_its_cause() {
    let scratch = Scratch::new();
    scratch.com("spin.com", "again: inc ax\njmp again").com("invalid.com", "ud2");
    scratch.com("key.com", "mov ah, 1\nint 21h\nret").write("empty.com", "");
    for (line, status) in [
        ("--timeout 0.1 spin", 124),
        ("--no-such-flag", 125),
        ("invalid", 125),
        ("key", 125),
        ("empty", 126),
        ("absent", 127),
        ("--keys Ctrl-C key", 130),
    ] {
        let run = scratch.run(&line.split(' ').collect::<Vec<_>>());
        assert_eq!(run.status, status, "{line}: {run:?}");
        assert!(status == 130 || run.stderr.starts_with("rundos: "), "{line}: {run:?}");
    }
    scratch.com("yes.com", "again: mov ah, 2\nint 21h\njmp again");
    let mut command = scratch.command(&["--timeout=60", "yes"]);
    let mut child = command.stdout(std::process::Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(child.wait().unwrap().code(), Some(141));
}

#[test]
fn traces_have_their_fields() {
    let scratch = Scratch::new();
    let program = "mov dx, name\nmov ax, 3D00h\nint 21h\nmov ah, 3Ch\nxor cx, cx\nint 21h\nxchg bx, ax
                   mov ah, 40h\ninc cx\nint 21h\nmov ah, 0Fh\nint 10h\nin al, 21h\nret\nname: db 'A.TXT', 0";
    scratch.com("p.com", program);
    let text = scratch.run(&["--trace=dos", "p"]).stderr;
    assert!(
        text.contains(":0106 open(\"A.TXT\", read) = error 2 (file not found)  [a.txt]\n"),
        "{text}"
    );
    std::fs::remove_file(scratch.path("a.txt")).unwrap();

    let json = scratch.run(&["--trace=dos,bios,port,cpu,files", "--trace-format=json", "p"]).stderr;
    let lines: Vec<Value> = json.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let call = "/instruction /process /at /name /arguments /results /status";
    for (kind, fields) in [
        ("dos", call),
        ("bios", call),
        ("port", call),
        ("cpu", call),
        ("dos", "/error/code /error/text /paths/0/dos /paths/0/host"),
        ("dos", "/arguments/handle /arguments/file"),
        ("files", "/dos /host /read /written /not_found"),
    ] {
        let fits = |line: &Value| {
            line["kind"] == kind && fields.split(' ').all(|field| line.pointer(field).is_some())
        };
        assert!(lines.iter().any(fits), "{kind}: {fields}");
    }
    let statuses: BTreeSet<_> = lines.iter().filter_map(|line| line["status"].as_str()).collect();
    assert!(statuses.is_superset(&["ok", "failed", "left"].into()), "{statuses:?}");
}

/// A command's name, then its other names.
const COMMANDS: &str = "step s si stepi t, next n ni nexti p, finish fin, continue c g go run until advance, \
    reverse-step rs rsi reverse-stepi, reverse-finish rf, reverse-continue rc, when, goto, break b bp catch, \
    watch, rwatch, awatch, breakpoints bl watchpoints, delete bc, disable bd, enable be, registers r regs, \
    flags, fpu x87 float, backtrace bt where k stack, print ?, dump d db, x, disassemble u disas, \
    search find, set, edit e eb, fill f, mcb memory, psp, handles files, devices, vectors, screen, programs, \
    calls, transfers, symbols, map, echo, help h, detach, quit q exit kill";

#[test]
fn debugger_commands_keep_their_names_and_abbreviations() {
    let commands: Vec<Vec<&str>> =
        COMMANDS.split(", ").map(|names| names.split(' ').collect()).collect();
    let mut meanings = Vec::new();
    for names in &commands {
        let starts = (1..names[0].len()).map(|length| &names[0][..length]).filter(|start| {
            let is_a_name = commands.iter().any(|other| other.contains(start));
            !is_a_name && commands.iter().filter(|other| other[0].starts_with(start)).count() == 1
        });
        meanings.extend(names.iter().copied().chain(starts).map(|word| (word, names[0])));
    }
    // These two abbreviations became names in 0.5.0, as DEBUG and GDB have them.
    for (word, name) in [("a", "assemble"), ("call", "call")] {
        meanings.iter_mut().find(|meaning| meaning.0 == word).unwrap().1 = name;
    }
    let script: String =
        meanings.iter().map(|(word, _)| format!("echo ={word}\nhelp {word}\n")).collect();
    let scratch = Scratch::new();
    let run = scratch
        .com("p.com", EXIT_7)
        .write("../script", script)
        .run(&["--debug-script=../script", "p"]);
    assert_eq!(run.status, 7, "{}", run.stderr);
    for (word, name) in meanings {
        let after = run.stderr.split_once(&format!("\n={word}\n")).unwrap().1;
        let entry =
            after.lines().find(|line| !line.contains(&format!("help {word}")) || name == "help");
        assert!(
            entry.unwrap().split(' ').any(|own| own == name),
            "{word} is no longer {name}: {entry:?}"
        );
    }
}

#[test]
fn letters_that_debug_and_gdb_share_go_by_their_arguments() {
    let scratch = Scratch::new();
    let script = "r ax 1234\np ax\n? ax + 1\ns 100 110 CD 21\ninfo b\ni r\ns\np\nquit\n";
    let run = scratch
        .com("p.com", &format!("nop\nnop\n{EXIT_7}"))
        .write("../script", script)
        .run(&["--debug-script=../script", "p"]);
    for expected in ["1234", "1235", ":0105", "AX=1234", ":0102"] {
        assert!(run.stderr.contains(expected), "{expected}: {}", run.stderr);
    }
}

#[test]
fn the_library_keeps_its_shape() {
    fn is_value<T: Clone + std::fmt::Debug + Send + Sync + 'static>(_: &T) {}
    fn is_error<T: std::error::Error + Eq>(_: &T) {}

    let scratch = Scratch::new();
    scratch.com("p.com", EXIT_7);
    let mut command = rundos::Command::new("p");
    command.arg("a").args([OsString::from("b")]).env("A", "b").current_dir(scratch.path(""));
    command
        .drive('D', scratch.path(".."))
        .stdin(*b"x")
        .timeout(Duration::from_secs(60))
        .option("--text");
    let output: rundos::Output = command.output().unwrap();
    let rundos::Output { code, stdout, stderr, .. } = output.clone();
    assert_eq!((code, stdout, stderr), (7_u8, Vec::<u8>::new(), Vec::<u8>::new()));
    assert_eq!(
        rundos::Command::shell("p").current_dir(scratch.path("")).output().as_ref(),
        Ok(&output)
    );
    let error: rundos::Error = rundos::Command::new("absent").output().unwrap_err();
    assert_eq!(error.code(), 127_u8);
    is_error(&error);
    is_value(&(rundos::Command::default(), output, error));
}
