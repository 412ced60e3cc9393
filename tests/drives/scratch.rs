//! The scratch drive, which is one run's own.

use std::fs;
use std::os::unix::fs::symlink;

use crate::*;

/// What is in the host's temporary directory, which is the one above C:.
fn leftovers(scratch: &Scratch) -> usize {
    let entries = fs::read_dir(scratch.path("..")).unwrap().flatten();
    entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("rundos")).count()
}

fn run(scratch: &Scratch, args: &[&str]) -> String {
    let output = scratch.command(args).env("TMPDIR", scratch.path("..")).output().unwrap();
    String::from_utf8_lossy(&output.stdout).replace('\r', "")
}

#[test]
fn tmp_and_temp_point_to_it_unless_given() {
    let scratch = Scratch::new();
    let show = |args: &[&str]| run(&scratch, &[args, &["-c", "echo %TMP%,%TEMP%"]].concat());
    assert_eq!(show(&[]), "Y:\\TMP,Y:\\TMP\n");
    assert_eq!(show(&["--env", "TMP=C:\\", "--drive", "Y=."]), "C:\\,X:\\TMP\n");
}

#[test]
fn it_is_writable_private_and_gone_at_the_end() {
    let scratch = Scratch::new();
    scratch.probe("wait.com", WAIT).com("loop.com", "jmp $");
    scratch.write(
        "t.bat",
        "@echo off\necho %1>%TMP%\\x\nmd y:\\d\nrem>y:\\d\\x\n%2\ntype %TEMP%\\x|sort",
    );
    let other = start_waiting(&scratch, &["t", "other", "wait"]);
    assert_eq!(run(&scratch, &["--drive", "C=.,ro", "t", "own", "rem"]), "own\n");
    assert_eq!(other.wait_with_output().unwrap().stdout, b"other\r\n");
    run(&scratch, &["--timeout", "0.3", "t", "own", "loop"]);
    assert_eq!(leftovers(&scratch), 0);
}

#[test]
fn it_is_made_when_first_used() {
    let scratch = Scratch::new();
    let look = |line: &str| {
        run(&scratch, &["--drive", "D=..", "-c", line]).to_uppercase().contains("RUNDOS")
    };
    assert!(!look("dir/b d:"));
    assert!(look("for %x in (y d) do dir/b %x:"));
}

#[test]
fn a_link_in_its_place_is_not_followed() {
    let scratch = Scratch::new();
    scratch.write("../victim/1-0/kept", "");
    let parent = format!("../rundos-{}", rustix::process::geteuid().as_raw());
    symlink("victim", scratch.path(parent)).unwrap();
    assert_eq!(run(&scratch, &["-c", "echo x|sort"]), "x\n");
    assert!(scratch.path("../victim/1-0/kept").exists());
}

#[test]
fn a_run_that_uses_it_and_long_names_replays() {
    let scratch = Scratch::new();
    scratch.write("a long name.text", "one\r\n");
    let batch = "@echo off\ncopy \"a long name.text\" y:\\another.long.name>nul\ntype y:\\another.long.name|sort\ndir/b y:\\a*.*";
    let recorded = scratch.write("t.bat", batch).run(&["--long-names", "--record", "../r", "t"]);
    assert_eq!(recorded.stdout, "one\nanother.long.name\n", "{recorded:?}");
    fs::remove_file(scratch.path("a long name.text")).unwrap();
    assert_eq!(scratch.run(&["--replay", "../r"]).bytes, recorded.bytes);
}
