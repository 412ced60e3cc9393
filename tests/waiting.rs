//! Waits that go through DOS. Those on the bare PC are tested in its crate.

mod support;

use support::Scratch;

fn status_of(lap: &str) -> i32 {
    let scratch = Scratch::new();
    scratch
        .com("p.com", &format!("again: {lap}\nmov ah, 0Bh\nint 21h\ntest al, al\njz again\nret"));
    scratch.run(&["--clock=1991-06-11T13:42:00", "p"]).status
}

#[test]
fn a_wait_with_harmless_calls_ends_with_the_input() {
    for lap in ["mov ah, 51h\nint 21h", "mov ah, 19h\nint 21h", "mov ax, 1680h\nint 2Fh", "int 28h"]
    {
        assert_eq!(status_of(lap), 125, "{lap}");
    }
}

#[test]
fn a_wait_that_yields_and_watches_the_clock_runs_its_course() {
    let lap = "mov ax, 1680h\nint 2Fh\nmov ah, 2Ch\nint 21h\nmov ax, 4C07h\ncmp dh, 5\njb on\nint 21h\non:";
    assert_eq!(status_of(lap), 7);
}

#[test]
fn a_clock_that_has_run_ahead_dates_no_file() {
    // Each new handler lets the clock gain a quarter of a second, up to 1.5.
    let scratch = Scratch::new();
    let program = "mov bp, 12\nagain: mov ax, 251Ch\nlea dx, [hooks + bp]\nint 21h\nmov si, 15\n\
                   work: add ax, cx\nloop work\ndec si\njnz work\n\
                   mov ah, 3Ch\nmov dx, name\nint 21h\nxchg ax, bx\nmov ah, 3Eh\nint 21h\n\
                   dec bp\njnz again\nret\nhooks: times 13 iret\nname: db 'OUT', 0";
    scratch.com("p.com", program);
    assert_eq!(scratch.run(&["p"]).status, 0);
    let date = std::fs::metadata(scratch.path("out")).unwrap().modified().unwrap();
    assert!(date <= std::time::SystemTime::now());
}
