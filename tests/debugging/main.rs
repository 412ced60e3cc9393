//! Traces, the debugger, the GDB server and recordings, through the binary.

mod calling;
mod check;
mod debugger;
mod export;
mod faults;
mod gdb;
mod heap;
mod language;
mod measures;
mod origin;
mod protected;
mod replay;
mod reverse;
mod scripts;
mod source;
#[path = "../support/mod.rs"]
mod support;
mod trace;
mod traffic;
mod unpack;

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use support::{Outcome, Scratch};

/// A scratch drive with programs from this directory, each as NAME.COM.
fn with_programs(names: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    for name in names {
        scratch.assemble_file(&format!("{name}.com"), format!("debugging/{name}.asm"));
    }
    scratch
}

/// Runs debugger commands that are separated by `; `.
fn script(scratch: &Scratch, commands: &str, args: &[&str]) -> Outcome {
    scratch.write("../script", commands.replace("; ", "\n"));
    scratch.run(&[&["--debug-script", "../script"], args].concat())
}

#[track_caller]
fn assert_in_order(text: &str, parts: &[&str]) {
    let mut rest = text;
    for part in parts {
        let at = rest.find(part).unwrap_or_else(|| panic!("no {part:?} in its turn in:\n{text}"));
        rest = &rest[at + part.len()..];
    }
}

/// Starts rundos with pipes, and with a time-out in case a test fails before it has ended.
fn spawn(scratch: &Scratch, args: &[&str]) -> Child {
    let mut command = scratch.command(&[&["--timeout", "60"], args].concat());
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Waits for the guest's first line of output.
fn await_line(child: &mut Child) {
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    assert!(line.ends_with('\n'));
}

fn signal(child: &Child, name: &str) {
    support::tool(Command::new("sh").arg("-c").arg(format!("kill -{name} {}", child.id())));
}

/// Says that it has started, and then never ends.
fn endless(scratch: &Scratch, body: &str) {
    let start = "mov ah, 9\n mov dx, text\n int 21h";
    scratch.com("p.com", &format!("{start}\n again: {body}\n jmp again\n text: db 'go', 10, '$'"));
}
