//! Runs that use one temporary name each get their own, and those that share a file still share it.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;

use crate::*;

/// Exits with 1 if another has made the file `lock`, and else makes it.
const LOCK: &str = "PATH 5B00h, 'lock'\n jnc made\n DOS 4C01h\n made:";
/// Replaces `work` as Microsoft's and Watcom's libraries do: by emptying it through a handle.
const EMPTY: &str = "PATH 3D02h, 'work'\n jnc found\n PATH 3C00h, 'work'
    found: KEEP h1\n DOS 4000h, [h1], 0, buf";

fn project() -> Scratch {
    let scratch = Scratch::new();
    scratch
        .probe("../t/wait.com", WAIT)
        .probe("../t/lock.com", LOCK)
        .probe("../t/empty.com", EMPTY);
    scratch
}

/// The arguments that run these lines, which `;` separates.
fn batch(scratch: &Scratch, name: &str, lines: &str) -> [String; 3] {
    scratch.write(&format!("../t/{name}.bat"), format!("@echo off\n{}", lines.replace("; ", "\n")));
    ["--drive=T=../t".into(), format!("t:{name}"), name.into()]
}

fn begin(scratch: &Scratch, name: &str, lines: &str) -> Child {
    start_waiting(scratch, &batch(scratch, name, lines).each_ref().map(String::as_str))
}

fn whole(scratch: &Scratch, name: &str, lines: &str) -> String {
    let outcome = scratch.run(&batch(scratch, name, lines).each_ref().map(String::as_str));
    assert_eq!((outcome.status, &outcome.stderr[..]), (0, ""), "{lines}");
    outcome.stdout
}

fn end(child: Child) -> String {
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap().replace('\r', "")
}

fn names(scratch: &Scratch) -> Vec<String> {
    let entries = fs::read_dir(scratch.path("")).unwrap();
    let mut names: Vec<_> =
        entries.map(|own| own.unwrap().file_name().display().to_string()).collect();
    names.sort();
    names
}

#[test]
fn each_run_reads_back_its_own_however_it_makes_and_uses_it() {
    let makings =
        ["echo %1>work", "t:empty; echo %1>>work", "if exist work del work; echo %1>>work"];
    let uses = [
        "type work; del work",
        "for %%f in (w*) do type %%f; del w*",
        "ren work %1; type %1; del %1",
        "echo.>>work; sort <work; del work",
    ];
    for (making, using) in makings.iter().flat_map(|making| uses.map(|using| (making, using))) {
        let (scratch, lines) = (project(), format!("{making}; t:wait; {using}"));
        let runs = ["a", "b", "c"].map(|name| begin(&scratch, name, &lines));
        assert_eq!(scratch.read("work"), b"c\r\n", "the host has the latest");
        let [a, b, c] = runs;
        assert_eq!([b, c, a].map(|run| end(run).trim().to_owned()), ["b", "c", "a"], "{lines}");
        assert_eq!(names(&scratch), [""; 0], "{lines}");
    }
}

#[test]
fn many_at_once_are_all_right() {
    let scratch = project();
    let round = "echo %1>work; echo more>>work; type work; del work; ";
    std::thread::scope(|scope| {
        for name in ["a", "b", "c", "d", "e", "f", "g", "h"] {
            let scratch = &scratch;
            let expected = format!("{name}\nmore\n").repeat(60);
            scope.spawn(move || assert_eq!(whole(scratch, name, &round.repeat(60)), expected));
        }
    });
    assert_eq!(names(&scratch), [""; 0]);
}

#[test]
fn a_lock_file_and_the_counter_that_it_guards_are_shared() {
    let scratch = project();
    scratch.write("count.bat", "set n=\r\n");
    let round = |index| {
        format!(
            ":r{index}; t:lock; if errorlevel 1 goto r{index}; call count; echo set n=%n%x>count.bat; del lock; "
        )
    };
    let lines: String = (0..10).map(round).collect();
    std::thread::scope(|scope| {
        for name in ["a", "b", "c", "d"] {
            scope.spawn(|| whole(&scratch, name, &lines));
        }
    });
    assert_eq!(scratch.read("count.bat"), format!("set n={}\r\n", "x".repeat(40)).as_bytes());
    assert_eq!(names(&scratch), ["count.bat"]);
}

