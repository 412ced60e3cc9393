//! Finding the program, passing it arguments, and the exit status.

use crate::support::Scratch;

/// Prints its own path, its tail and its environment.
const REPORT: &str = "
    mov bl, [80h]\nxor bh, bh\nmov byte [81h+bx], 0
    mov ds, [2Ch]\nxor si, si\nmov di, buf
    copy: lodsb\ntest al, al\njnz keep\nmov al, ' '\ncmp byte [si], 0\nje name
    keep: stosb\njmp copy
    name: add si, 3\nmov di, buf2\ncall append\npush cs\npop ds
    TEXT 'path', buf2\nTEXT 'tail', 81h\nTEXT 'environment', buf";

fn field<'a>(stdout: &'a str, name: &str) -> &'a str {
    let found = stdout.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "));
    found.unwrap_or_else(|| panic!("no {name} in {stdout:?}"))
}

#[test]
fn a_program_is_found_however_it_is_named() {
    let scratch = Scratch::new();
    scratch
        .probe("Tools/Show.Com", REPORT)
        .probe("A long name.com", REPORT)
        .probe("../far/out.com", REPORT);
    scratch.write("Tools/show", "a native program of the same name");
    let absolute = scratch.path("tools/SHOW");
    let cases: [(&[&str], &str); 9] = [
        (&["tools/show"], r"C:\TOOLS\SHOW.COM"),
        (&["./Tools/Show.Com"], r"C:\TOOLS\SHOW.COM"),
        (&[absolute.to_str().unwrap()], r"C:\TOOLS\SHOW.COM"),
        (&[r"c:\tools\show.com"], r"C:\TOOLS\SHOW.COM"),
        (&["--cwd", r"tools\", "SHOW"], r"C:\TOOLS\SHOW.COM"),
        (&["--env", r"path=Q:\;C:\TOOLS\", "show"], r"C:\TOOLS\SHOW.COM"),
        (&["a long name"], r"C:\ALONGN~1.COM"),
        (&["../far/out"], r"D:\OUT.COM"),
        (&["--drive", "f=../far,ro", "../far/out"], r"F:\OUT.COM"),
    ];
    for (args, path) in cases {
        let outcome = scratch.run(args);
        assert_eq!(field(&outcome.stdout, "path"), path, "{args:?}: {}", outcome.stderr);
    }
}

#[test]
fn a_program_outside_gets_a_read_only_drive_on_the_path() {
    let scratch = Scratch::new();
    scratch.probe("../far/p.com", &format!("{REPORT}\nPATH 3C00h, 'D:\\NEW'\nCHECK 'create'"));
    let stdout = scratch.run(&["--env", "lib=x y", "../far/p.com"]).stdout;
    assert_eq!(
        field(&stdout, "environment"),
        r"COMSPEC=Z:\COMMAND.COM TMP=Y:\TMP TEMP=Y:\TMP BLASTER=A220 I7 D1 H5 P330 T6 LIB=x y PATH=D:\;Z:\"
    );
    assert_eq!(field(&stdout, "create"), "error 0005");
}

#[test]
fn all_after_the_program_is_its_own() {
    let scratch = Scratch::new();
    scratch.probe("p.com", REPORT);
    let stdout = scratch.run(&["--text", "p", "--help", "-c", "--", "é;", "/x"]).stdout;
    assert_eq!(field(&stdout, "tail"), " --help -c -- é; /x");
    assert_eq!(field(&scratch.run(&["p", &"x".repeat(125)]).stdout, "tail").len(), 126);
}

#[test]
fn each_failure_has_its_status_and_names_its_cause() {
    let scratch = Scratch::new();
    scratch.com("p.com", "ret").com("loop.com", "jmp $").com("bad.com", "nop\nud2");
    scratch
        .com("div.com", "xor cx, cx\ndiv cx")
        .com("key.com", "mov ah, 8\nint 21h")
        .write("dir/x", "");
    let (long, huge) = ("x".repeat(126), format!("A={}", "x".repeat(40_000)));
    let cases: [(&[&str], i32, &str); 19] = [
        (&["missing"], 127, "missing: no such"),
        (&["\x1B[2J"], 127, "\\u{1b}[2J"),
        (&["./dir"], 126, "not a regular file"),
        (&["p", &long], 125, "127 characters"),
        (&["p", "€"], 125, "code page 437 has no '€'"),
        (&["p", "a\nb"], 125, "one line"),
        (&["bad"], 125, ":0101"),
        (&["div"], 125, "div cx"),
        (&["key"], 125, "input has ended"),
        (&["--timeout", "0.05", "loop"], 124, "--timeout"),
        (&["--frobnicate", "p"], 125, "--frobnicate"),
        (&["--drive", "D=nowhere", "p"], 125, "nowhere"),
        (&["--drive", "DD", "p"], 125, "a letter"),
        (&["--cwd", "nowhere", "p"], 125, "nowhere"),
        (&["--cwd", r"+:I\", "p"], 125, "no such directory"),
        (&["--env", "=x", "p"], 125, "NAME=VALUE"),
        (&["--env", &huge, "p"], 125, "environment takes"),
        (&["--keys", "Enter Bogus", "p"], 125, "Bogus"),
        (&["--clock", "1970-01-01", "p"], 125, "1980"),
    ];
    for (args, status, cause) in cases {
        let outcome = scratch.run(args);
        assert_eq!(outcome.status, status, "{outcome:?}");
        assert!(
            outcome.stderr.starts_with("rundos: ") && outcome.stderr.contains(cause),
            "{outcome:?}"
        );
    }
}

#[test]
fn ctrl_c_gives_130() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov ah, 1\nint 21h\nret");
    assert_eq!(scratch.run(&["--keys", "Ctrl-C", "p"]).status, 130);
}

#[test]
fn options_reach_the_guest() {
    let scratch = Scratch::new();
    let body = "DOS 3000h\nVALUE 'version', [r_ax]\nDOS 6601h\nVALUE 'page', [r_bx]
        DOS 2A00h\nVALUE 'year', [r_cx]\nDOS 2C00h\nVALUE 'time', [r_cx]";
    let options =
        ["--dos-version=3.3", "--codepage=852", "--clock=1991-06-11T13:42:00", "--stats", "p"];
    let outcome = scratch.probe("p.com", body).run(&options);
    assert_eq!(outcome.stdout, "version: 1E03\npage: 0354\nyear: 07C7\ntime: 0D2A\n");
    assert!(outcome.stderr.contains("instructions in"), "{outcome:?}");
}

#[test]
fn a_failure_after_reading_lf_text_gets_a_hint() {
    let scratch = Scratch::new();
    let body = "PATH 3D00h, 'A.TXT'\nDOS 3F00h, [r_ax], 99, buf\nmov al, [buf+3]\nsub al, 13\nmov ah, 4Ch\nint 21h";
    scratch.probe("p.com", body).write("a.txt", "one\ntwo\n");
    assert!(scratch.run(&["p"]).stderr.contains("--crlf '*.txt'"));
    let outcome = scratch.run(&["--crlf", "*.txt,*.inc", "p"]);
    assert_eq!((outcome.status, &outcome.stderr[..]), (0, ""));
}

#[test]
fn only_version_4_has_extended_attributes() {
    let scratch = Scratch::new();
    scratch.probe("p.com", "DOS 5702h, 1, 0\nCHECK 'size', [r_cx]\nDOS 5704h, 1\nCHECK 'set'");
    assert_eq!(scratch.run(&["--dos-version=4.01", "p"]).stdout, "size: ok 0002\nset: ok\n");
    assert_eq!(scratch.run(&["p"]).stdout, "size: error 0001\nset: error 0001\n");
}

/// The start of a process's own memory is unmapped, so reading it is a real I/O error.
#[cfg(target_os = "linux")]
#[test]
fn a_host_error_reaches_the_guest_and_the_user() {
    let scratch = Scratch::new();
    let body = "PATH 3D00h, 'P:MEM'\nDOS 3F00h, [r_ax], 9, buf\nCHECK 'read'\nDOS 5900h, 0\nVALUE 'cause', [r_ax]";
    let outcome = scratch.probe("p.com", body).run(&["--drive", "P=/proc/self,ro", "p"]);
    assert_eq!(outcome.stdout, "read: error 0005\ncause: 001F\n");
    assert!(
        outcome.stderr.contains("mem") && outcome.stderr.contains("Input/output error"),
        "{outcome:?}"
    );
}
