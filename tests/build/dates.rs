//! SOURCE_DATE_EPOCH.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::*;

/// 1991-06-11 13:42:00 UTC, whose DOS date is 16CBh and time 6D40h.
const EPOCH: &str = "676647720";
/// Noon on 2001-09-09 UTC, whose DOS date is 2B29h.
const CHECKED_OUT: u64 = 1_000_036_800;

fn run_at(scratch: &Scratch, epoch: &str, args: &[&str]) -> std::process::Output {
    scratch.command(args).env("SOURCE_DATE_EPOCH", epoch).env("TZ", "EST5").output().unwrap()
}

fn printed(body: &str) -> (Scratch, String) {
    let scratch = Scratch::new();
    scratch.write("a.c", "text\r\n").probe("p.com", body);
    let source = fs::File::open(scratch.path("a.c")).unwrap();
    source.set_modified(UNIX_EPOCH + Duration::from_secs(CHECKED_OUT)).unwrap();
    let text = String::from_utf8(run_at(&scratch, EPOCH, &["--text", "p"]).stdout).unwrap();
    let values = text.split_whitespace().filter(|word| word.len() == 4 && *word != "DONE");
    (scratch, values.collect::<Vec<_>>().join(" "))
}

const SEARCH: &str = "PATH 4E00h, 'A.C'\n VALUE 'd', [98h]\n";
const OPEN: &str = "PATH 3D00h, 'A.C'\n KEEP h1\n";
const ASK: &str = "DOS 5700h, [h1]\n VALUE 'd', [r_dx]\n";

#[test]
fn a_compiler_sees_the_epoch() {
    let read = format!("DOS 3F00h, [h1], 1, buf\n {ASK} VALUE 't', [r_cx]\n");
    let clock = "DOS 2A00h\n VALUE 'y', [r_cx]\n DOS 2C00h\n VALUE 't', [r_cx]";
    assert_eq!(printed(&[OPEN, SEARCH, &read, clock].concat()).1, "16CB 16CB 6D40 07C7 0D2A");
}

#[test]
fn it_may_ask_before_the_read_and_after_the_close() {
    let ask_first = "mov ax, 5700h\n mov bx, [h1]\n int 21h\n mov [h2], dx
        DOS 3F00h, [h1], 1, buf\n VALUE 'd', [h2]\n DOS 3E00h, [h1]\n";
    assert_eq!(printed(&[OPEN, ask_first, SEARCH].concat()).1, "16CB 16CB");
}

#[test]
fn a_make_sees_real_dates_and_outputs_get_the_hosts() {
    let close = "DOS 3E00h, [h1]\n";
    let body = [SEARCH, OPEN, ASK, close, SEARCH, &make_file("A.OBJ", "x")].concat();
    let (scratch, values) = printed(&body);
    assert_eq!(values, "2B29 2B29 2B29");
    let made = scratch.path("a.obj").metadata().unwrap().modified().unwrap();
    assert!(made > scratch.file_time().min(SystemTime::now()) - Duration::from_secs(600));
}

#[test]
fn a_bad_value_is_refused_and_an_early_one_is_1980() {
    let scratch = Scratch::new();
    scratch.probe("p.com", "DOS 2A00h\n VALUE 'y', [r_cx]");
    for bad in ["yesterday", "-1", "1.5", "99999999999"] {
        let output = run_at(&scratch, bad, &["p"]);
        assert_eq!(output.status.code(), Some(125), "{bad}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("SOURCE_DATE_EPOCH"));
    }
    assert!(String::from_utf8_lossy(&run_at(&scratch, "0", &["p"]).stdout).contains("07BC"));
    assert!(run_at(&scratch, "", &["p"]).status.success());
}

#[test]
fn a_make_that_has_run_a_command_sees_the_hosts_clock() {
    let scratch = Scratch::new();
    let year = "DOS 2A00h\n VALUE 'y', [r_cx]\n";
    let run_child = "mov [block+4], cs\n STR dx, 'CC.COM'\n push dx\n DOS 4A00h, 1000h\n pop dx
        mov bx, block\n mov ax, 4B00h\n int 21h\n jmp on\n block: dw 0, 80h, 0, 0, 0, 0, 0\n on:\n";
    scratch.probe("cc.com", year).probe("make.com", &[run_child, year].concat());
    scratch.write("go.bat", "@make\r\n@cc");
    let output = run_at(&scratch, EPOCH, &["go"]);
    let text = String::from_utf8(output.stdout).unwrap();
    let years = text.lines().filter(|line| line.starts_with('y'));
    let is_epoch: Vec<_> = years.map(|line| line.contains("07C7")).collect();
    assert_eq!(is_epoch, [true, false, true], "{text}");
}
