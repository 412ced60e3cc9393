//! The files of a build are its own until it ends.

use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::time::{Duration, SystemTime};

use rustix::process::{Pid, Signal, kill_process};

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

fn finish(child: Child) -> (Option<i32>, String) {
    let output = child.wait_with_output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn signal(mut child: Child, signal: Signal) -> String {
    let _input = child.stdin.take();
    // Its last words can come a moment before it waits.
    let state = format!("/proc/{}/stat", child.id());
    while fs::read_to_string(&state)
        .is_ok_and(|text| !text.contains(") S ") && !text.contains(") Z "))
    {
        std::thread::yield_now();
    }
    kill_process(Pid::from_child(&child), signal).unwrap();
    finish(child).1
}

#[test]
fn a_file_that_the_host_saves_meanwhile_fails_the_whole_run() {
    for name in ["new", "replaced", "patched", "deleted", "renamed", "moved"] {
        let scratch = changing();
        let child = start_waiting(&scratch, &["../p.com"]);
        let expected = contents(scratch.write(name, "saved"));
        let (status, said) = finish(child);
        assert!(status == Some(125) && said.contains(&format!("cannot write {name}:")), "{said}");
        assert_eq!(contents(&scratch), expected);
    }
}

#[test]
fn of_two_runs_that_update_one_library_the_second_fails() {
    for has_library in [false, true] {
        let scratch = Scratch::new();
        if has_library {
            scratch.write("lib", "");
        }
        let batch = "@echo off\ntype lib>new\nwait\necho %1>>new\ndel lib\nren new lib";
        scratch.probe("wait.com", WAIT).write("t.bat", batch);
        let [a, b] = ["a", "b"].map(|member| start_waiting(&scratch, &["t", member]));
        assert_eq!([a, b].map(|run| finish(run).0), [Some(0), Some(125)]);
        assert_eq!(scratch.read("lib"), b"a\r\n");
    }
}

#[test]
fn runs_may_leave_the_same_bytes_under_one_name() {
    let scratch = Scratch::new();
    scratch.probe("p.com", &(make_file("same", "x") + WAIT));
    let runs = [(); 2].map(|()| start_waiting(&scratch, &["p"]));
    assert_eq!(runs.map(|run| finish(run).0), [Some(0); 2]);
}

#[test]
fn a_rename_moves_the_file_itself() {
    let scratch = Scratch::new();
    scratch.write("a", "a").write("d/b", "b");
    let inodes = |names: [&str; 2]| names.map(|name| scratch.path(name).metadata().unwrap().ino());
    let before = inodes(["a", "d/b"]);
    let swap = "@echo off\nren a t\nmove d\\b a\nmove t d\\b\nmove d e";
    assert_eq!(build(scratch.write("t.bat", swap), &["t"]).status, 0);
    assert_eq!(inodes(["e/b", "a"]), before);
}

#[test]
fn directories_and_attributes_are_put_back_after_a_stop() {
    let scratch = Scratch::new();
    scratch.write("file", "old").write("d/x", "old").probe("wait.com", WAIT);
    let mode = || scratch.path("d/x").metadata().unwrap().mode();
    let (before, batch) = (mode(), "@attrib +r +h d\\x\n@move d e>nul\n@del file\n@md file\n@wait");
    signal(start_waiting(scratch.write("t.bat", batch), &["t"]), Signal::TERM);
    assert_eq!(names_in(scratch.path("")), ["d", "file", "t.bat", "wait.com"]);
    assert_eq!((scratch.read("file"), mode()), (b"old".into(), before));
    assert_eq!(build(&scratch, &["-c", "dir /b d"]).stdout.to_lowercase(), "x\n");
}

#[test]
fn an_append_that_a_patch_follows_is_private_too() {
    let scratch = Scratch::new();
    let probe =
        "PATH 3D02h, 'lib'\n KEEP h1\n DOS 4202h, [h1], 0, 0\n STR dx, '+'\n DOS 4000h, [h1], 1
        DOS 4200h, [h1], 0, 0\n STR dx, 'b'\n DOS 4000h, [h1], 1\n";
    scratch.write("lib", "old").probe("p.com", &format!("{probe}{WAIT}"));
    let child = start_waiting(&scratch, &["p"]);
    assert_eq!(scratch.read("lib"), b"old");
    assert_eq!((finish(child).0, scratch.read("lib")), (Some(0), b"bld+".into()));
}

/// Probe code that waits for a key, where `WAIT` waits for data.
const WAIT_FOR_KEY: &str = "VALUE 'ready', 0\n xor ah, ah\n int 16h";

fn await_contents(scratch: &Scratch, name: &str, expected: &[u8]) {
    let is_there = |_| {
        std::thread::sleep(Duration::from_millis(10));
        fs::read(scratch.path(name)).is_ok_and(|found| found == expected)
    };
    assert!((0..3000).any(is_there), "{name}");
}

#[test]
fn what_is_saved_before_a_wait_for_a_key_is_on_the_host() {
    let scratch = Scratch::new();
    let save = "STR di, 'text.bak'\n PATH 5600h, 'text'\n".to_owned() + &make_file("text", "new");
    let unfinished = "PATH 3C00h, 'swap'\n DOS 4000h, [r_ax], 1, buf\n PATH 4100h, 'packed'\n";
    scratch.write("text", "old").write("packed", "old");
    scratch.probe("../p.com", &format!("{save}{unfinished}{WAIT_FOR_KEY}"));
    let child = start_waiting(&scratch, &["../p.com"]);
    await_contents(&scratch, "text", b"new");
    let said = signal(child, Signal::HUP);
    assert!(said.contains("not keeping swap,"), "{said}");
    assert_eq!(contents(&scratch), "packed=old text=new text.bak=old");
}

#[test]
fn a_save_that_conflicts_is_kept_beside_the_hosts_when_the_user_goes() {
    let scratch = Scratch::new();
    let read = "PATH 3D00h, 'text'\n DOS 3E00h, [r_ax]\n";
    let probe = format!(
        "{read}{WAIT_FOR_KEY}\n{}{}{WAIT_FOR_KEY}",
        make_file("text", "mine"),
        make_file("other", "x")
    );
    let mut child =
        start_waiting(scratch.write("text", "old").probe("../p.com", &probe), &["../p.com"]);
    scratch.write("text", "theirs");
    child.stdin.as_mut().unwrap().write_all(b"x").unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    assert!(signal(child, Signal::HUP).contains("text is in text.unsaved"));
    assert_eq!(contents(&scratch), "other.unsaved=x text=theirs text.unsaved=mine");
}

#[test]
fn a_temporary_name_does_not_collide_across_a_wait_for_a_key() {
    let scratch = Scratch::new();
    scratch
        .probe("key.com", WAIT_FOR_KEY)
        .write("t.bat", "@echo %1>work\n@key\n@type work\n@del work");
    let first = start_waiting(&scratch, &["t", "a"]);
    await_contents(&scratch, "work", b"a\r\n");
    let second = start_waiting(&scratch, &["t", "b"]);
    for (mut child, expected) in [(second, b"b\n"), (first, b"a\n")] {
        child.stdin.as_mut().unwrap().write_all(b"x").unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), &output.stdout[..]), (Some(0), &expected[..]));
    }
    assert_eq!(names_in(scratch.path("")), ["key.com", "t.bat"]);
}

