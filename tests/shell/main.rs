//! The built-in COMMAND.COM, through the binary.

#[path = "../support/mod.rs"]
mod support;

mod batch;
mod copy;
mod corners;
mod errexit;
mod files;
mod fuzz;
mod guests;
mod hooks;
mod names;
mod prompt;
mod tools;

use support::{Outcome, Scratch};

/// Prints its command tail in brackets.
const ARGS: &str =
    "mov al, '['\n xchg al, [80h]\n cbw\n mov bx, ax\n mov word [bx+81h], ']' + 0A00h
    lea cx, [bx+3]\n mov dx, 80h\n mov bx, 1\n mov ah, 40h\n int 21h\n ret";
/// Exits with the digit that is its argument.
const CODE: &str = "mov al, [82h]\n sub al, '0'\n mov ah, 4Ch\n int 21h";
/// Copies its input to its output in upper case.
const UPPER: &str = "top: mov ah, 3Fh\n xor bx, bx\n mov cx, 1\n mov dx, 80h\n int 21h\n dec ax
    jnz end\n cmp byte [80h], 'a'\n jb put\n sub byte [80h], 32\n put: mov ah, 40h\n inc bx
    int 21h\n jmp top\n end: ret";

/// A drive with those three programs in `\BIN`.
fn with_tools() -> Scratch {
    let scratch = Scratch::new();
    scratch.com("bin/args.com", ARGS).com("bin/code.com", CODE).com("bin/upper.com", UPPER);
    scratch
}

fn line(scratch: &Scratch, line: &str) -> Outcome {
    scratch.run(&["--env", "PATH=C:\\BIN", "-c", line])
}

/// Runs `text` as T.BAT, with echo off.
fn batch(scratch: &Scratch, text: &str) -> Outcome {
    scratch.write("t.bat", format!("@echo off\n{text}"));
    line(scratch, "t")
}

/// The output of a run that must have gone well.
#[track_caller]
fn output(outcome: Outcome) -> String {
    assert_eq!((outcome.status, &outcome.stderr[..]), (0, ""), "{}", outcome.stdout);
    outcome.stdout
}

#[track_caller]
fn assert_fails(outcome: Outcome, status: i32, message: &str) {
    assert!(outcome.status == status && outcome.stderr.contains(message), "{outcome:?}");
}
