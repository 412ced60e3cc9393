//! What a program wrote is on the host however the run ends.

use rustix::process::{Pid, Signal, kill_process};

use crate::*;

/// Writes a few bytes to a file on C: and one on A:, and closes neither.
const WRITE: &str = "PATH 3C00h, 'a:out'\n STR dx, 'kept'\n DOS 4000h, [r_ax], 4
    PATH 3C00h, 'c:out'\n STR dx, 'kept'\n DOS 4000h, [r_ax], 4";

fn assert_kept(scratch: &Scratch) {
    assert_eq!(scratch.read("out"), b"kept");
    disk_tool(scratch, "fsck.fat", &["-n", "../disk.img"]);
    assert_eq!(disk_tool(scratch, "mtype", &["-i", "../disk.img", "::out"]), b"kept");
}

#[test]
fn after_a_timeout_or_a_crash() {
    for (ending, seconds, status) in [("jmp $", "2", 124), ("db 0Fh, 0FFh", "60", 125)] {
        let scratch = Scratch::new();
        let [option, drive] = floppy(&scratch);
        scratch.probe("p.com", &format!("{WRITE}\n{ending}"));
        assert_eq!(scratch.run(&[option, drive, "--timeout", seconds, "p.com"]).status, status);
        assert_kept(&scratch);
    }
}

#[test]
fn after_a_signal() {
    for signal in [Signal::INT, Signal::TERM] {
        let scratch = Scratch::new();
        let [option, drive] = floppy(&scratch);
        scratch.probe("p.com", &format!("{WRITE}\n{WAIT}"));
        let mut child = start_waiting(&scratch, &[option, drive, "p.com"]);
        assert_eq!(scratch.read("out"), b"kept", "later output has overtaken it");
        let _input = child.stdin.take();
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert!(!child.wait().unwrap().success());
        assert_kept(&scratch);
    }
}

/// Writes 100 bytes at a time to `out` until a write is short, and prints that count.
const FILL: &str = "PATH 3C00h, 'out'\n KEEP h1\n more: DOS 4000h, [h1], 100, buf\n cmp ax, 100
    je more\n CHECK 'short', [r_ax]\n DOS 3E00h, [h1]\n CHECK 'close'";

#[test]
fn a_full_host_gives_a_short_write_and_fails_the_run() {
    let scratch = Scratch::new();
    scratch.probe("p.com", FILL);
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -f 2 && exec \"$0\" --timeout 60 p.com", support::RUNDOS]);
    let output = limited.current_dir(scratch.path("")).output().unwrap();
    let [printed, said] =
        [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    assert!(output.status.code() == Some(125) && said.contains("cannot write out"), "{said}");
    let size = scratch.read("out").len();
    assert_eq!(printed, format!("short: ok {:04X}\r\nclose: ok\r\n", size % 100));
    assert!([1024, 2048].contains(&size));
}

#[test]
fn a_full_image_gives_a_short_write_and_no_half_copy() {
    let scratch = Scratch::new();
    let [option, drive] = floppy(&scratch);
    scratch.probe("p.com", FILL).write("big", vec![1; 400_000]);
    let copied = scratch.run(&[option, drive, "-c", "copy big a:"]);
    assert!(copied.status == 1 && copied.stderr.contains("Insufficient disk space"), "{copied:?}");
    let outcome = scratch.run(&[option, drive, "--cwd", "A:\\", "-c", "c:p"]);
    disk_tool(&scratch, "fsck.fat", &["-n", "../disk.img"]);
    let size = disk_tool(&scratch, "mtype", &["-i", "../disk.img", "::out"]).len();
    assert_eq!(outcome.stdout, format!("short: ok {:04X}\nclose: ok\n", size % 100));
    assert!(size > 350_000 && outcome.status == 125 && outcome.stderr.contains("disk is full"));
}

#[test]
fn a_damaged_image_is_refused() {
    let scratch = Scratch::new();
    let [option, drive] = floppy(&scratch);
    let cut = scratch.read("../disk.img")[..9000].to_vec();
    let outcome = scratch.write("../disk.img", &cut).run(&[option, drive, "-c", "md a:x"]);
    assert!(outcome.status == 125 && outcome.stderr.contains("cut short"), "{outcome:?}");
    assert!(scratch.read("../disk.img") == cut);
}

#[test]
fn crlf_shows_sources_without_changing_them() {
    let scratch = Scratch::new();
    scratch.write("a.asm", "one\ntwo\n");
    assert_eq!(
        scratch.run(&["--crlf", "*.inc,*.asm", "-c", "type a.asm"]).bytes,
        b"one\r\ntwo\r\n"
    );
    assert_eq!(scratch.read("a.asm"), b"one\ntwo\n");
}

#[test]
fn timestamps_are_local() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&["--clock", "1991-06-11T13:42:00", "-c", "rem>out"]);
    tool(command.env("TZ", "EST5EDT,M4.1.0,M10.5.0"));
    let modified = std::fs::metadata(scratch.path("out")).unwrap().modified().unwrap();
    // 17:42 UTC.
    assert_eq!(modified.duration_since(std::time::UNIX_EPOCH).unwrap().as_secs(), 676_662_120);
}
