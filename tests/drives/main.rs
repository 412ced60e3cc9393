//! Drives through the binary: confinement, sharing between processes, and what reaches the host.

#[path = "../support/mod.rs"]
mod support;

mod confinement;
mod durability;
mod mounts;
mod protection;
mod scratch;
mod sharing;
mod temporaries;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use support::{Scratch, tool};

/// Probe code that says it is ready, then waits for input.
const WAIT: &str = "VALUE 'ready', 0\n DOS 3F00h, 0, 1, buf";

/// Starts rundos, and returns when its program has come to `WAIT`.
fn start_waiting(scratch: &Scratch, args: &[&str]) -> Child {
    start(&mut scratch.command(&[&["--timeout", "60"], args].concat()))
}

fn start(command: &mut Command) -> Child {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert!(line.starts_with("ready"), "{line}");
    child
}

/// Runs a tool of dosfstools or mtools in C:.
fn disk_tool(scratch: &Scratch, program: &str, args: &[&str]) -> Vec<u8> {
    let search = format!("{}:/usr/sbin:/sbin", std::env::var("PATH").unwrap());
    tool(Command::new(program).args(args).env("PATH", search).current_dir(scratch.path("")))
}

/// Makes an empty floppy beside C:, and returns the options that mount it as A:.
fn floppy(scratch: &Scratch) -> [&'static str; 2] {
    disk_tool(scratch, "mkfs.fat", &["-C", "../disk.img", "360"]);
    ["--drive", "A=../disk.img"]
}