#[test]
fn a_change_that_another_run_leaves_shows_after_a_pause() {
    for (change, expected) in
        [("echo new>out", "new\n"), ("del out", ""), ("type out; del out", "")]
    {
        let scratch = project();
        let maker = begin(&scratch, "a", "echo old>out; t:wait; if exist out type out");
        whole(&scratch, "b", change);
        assert_eq!(end(maker), expected, "{change}");
        assert_eq!(names(&scratch).len(), expected.len().min(1));
    }
}

#[test]
fn a_run_that_polls_its_own_file_sees_another_delete_it() {
    let scratch = project();
    let maker = begin(&scratch, "a", "echo busy>flag; echo ready; :poll; if exist flag goto poll");
    whole(&scratch, "b", "del flag");
    end(maker);
    assert_eq!(names(&scratch), [""; 0]);
}

#[test]
fn a_log_that_another_run_starts_again_gets_the_later_lines() {
    let scratch = project();
    let mut first = begin(&scratch, "a", "echo a1>log; t:wait; echo a2>>log; t:wait");
    let second = begin(&scratch, "b", "echo b1>log; t:wait; echo b2>>log");
    first.stdin.as_mut().unwrap().write_all(b"x").unwrap();
    BufReader::new(first.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    assert_eq!([second, first].map(end), ["", ""]);
    assert_eq!(scratch.read("log"), b"b1\r\nb2\r\na2\r\n");
}

#[test]
fn a_replaced_file_keeps_its_permissions_and_a_killed_maker_leaves_nothing() {
    let scratch = project();
    fs::set_permissions(scratch.write("out", "").path("out"), PermissionsExt::from_mode(0o750))
        .unwrap();
    let [mut first, second] = ["a", "b"].map(|name| begin(&scratch, name, "echo %1>out; t:wait"));
    first.kill().and_then(|()| first.wait()).unwrap();
    end(second);
    assert_eq!((names(&scratch), scratch.read("out")), (vec!["out".into()], b"b\r\n".into()));
    assert_eq!(scratch.path("out").metadata().unwrap().permissions().mode() & 0o777, 0o750);
}

#[test]
fn a_tree_can_be_deleted_while_its_maker_runs() {
    let scratch = project();
    let maker = begin(&scratch, "a", "md out; echo x>out\\x; t:wait");
    whole(&scratch, "b", "del out\\x; rd out");
    assert_eq!(names(&scratch), [""; 0]);
    end(maker);
}

#[test]
fn a_file_that_two_runs_create_in_order_to_lock_it_is_one_file() {
    let scratch = project();
    let lock = "xor si, si\n mov di, 1\n DOS 5C00h, [h1], 0, 0\n CHECK 'lock'";
    scratch.probe("p.com", &format!("PATH 3C00h, 'sem'\n KEEP h1\n {WAIT}\n {lock}\n {WAIT}"));
    let mut runs = [(); 2].map(|()| start_waiting(&scratch, &["p"]));
    let said = runs.each_mut().map(|run| {
        run.stdin.as_mut().unwrap().write_all(b"x").unwrap();
        let lines = BufReader::new(run.stdout.as_mut().unwrap()).lines().take(2);
        lines.map(Result::unwrap).collect::<Vec<_>>().remove(0)
    });
    assert!(said[0] == "lock: ok" && said[1].contains("21"), "{said:?}");
    _ = runs.map(end);
}

#[test]
fn a_sharing_mode_refuses_another_run_unless_the_maker_only_reads() {
    for (mode, is_refused) in [("20h", false), ("40h", false), ("10h", true), ("42h", true)] {
        for change in ["PATH 3C00h, 'work'", "PATH 4100h, 'work'"] {
            let scratch = project();
            let read =
                format!("PATH 3D00h+{mode}, 'work'\n KEEP h1\n {WAIT}\n DOS 3F00h, [h1], 1, buf");
            scratch.probe("../t/read.com", &format!("{read}\n DOS 4000h, 1, 1, buf"));
            scratch.probe("../t/change.com", &format!("{change}\n CHECK 'change'"));
            let maker = begin(&scratch, "a", "echo a>work; t:read");
            let said = whole(&scratch, "b", "t:change");
            assert_eq!((said.contains("error"), end(maker)), (is_refused, "a".into()), "{mode}");
        }
    }
}
