//! The prompt, with piped commands and with keys.

use crate::*;

#[test]
fn piped_commands_run_until_the_input_ends() {
    let scratch = with_tools();
    let outcome = scratch.run_with_input(&[], b"cd bin\r\n\nargs x\ncode 2");
    let expected =
        "\nC:\\>cd bin\n\nC:\\BIN>\n\nC:\\BIN>args x\n[ x]\n\nC:\\BIN>code 2\n\nC:\\BIN>\n";
    assert_eq!((outcome.status, &outcome.stdout[..]), (2, expected));
}

#[test]
fn k_stays_and_p_cannot_be_left() {
    let scratch = Scratch::new();
    scratch.write("autoexec.bat", "@set a=auto");
    let run = |command| {
        output(scratch.run_with_input(&["-c", command], b"echo [%a%]\nexit\necho after\n"))
    };
    let (kept, permanent) = (run("command /k set a=k"), run("command c:\\ /p"));
    assert!(kept.contains("\n[k]\n") && !kept.contains("after"), "{kept}");
    assert!(permanent.contains("\n[auto]\n") && permanent.contains("\nafter\n"), "{permanent}");
}

#[test]
fn keys_edit_recall_and_complete() {
    for (keys, expected) in [
        (r#""echo ac" Left "b" End "xd" Left Left Del Home End ">>out" Enter"#, "abcd\r\n"),
        (r#""echo 1>>out" Enter "echo 2>>out" Enter Up Up Up Down Up Enter"#, "1\r\n2\r\n1\r\n"),
        (r#""junk" Esc "junk" Ctrl-C "echo 12" 8 ">>out" Enter F3 Enter"#, "1\r\n1\r\n"),
        (r#""ty" Tab " s" Tab "\no" Tab Tab ">out" Enter"#, "second"),
    ] {
        let scratch = Scratch::new();
        scratch.write("sub/note1.txt", "first").write("sub/note2.txt", "second");
        scratch.run(&["--keys", &format!("{keys} \"exit\" Enter")]);
        assert_eq!(String::from_utf8(scratch.read("out")).unwrap(), expected, "{keys}");
    }
}

#[test]
fn the_screen_shows_the_edited_line() {
    let scratch = Scratch::new();
    let keys = r#""rem a long line" Esc "rem ac" Left "b" Enter "rem other" Up Enter "exit" Enter"#;
    scratch.run(&["--keys", keys, "--screen-text", "screen"]);
    let screen = String::from_utf8(scratch.read("screen")).unwrap();
    let lines: Vec<_> = screen.lines().map(str::trim_end).filter(|line| !line.is_empty()).collect();
    assert_eq!(lines, ["C:\\>rem abc", "C:\\>rem abc", "C:\\>exit"]);
}

#[test]
fn a_session_replays_without_its_files() {
    let scratch = with_tools();
    let keys = r#""dir /b b" Tab " | bin\upper" Enter Up Enter "bin\code 4" Enter "exit" Enter"#;
    let recorded = scratch.run(&["--record", "../run", "--keys", keys]);
    assert!(recorded.status == 4 && recorded.stdout.contains("UPPER.COM"), "{recorded:?}");
    std::fs::remove_dir_all(scratch.path("bin")).unwrap();
    let replayed = scratch.run(&["--replay", "../run"]);
    assert_eq!((replayed.status, replayed.stdout), (4, recorded.stdout));
}
