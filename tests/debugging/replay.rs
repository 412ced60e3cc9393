use std::fs;
use std::io::Write;
use std::time::Duration;

use crate::support::{RUNDOS, Scratch};
use crate::{assert_in_order, await_line, endless, script, signal, spawn, trace, with_programs};

/// A replay in a new, empty directory. It says nothing if it ends in the recorded state.
fn replay_elsewhere(recording: Vec<u8>, options: &[&str]) -> crate::Outcome {
    let elsewhere = Scratch::new();
    let run =
        elsewhere.write("../run", recording).run(&[&["--replay", "../run"], options].concat());
    assert_eq!(fs::read_dir(elsewhere.path("")).unwrap().count(), 0, "a replay writes no file");
    run
}

#[test]
fn a_run_with_a_child_and_files_replays_without_them() {
    let scratch = trace::build();
    let traced = scratch.run(&["--trace=dos,files", "-c", "parent"]);
    fs::remove_file(scratch.path("out.txt")).unwrap();
    let live = scratch.run(&["--record", "../run", "-c", "parent"]);
    let recording = scratch.read("../run");
    drop(scratch);
    let replay = replay_elsewhere(recording.clone(), &[]);
    assert_eq!((replay.status, replay.bytes, replay.stderr), (11, live.bytes, String::new()));
    let replay = replay_elsewhere(recording, &["--trace=dos,files"]);
    assert_eq!(replay.stderr.to_lowercase(), traced.stderr.to_lowercase());
    assert!(replay.stderr.contains("[inc/io.inc]"));
}

#[test]
fn timer_interrupts_and_late_keys_replay_exactly_under_any_engine() {
    let scratch = with_programs(&["ticks"]);
    let mut child = spawn(&scratch, &["--record", "../run", "--keys", "\"k\" /W3", "ticks"]);
    for key in [b"a", b"b", b"\n"] {
        std::thread::sleep(Duration::from_millis(30));
        child.stdin.as_mut().unwrap().write_all(key).unwrap();
    }
    let live = child.wait_with_output().unwrap();
    assert_eq!((live.status.code(), live.stdout.len()), (Some(0), 20));
    for options in [&["--engine=interpreter"][..], &[], &["--trace=port", "--trace-file=../trace"]]
    {
        let replay = replay_elsewhere(scratch.read("../run"), options);
        assert_eq!((&replay.bytes, replay.stderr.as_str()), (&live.stdout, ""), "{options:?}");
    }
}

/// version-1.rec is the run of `trace::build` under `--clock`. It must never be made again: a
/// change that breaks it breaks the recordings that users have kept.
#[test]
fn a_stored_version_1_recording_replays() {
    let run = replay_elsewhere(include_bytes!("version-1.rec").to_vec(), &["--trace=files"]);
    assert_eq!((run.status, run.stdout.as_str()), (11, "text\x1B[2J\nMemory allocation error\n"));
    assert!(run.stderr.contains("C:\\INC\\IO.INC  [inc/io.inc]"), "{run:?}");
}

#[test]
fn no_option_is_ignored_in_silence() {
    let replay =
        |options: &[&str]| replay_elsewhere(include_bytes!("version-1.rec").into(), options);
    let flags = ["--build", "--long-names", "--console", "--no-xms", "--no-ems", "--no-dpmi"];
    for option in flags.into_iter().chain(["--extended-memory=8", "--directory=."]) {
        let (run, name) = (replay(&[option]), option.split('=').next().unwrap());
        let warning = format!("rundos: {name} has no effect on a replay\n");
        assert_eq!((run.status, run.stderr), (11, warning));
    }
    let run = replay(&["--depfile", "x.d"]);
    assert!(run.status == 125 && run.stderr.contains("--depfile"), "{run:?}");
}

#[test]
fn a_recording_keeps_the_symbols() {
    let scratch = with_programs(&["calls"]);
    scratch.write("calls.map", include_str!("calls.map")).run(&["--record", "../run", "calls"]);
    assert!(replay_elsewhere(scratch.read("../run"), &["--profile"]).stderr.contains("_leaf"));
}

