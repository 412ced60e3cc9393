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

/// Runs rundos in 250 MiB of address space, with more input than that, which does not compress.
fn run_cramped(scratch: &Scratch, options: &str) -> (Option<i32>, String) {
    let line = format!("ulimit -v 256000; head -c 300M /dev/urandom | \"$0\" {options}");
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

/// Draws by the BIOS, by planes and latches, and unchained; shows the mouse pointer.
const PAINTER: &str = "mov ax, 12h\n int 10h\n mov ax, 0E41h\n mov bl, 14\n int 10h
    push 0A000h\n pop es\n mov dx, 3CEh\n mov ax, 0105h\n out dx, ax
    xor si, si\n mov di, 8000\n mov cx, 1600\n rep es movsb
    mov ax, 0005h\n out dx, ax\n mov ax, 0601h\n xor cx, cx\n mov dx, 1D4Fh\n mov bh, 1\n int 10h
    mov dx, 3C8h\n mov al, 1\n out dx, al\n inc dx\n mov al, 40\n out dx, al\n out dx, al\n out dx, al
    xor ax, ax\n int 33h\n mov ax, 1\n int 33h\n cmp byte [80h], 0\n je done
    mov ax, 13h\n int 10h\n mov ax, 0E42h\n mov bl, 9\n int 10h
    mov dx, 3C4h\n mov ax, 0604h\n out dx, ax\n mov dx, 3CEh\n mov ax, 4105h\n out dx, ax
    xor si, si\n mov di, 9001\n mov cx, 3000\n rep es movsb
    done: ret";

#[test]
fn a_replay_has_the_same_picture() {
    let scratch = Scratch::new();
    scratch.com("p.com", PAINTER);
    let pictures = [&["p"][..], &["p", "unchained"]].map(|line| {
        scratch.run(&[&["--record", "../run", "--screenshot", "../live.png"], line].concat());
        let replay = scratch.run(&["--replay", "../run", "--screenshot", "../replay.png"]);
        assert_eq!((replay.status, replay.stderr.as_str()), (0, ""));
        assert!(scratch.read("../replay.png") == scratch.read("../live.png"), "{line:?}");
        scratch.read("../live.png")
    });
    assert!(pictures[0] != pictures[1]);
}

#[test]
fn the_views_of_dos_are_the_same_live_in_the_past_and_in_a_replay() {
    const VIEWS: &str = "handles; mcb; psp; devices; vectors; screen; r";
    let (scratch, stop) = (trace::build(), "break dos read; c");
    let views = |before: &str, options: &[&str]| {
        fs::remove_file(scratch.path("out.txt")).ok();
        let said = script(&scratch, &format!("{before}; {VIEWS}"), options).stderr;
        let views = said[said.find("Handle  SFT").expect(&said)..].lines();
        Vec::from_iter(views.filter(|line| !line.starts_with("rundos: "))).join("\n")
    };
    let clock = ["--clock", "1995-01-01T12:00:00"];
    let live = views(stop, &[&clock[..], &["--record", "../run", "parent"]].concat());
    assert!(live.contains(r"C:\") && live.contains("the host's output"), "{live}");
    assert_eq!(views(&format!("{stop}; t 30; rc"), &[&clock[..], &["parent"]].concat()), live);
    assert_eq!(views(stop, &["--replay", "../run"]), live);
}

#[test]
fn polling_printing_and_mapping_take_little_room() {
    let counted = |body: &str| format!("mov bp, 20000\n again: {body}\n dec bp\n jnz again\n ret");
    let map = "mov ah, 43h\n mov bx, 2\n int 67h\n push 0E000h\n pop es\n xor bx, bx\n call fill\n call fill
        jmp go\n fill: mov ax, 4400h\n int 67h\n xor di, di\n next: imul si, si, 25173\n add si, 13849
        mov ax, si\n stosw\n cmp di, 4000h\n jb next\n inc bx\n ret\n go:";
    for (before, body, most) in [
        ("", "mov ah, 19h\n int 21h", 20_000),
        ("", "mov dx, 3DAh\n in al, dx", 20_000),
        ("", "mov dx, bp\n and dl, 3Fh\n add dl, 40h\n mov ah, 2\n int 21h", 60_000),
        (map, "mov ax, 4400h\n mov bx, bp\n and bx, 1\n int 67h", 80_000),
    ] {
        let scratch = Scratch::new();
        scratch.com("p.com", &format!("{before}\n{}", counted(body)));
        let live = scratch.run(&["--clock", "1995-01-01T12:00:00", "--record", "../run", "p"]);
        assert!(scratch.read("../run").len() < most, "{body}: {}", scratch.read("../run").len());
        let replay = scratch.run(&["--replay", "../run"]);
        assert_eq!((replay.status, replay.bytes), (0, live.bytes), "{}", replay.stderr);
    }
}

#[test]
fn a_failure_of_the_host_after_the_program_has_ended_is_replayed() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov dl, 'x'\n mov ah, 2\n int 21h\n ret");
    let mut command = scratch.command(&["--record", "../run", "p"]);
    let live = command.stdout(fs::File::create("/dev/full").unwrap()).output().unwrap();
    let replay = scratch.run(&["--replay", "../run"]);
    assert_eq!((live.status.code(), replay.status), (Some(125), 125));
    assert!(replay.stderr.contains("output was not written"), "{replay:?}");
}

#[test]
fn a_start_that_blocks_cannot_outlast_the_time_out() {
    let scratch = Scratch::new();
    crate::support::tool(std::process::Command::new("mkfifo").arg(scratch.path("pipe")));
    for options in [&["--replay", "pipe"][..], &["--debug-script", "pipe", "-c", "ver"]] {
        let run = scratch.run(&[&["--timeout", "0.2"], options].concat());
        assert!(run.status == 124 && run.stderr.contains("timed out"), "{run:?}");
    }
}
