//! The files of a build are its own until it ends.

use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::time::{Duration, SystemTime};

use crate::*;

/// Every kind of change, then `WAIT`.
fn changing() -> Scratch {
    let scratch = Scratch::new();
    for name in ["replaced", "patched", "deleted", "renamed"] {
        scratch.write(name, "old");
    }
    let probe = make_file("new", "new")
        + &make_file("replaced", "newer")
        + "PATH 3D02h, 'patched'\n KEEP h1\n STR dx, 'b'\n DOS 4000h, [h1], 1\n DOS 3E00h, [h1]
        PATH 4100h, 'deleted'\n STR di, 'moved'\n PATH 5600h, 'renamed'\n"
        + WAIT;
    scratch.probe("../p.com", &probe);
    scratch
}

fn contents(scratch: &Scratch) -> String {
    let text = |name: String| format!("{name}={}", scratch.read(&name).escape_ascii());
    names_in(scratch.path("")).into_iter().map(text).collect::<Vec<_>>().join(" ")
}

const BEFORE: &str = "deleted=old patched=old renamed=old replaced=old";

#[test]
fn changes_appear_when_the_run_ends() {
    let scratch = changing();
    fs::set_permissions(scratch.path("replaced"), fs::Permissions::from_mode(0o750)).unwrap();
    let child = start_waiting(&scratch, &["../p.com"]);
    assert_eq!(contents(&scratch), BEFORE);
    assert!(child.wait_with_output().unwrap().status.success());
    assert_eq!(contents(&scratch), "moved=old new=new patched=bld replaced=newer");
    assert_eq!(scratch.path("replaced").metadata().unwrap().mode() & 0o777, 0o750);
}

#[test]
fn a_run_that_is_stopped_or_killed_changes_nothing() {
    for signal in ["-TERM", "-KILL"] {
        let scratch = changing();
        let mut child = start_waiting(&scratch, &["../p.com"]);
        let _input = child.stdin.take();
        tool(Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]));
        let said = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert_eq!(said.contains("not keeping new and 3 more"), signal == "-TERM", "{said}");
        assert_eq!(contents(&scratch), BEFORE);

        let is_left = || names_in(scratch.path("..")).iter().any(|name| name.starts_with("rundos"));
        assert_eq!(is_left(), signal == "-KILL");
        tool(scratch.command(&["-c", "rem"]).env("TMPDIR", scratch.path("..")));
        assert!(!is_left());
    }
}

#[test]
fn a_run_sees_its_own_changes_by_every_route() {
    let scratch = Scratch::new();
    scratch.write("sub/gone", "old").write("sub/target", "old").write("empty/gone", "old");
    symlink("sub/target", scratch.path("link")).unwrap();
    let batch = "@echo off\ndir/b d:\necho new>sub\\made\ndel sub\\gone\necho linked>link\ndir/b d:
        type d:made\ntype d:target\nif not exist d:gone echo no\ndel empty\\gone\nrd empty
        md dir\necho x>dir\\x\nrd dir\nmove dir moved>nul\ntype moved\\x";
    let outcome = build(scratch.write("t.bat", batch), &["--drive", "D=sub", "t"]);
    let mut lines: Vec<_> = outcome.stdout.lines().map(str::to_lowercase).collect();
    lines[2..4].sort();
    assert_eq!(lines, ["gone", "target", "made", "target", "new", "linked", "no", "x"]);
    assert_eq!(names_in(scratch.path("")), ["link", "moved", "sub", "t.bat"]);
    assert!(scratch.path("link").is_symlink());
    assert_eq!(
        [scratch.read("sub/target"), scratch.read("moved/x")],
        [&b"linked\r\n"[..], b"x\r\n"]
    );
}

#[test]
fn a_fixed_temporary_name_does_not_collide() {
    let scratch = Scratch::new();
    let children = ["one", "two"].map(|text| {
        let read = "PATH 3D00h, 'TEMP'\n DOS 3F00h, [r_ax], 3, buf\n DOS 4000h, 1, 3, buf";
        let probe = format!("{}{WAIT}\n{read}\n PATH 4100h, 'TEMP'", make_file("TEMP", text));
        start_waiting(scratch.probe(&format!("{text}.com"), &probe), &[text])
    });
    assert_eq!(children.map(|child| child.wait_with_output().unwrap().stdout), [b"one", b"two"]);
    assert_eq!(names_in(scratch.path("")), ["one.com", "two.com"]);
}

#[test]
fn runs_that_append_to_one_log_lose_nothing() {
    for (start, expected) in [(None, "a\r\nb\r\n"), (Some("host\n"), "host\na\r\nb\r\n")] {
        let scratch = Scratch::new();
        start.inspect(|text| _ = scratch.write("log.txt", text));
        scratch.probe("wait.com", WAIT).write("t.bat", "@echo %1>>log.txt\n@wait");
        for child in ["a", "b"].map(|text| start_waiting(&scratch, &["t", text])) {
            assert!(child.wait_with_output().unwrap().status.success());
        }
        assert_eq!(scratch.read("log.txt"), expected.as_bytes());
    }
}

#[test]
fn an_output_that_cannot_be_put_in_place_fails_the_run() {
    let scratch = Scratch::new();
    let child = start_waiting(scratch.probe("p.com", &(make_file("out", "x") + WAIT)), &["p"]);
    fs::create_dir(scratch.path("out")).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(125));
    assert!(String::from_utf8_lossy(&output.stderr).contains("cannot write out"));
    assert_eq!(names_in(scratch.path("")), ["out", "p.com"]);
}

#[test]
fn outputs_have_the_hosts_time_unless_the_program_dates_them() {
    let scratch = Scratch::new();
    let dated = "PATH 3C00h, 'dated'\n KEEP h1\n DOS 5701h, [h1], 0, 0A21h\n DOS 3E00h, [h1]";
    scratch.probe("p.com", &(make_file("plain", "x") + dated));
    build(&scratch, &["--clock", "1991-06-11T13:42:00", "p"]);
    let time = |name| scratch.path(name).metadata().unwrap().modified().unwrap();
    assert!(time("plain") >= time("p.com"));
    assert!(time("dated") < SystemTime::UNIX_EPOCH + Duration::from_secs(16 * 365 * 86_400));
}
