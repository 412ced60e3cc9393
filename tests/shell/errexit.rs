//! `--errexit`.

use crate::*;

/// What the batch file prints, and its status. `|` stands for a line end, and `!` for a pipe.
fn outcome(lines: &str) -> (String, i32) {
    let scratch = Scratch::new();
    let text = |lines: &str| format!("@echo off|{lines}|").replace('|', "\r\n").replace('!', "|");
    scratch.com("code.com", CODE).write("t.bat", text(lines));
    scratch.write("inner.bat", text("%1 %2|echo inner"));
    let outcome = scratch.run(&["--errexit", "t"]);
    (outcome.stdout.replace('\n', ""), outcome.status)
}

#[test]
fn a_failure_that_is_not_tested_ends_the_batch_file() {
    for (lines, status) in [
        ("code 3|echo on went|code 0", 3),
        ("code 3|code 0|if errorlevel 1 echo late", 3),
        ("code 3|if exist t.bat code 0|if errorlevel 1 echo late", 3),
        ("absent|if errorlevel 1 echo blind", 127),
        ("copy absent x|echo went", 1),
        ("cd absent|echo went", 1),
        ("for %%c in (0 4 0) do code %%c|echo went", 4),
        ("call inner code 5|echo went", 5),
        ("call inner exit/b 6|echo went", 6),
        ("command /c code 7|echo went", 7),
        ("code 0 ! code 2|echo went", 2),
        ("code 3|:loop|goto loop", 3),
    ] {
        assert_eq!(outcome(lines), (String::new(), status), "{lines}");
    }
}

#[test]
fn a_tested_or_harmless_failure_does_not() {
    for lines in [
        "code 3|if errorlevel 3 echo went",
        "code 3|rem|:label|@if not errorlevel 4 echo went",
        "code 3|if exist x del x|if a==b set x=1|goto on|code 0|:on|if errorlevel 1 echo went",
        "code 3|for %%e in (3 4) do if errorlevel %%e echo went",
        "call inner code 5|if errorlevel 5 echo went",
        "call inner absent|if errorlevel 127 echo went",
        "code 2 ! code 0|echo went",
        "del absent|del *.obj|md out|md out|echo went",
    ] {
        assert_eq!(outcome(&format!("{lines}|code 0")), ("went".into(), 0), "{lines}");
    }
}

#[test]
fn the_message_names_the_line() {
    let scratch = Scratch::new();
    scratch.com("code.com", CODE).write("t.bat", "@echo off\r\n\r\ncode 3\r\ncode 0\r\n");
    let message = scratch.run(&["--errexit", "t"]).stderr;
    assert!(message.contains("T.BAT ends at line 3 with status 3"), "{message}");
    assert_eq!(scratch.run(&["t"]).status, 0);
}