#[test]
fn an_image_changes_with_the_hosts_files_or_not_at_all() {
    let scratch = Scratch::new();
    tool(Command::new("mformat").args(["-C", "-f", "360", "-i"]).arg(scratch.path("../a.img")));
    scratch.probe("wait.com", WAIT).write("t.bat", "@move a:x c:>nul\n@wait");
    build(&scratch, &["--drive=A=../a.img", "-c", "echo only>a:x"]);
    let before = scratch.read("../a.img");
    signal(start_waiting(&scratch, &["--drive=A=../a.img", "t"]), Signal::TERM);
    assert!(scratch.read("../a.img") == before && !scratch.path("x").exists());
    assert_eq!(finish(start_waiting(&scratch, &["--drive=A=../a.img", "t"])).0, Some(0));
    assert!(scratch.read("../a.img") != before && scratch.read("x") == b"only\r\n");
}

#[test]
fn the_last_run_to_use_a_temporary_directory_removes_it() {
    let scratch = Scratch::new();
    let batch = "@echo off\nmd tmp\necho %1>tmp\\x\nwait\ntype tmp\\x\ndel tmp\\x\nrd tmp";
    scratch.probe("wait.com", WAIT).write("t.bat", batch);
    let runs = ["a", "b"].map(|text| start_waiting(&scratch, &["t", text]));
    assert_eq!(runs.map(|run| run.wait_with_output().unwrap().stdout), [b"a\n", b"b\n"]);
    assert_eq!(names_in(scratch.path("")), ["t.bat", "wait.com"]);
}
