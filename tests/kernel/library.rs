//! The `rundos` library.

use std::time::Duration;

use rundos::Command;

use crate::support::Scratch;

#[test]
fn output_is_captured() {
    let scratch = Scratch::new();
    let body = "DOS 3F00h, 0, 9, buf\nDOS 4000h, 1, [r_ax], buf\nDOS 4000h, 2, 5, 81h\nmov ax, 4C03h\nint 21h";
    scratch.probe("../tools/p.com", body);
    let mut command = Command::new("t:p");
    command.current_dir(scratch.path("")).drive('T', "../tools").args(["-a", "b"]).stdin("input");
    let output = command.output().unwrap();
    assert_eq!(
        (output.code, &output.stdout[..], &output.stderr[..]),
        (3, &b"input"[..], &b" -a b"[..])
    );
}

#[test]
fn a_stopped_run_keeps_its_output() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov al, '!'\nint 29h\njmp $");
    let output =
        Command::new("p").current_dir(scratch.path("")).timeout(Duration::from_secs(1)).output();
    let output = output.unwrap();
    assert_eq!((output.code, &output.stdout[..]), (124, &b"!"[..]));
    assert!(output.stderr.starts_with(b"rundos: "));
}

#[test]
fn a_run_that_cannot_start_is_an_error() {
    let scratch = Scratch::new();
    scratch.write("empty.com", "");
    let code =
        |command: &mut Command| command.current_dir(scratch.path("")).output().unwrap_err().code();
    assert_eq!(code(&mut Command::new("missing")), 127);
    assert_eq!(code(&mut Command::new("empty")), 126);
    assert_eq!(code(Command::new("empty").option("--cpu=z80")), 125);
}
