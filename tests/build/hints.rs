//! Messages that name the option which helps.

use crate::*;

const FAIL: &str = "mov ax, 4C01h\n int 21h";

#[test]
fn a_host_directory_in_a_variable_earns_a_hint_after_a_failure() {
    let scratch = Scratch::new();
    scratch.write("../tools/x", "").com("bad.com", FAIL).com("good.com", "ret");
    let hinted = |args: &[&str]| scratch.run(args).stderr.contains("--drive D=../tools");
    assert!(hinted(&["--env", "PATH=../tools", "absent"]));
    assert!(hinted(&["--env", r"INCLUDE=C:\H;../tools", "bad"]));
    assert!(!hinted(&["--env", "PATH=../tools", "good"]));
    assert!(!hinted(&["--build", "--env", "PATH=../tools", "bad"]));
    assert_eq!(scratch.run(&["--env", "TMP=C:/", "bad"]).stderr, "");
}

#[test]
fn a_path_above_the_drive_earns_a_hint_that_works() {
    let scratch = Scratch::new();
    let open =
        |path: &str| format!("PATH 3D00h, '{path}'\n mov al, [r_ax]\n mov ah, 4Ch\n int 21h");
    scratch.write("../config.h", "").probe("cc.com", &open("../config.h"));
    let outcome = build(&scratch, &["cc"]);
    assert!(outcome.status == 3 && outcome.stderr.contains("add --drive C=..\n"), "{outcome:?}");
    assert_eq!(build(&scratch, &["--drive", "C=..", "cc"]).status, 5);
    assert!(scratch.run(&["cc"]).stderr.contains("add --drive C=.. -C .\n"));
    assert_eq!(scratch.run(&["--drive", "C=..", "-C", ".", "cc"]).status, 5);
    assert_eq!(scratch.probe("cc.com", &open("../absent.h")).run(&["cc"]).stderr, "");
}

#[test]
fn a_missing_printer_is_named_once() {
    let scratch = Scratch::new();
    scratch.com("print.com", "mov dx, 1\n mov ax, 41h\n int 17h\n mov ax, 41h\n int 17h\n ret");
    let outcome = scratch.run(&["print"]);
    assert_eq!(outcome.stderr.matches("--port-out LPT2=FILE").count(), 1, "{outcome:?}");
    assert_eq!(scratch.run(&["--record", "../r", "--port-out", "LPT2=../p", "print"]).stderr, "");
    assert_eq!(scratch.run(&["--replay", "../r"]).stderr, "");
}

#[test]
#[cfg_attr(not(all(target_os = "linux", target_arch = "x86_64")), ignore = "needs ulimit -v")]
fn a_limit_on_address_space_is_named() {
    let scratch = Scratch::new();
    let allocate = "mov ax, 4310h\n int 2Fh\n push es\n push bx\n mov bp, sp\n mov ah, 9
        mov dx, 64\n call far [bp]\n mov ah, 4Ch\n int 21h";
    scratch.com("xms.com", allocate);
    let limited = |size: &str| {
        let script = "ulimit -v 600000; exec \"$0\" --extended-memory $1 xms";
        let mut shell = Command::new("sh");
        shell.current_dir(scratch.path("")).args(["-c", script, support::RUNDOS, size]);
        let output = shell.output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    let (status, message) = limited("1024");
    assert!(status == Some(0) && message.contains("--extended-memory"), "{message}");
    assert_eq!(limited("16"), (Some(1), String::new()));
}

#[test]
fn a_time_out_names_the_program_and_the_place_also_in_a_replay() {
    let scratch = Scratch::new();
    scratch.com("stuck.com", "nop\n jmp $").write("go.bat", "@stuck");
    let outcome = scratch.run(&["--timeout", "2", "--record", "../r", "go"]);
    let message = &outcome.stderr;
    assert!(message.contains("timed out in STUCK at ") && message.contains(":0101; "), "{message}");
    let replayed = scratch.run(&["--replay", "../r"]);
    assert_eq!((replayed.status, &replayed.stderr), (124, message));
}
