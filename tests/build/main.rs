//! `--build`, and the other options that fit rundos into a Unix source tree.

#[path = "../support/mod.rs"]
mod support;

mod arguments;
mod cmake;
mod dates;
mod diagnostics;
mod example;
mod gnu_errors;
mod hints;
mod long_lines;
mod names;
mod options;
mod private;
mod text;
mod trials;

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use support::{Outcome, Scratch, tool};

/// Probe code that says it is ready, then waits for input.
const WAIT: &str = "VALUE 'ready', 0\n DOS 3F00h, 0, 1, buf";

fn build(scratch: &Scratch, args: &[&str]) -> Outcome {
    scratch.run(&[&["--build"], args].concat())
}

/// Starts a build, and returns when its program has come to `WAIT`.
fn start_waiting(scratch: &Scratch, args: &[&str]) -> Child {
    let mut command = scratch.command(&[&["--build", "--timeout", "60"], args].concat());
    command.env("TMPDIR", scratch.path("..")).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert!(line.starts_with("ready"), "{line}");
    child
}

/// Probe code that makes a file with this text.
fn make_file(path: &str, text: &str) -> String {
    let length = text.len();
    format!(
        "PATH 3C00h, '{path}'\n KEEP h1\n STR dx, '{text}'\n DOS 4000h, [h1], {length}
        DOS 3E00h, [h1]\n"
    )
}

/// Probe code that reads a file into `buf`.
fn read(name: &str) -> String {
    format!("PATH 3D00h, '{name}'\n DOS 3F00h, [r_ax], 200, buf\n")
}

/// Probe code that leaves in `h1` how much of what was read comes before a Ctrl-Z.
const UP_TO_CTRL_Z: &str = "mov bx, [r_ax]\n mov byte [buf+bx], 26\n mov di, buf\n mov al, 26
    mov cx, -1\n repne scasb\n sub di, buf+1\n mov [h1], di\n";

/// Probe code that writes the first `h1` bytes of `buf` to a file.
fn save(name: &str) -> String {
    format!("PATH 3C00h, '{name}'\n KEEP h2\n DOS 4000h, [h2], [h1], buf\n DOS 3E00h, [h2]\n")
}

/// The names in a directory, sorted.
fn names_in(directory: impl AsRef<Path>) -> Vec<String> {
    let entries = fs::read_dir(directory).unwrap();
    let mut names: Vec<_> =
        entries.map(|e| e.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Copies the example project into C:, and compiles its tools into `../tools`.
fn example_project() -> Scratch {
    let scratch = Scratch::new();
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/project");
    for part in ["Makefile", "tools", "source-files", "include-files"] {
        tool(Command::new("cp").arg("-R").arg(example.join(part)).arg(scratch.path("")));
    }
    make(&scratch, &["../tools/compile.com", "../tools/link.com"]);
    scratch
}

/// Returns the commands that make ran.
fn make(scratch: &Scratch, args: &[&str]) -> String {
    let mut make = Command::new("make");
    make.current_dir(scratch.path("")).env_remove("MAKEFLAGS").env("RUNDOS", support::RUNDOS);
    String::from_utf8(tool(make.args(["TOOLS=../tools", "OUT=../out"]).args(args))).unwrap()
}