#[test]
fn a_time_out_replays_as_one() {
    let scratch = Scratch::new();
    endless(&scratch, "inc ax");
    let live = scratch.run(&["--record", "../run", "--timeout", "0.1", "p"]);
    let replay = replay_elsewhere(scratch.read("../run"), &[]);
    assert_eq!((replay.status, replay.stdout, replay.stderr), (124, live.stdout, live.stderr));
}

#[test]
fn a_killed_run_leaves_a_usable_recording() {
    let scratch = Scratch::new();
    endless(&scratch, "hlt");
    let mut child = spawn(&scratch, &["--record", "../run", "p"]);
    await_line(&mut child);
    while replay_elsewhere(scratch.read("../run"), &[]).stdout.is_empty() {
        assert!(child.try_wait().unwrap().is_none(), "the recording never reached the disk");
        std::thread::sleep(Duration::from_millis(50));
    }
    signal(&child, "KILL");
    child.wait().unwrap();
    let replay = replay_elsewhere(scratch.read("../run"), &[]);
    assert_eq!((replay.status, replay.stdout.as_str()), (125, "go\n"));
    assert!(replay.stderr.contains("the run was cut short"), "{replay:?}");
    let run = script(&scratch, "c; c; b dos; rc", &["--replay", "../run"]);
    assert_in_order(&run.stderr, &["cut short", "cut short", "calls write_string("]);
}

#[test]
fn unusable_files_get_a_clear_error() {
    let scratch = with_programs(&["smash"]);
    scratch.run(&["--record", "../run", "smash"]);
    for (at, expected) in [(0, "not a rundos recording"), (8, "format version 7"), (99, "damaged")]
    {
        let mut bytes = scratch.read("../run");
        bytes[at] ^= 4;
        let run = replay_elsewhere(bytes, &[]);
        assert!(run.status == 125 && run.stderr.contains(expected), "{run:?}");
    }
    let run = scratch.run(&["--replay", "../run", "smash"]);
    assert!(run.status == 125 && run.stderr.contains("cannot be used with"), "{run:?}");
}

#[test]
fn a_recording_that_cannot_be_written_is_reported() {
    let run = with_programs(&["calls"]).run(&["--record", "/dev/full", "calls"]);
    assert!(run.status == 125 && run.stderr.contains("the recording is incomplete"), "{run:?}");
}

/// Reads and sums all of its input.
const READER: &str =
    "again: mov ah, 3Fh\nxor bx, bx\nmov cx, 8000h\nmov dx, 1000h\nint 21h\nadd si, [1000h]
                      test ax, ax\njnz again\nxchg ax, si\nand al, 3Fh\nmov ah, 4Ch\nint 21h";

/// Runs rundos in 200 MiB of address space, with more input than that, which does not compress.
fn run_cramped(scratch: &Scratch, options: &str) -> (Option<i32>, String) {
    let line = format!("ulimit -v 204800; head -c 300M /dev/urandom | \"$0\" {options}");
    let mut command = std::process::Command::new("sh");
    let output =
        command.args(["-c", &line, RUNDOS]).current_dir(scratch.path("")).output().unwrap();
    (output.status.code(), String::from_utf8_lossy(&output.stderr).into_owned())
}

#[test]
fn neither_a_replay_nor_the_debuggers_history_grows_with_the_input() {
    let scratch = Scratch::new();
    scratch.com("p.com", READER).write("../script", "c\nreverse-step 3\nwhen\nreverse-continue\n");
    let (status, said) = run_cramped(&scratch, "--record ../run --debug-script ../script p");
    assert!(status.is_some_and(|status| status < 0x40), "{status:?}: {said}");
    assert_in_order(&said, &["history now starts at instruction", "256 MiB", "instructions"]);
    assert_eq!(run_cramped(&scratch, "--replay ../run"), (status, String::new()));
}

#[test]
fn a_recording_replays_from_a_pipe() {
    let scratch = with_programs(&["calls"]);
    let live = scratch.run(&["--record", "../run", "calls"]);
    let replay = scratch.run_with_input(&["--replay", "/dev/stdin"], &scratch.read("../run"));
    assert_eq!((replay.status, replay.bytes), (live.status, live.bytes));
}
