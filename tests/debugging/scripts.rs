//! Scripts as checks.

use crate::source::lines;
use crate::support::Scratch;
use crate::{assert_in_order, script};

#[test]
fn assertions_and_exit_codes() {
    let scratch = lines();
    let run = script(
        &scratch,
        "g dive; assert [count] == 6 && cx == 2; c; assert $status == 0",
        &["lines"],
    );
    assert_eq!(run.status, 0, "{run:?}");
    let run = script(&scratch, "g dive; assert [count] == 7; echo later", &["lines"]);
    assert_in_order(
        &run.stderr,
        &["script:2: assertion failed: [count] == 7 (the left side is 6h (6))"],
    );
    assert!(run.status == 125 && !run.stderr.contains("later"), "{run:?}");
    scratch.com("p.com", "mov ax, 4C03h\n int 21h");
    for (commands, status) in
        [("quit 0", 0), ("c; quit 17", 17), ("c; quit", 3), ("quit", 125), ("c; assert 0", 125)]
    {
        assert_eq!(script(&scratch, commands, &["p"]).status, status, "{commands}");
    }
}

#[test]
fn breakpoints_run_their_commands_to_the_end_of_the_run() {
    let commands = "b twice; commands; silent; print [count]; c; echo never; end; c; echo done";
    let run = script(&lines(), commands, &["lines"]);
    assert_in_order(
        &run.stderr,
        &["(rundos) c\n0h (0)\n2h (2)\n4h (4)\nThe program exited", "done"],
    );
    assert!(!run.stderr.contains("\nnever"), "{run:?}");
    let run = script(&lines(), "b twice; commands 1 assert [count] < 4", &["lines"]);
    assert_in_order(&run.stderr, &["script:2: assertion failed: [count] < 4 (the left side is 4h"]);
    assert_in_order(
        &script(&lines(), "b twice; commands; r", &["lines"]).stderr,
        &["`end` is missing"],
    );
}

#[test]
fn temporary_and_ignored_breakpoints() {
    let commands = "tbreak twice; b dive; ignore 2 2; bl; c; c; print cx; bl; c";
    let run = script(&lines(), commands, &["lines"]);
    let parts = [
        "(temporary)",
        "(to pass 2 more)",
        "Breakpoint 1",
        "Breakpoint 2",
        "0h (0)",
        "bl\n  2  dive\n",
        "exited",
    ];
    assert_in_order(&run.stderr, &parts);
}

#[test]
fn breakpoints_that_never_resolved_are_reported() {
    let run =
        script(&lines(), "b unused; b thrice; b lines.asm:99; b other.c:1; bc 4", &["-c", "lines"]);
    assert_in_order(
        &run.stderr,
        &["breakpoint 2, thrice, never resolved", "breakpoint 3, lines.asm:99, never"],
    );
    assert_eq!((run.stderr.matches("never resolved").count(), run.status), (2, 0));
}

#[test]
fn a_check_fails_if_a_breakpoint_never_resolved() {
    let scratch = lines();
    for (commands, status) in [
        ("b thrice; commands; assert 0; c; end; c; quit 0", 125),
        ("b thrice; commands assert 0", 125),
        ("b thrice; commands quit 1; c; quit 0", 125),
        ("b thrice; c; assert $status == 0", 125),
        ("b thrice; c; assert 1; quit 17", 17),
        ("b thrice; commands quit; c; quit", 0),
        ("b thrice; c; quit 0", 0),
        ("b thrice; bc 1; c; assert 1", 0),
        ("b unused; commands assert 0", 0),
    ] {
        let run = script(&scratch, commands, &["lines"]);
        assert_eq!(run.status, status, "{commands}: {run:?}");
        assert!(status == 0 || run.stderr.contains("thrice, never resolved"), "{run:?}");
    }
}

#[test]
fn only_the_programs_of_the_user_are_said_to_lack_symbols() {
    let scratch = Scratch::new();
    let said = script(scratch.com("p.com", "ret"), "c", &["--drive", "Z=.", "-c", "z:p"]).stderr;
    assert!(said.contains("P.COM has no symbols") && !said.contains("COMMAND.COM has"), "{said}");
    scratch.write("../run", include_bytes!("../recordings/1/pipes.rec"));
    assert!(!script(&scratch, "c", &["--replay", "../run"]).stderr.contains("COMMAND.COM has"));
}

#[test]
fn scripts_run_other_scripts() {
    let scratch = lines();
    scratch
        .write("../inner", "# a comment\necho inside\nfrob")
        .write("../endless", "source ../endless");
    let run = script(&scratch, "source ../inner; echo after", &["lines"]);
    assert_in_order(&run.stderr, &["\ninside\n", "../inner:3: `frob` is no command"]);
    assert_in_order(&script(&scratch, "source ../endless", &["lines"]).stderr, &["may nest"]);
}

#[test]
fn labels_are_saved_and_follow_their_program() {
    let scratch = lines();
    std::fs::remove_file(scratch.path("lines.map")).unwrap();
    script(&scratch, "label bump 113; label total ds:124; labels ../labels; q", &["lines"]);
    let run = script(&scratch, "source ../labels; b bump; c; label bump; u .", &["-c", "lines"]);
    assert_in_order(&run.stderr, &[":0113 <bump>  FF06", " <total>\n", "u .\n", ":0113  FF06"]);
}

#[test]
fn memory_is_saved() {
    let scratch = lines();
    let program = scratch.read("lines.com");
    script(&scratch, &format!("save ../copy 100 L {:X}", program.len()), &["lines"]);
    assert_eq!(scratch.read("../copy"), program);
    assert_in_order(&script(&scratch, "save ../no/x 0 1", &["lines"]).stderr, &["cannot write"]);
}

#[test]
fn int_3_stops_the_program_both_ways() {
    let scratch = Scratch::new();
    scratch.com("p.com", "nop\n int3\n mov al, 0CCh\n int 1Ch\n int 3\n nop\n ret");
    let run = script(&scratch, "c; r ip; c; r ip; c; rc; r ip", &["p"]);
    assert_in_order(
        &run.stderr,
        &["ran INT 3", "\nIP=0102", "\nIP=0108", "exited", "ran INT 3", "\nIP=0108"],
    );
}

#[test]
fn p_with_a_count_steps_over() {
    assert_in_order(
        &script(&lines(), "p 2; r ip; p cx", &["lines"]).stderr,
        &["\nIP=0106", "3h (3)"],
    );
}

/// Turbo C's start-up code builds argv like this.
#[test]
fn a_backtrace_forgets_a_routine_that_wrote_over_its_return_address() {
    let source = "call build\n call last\n last: nop\n mov ah, 4Ch\n int 21h
        build: nop\n pop word [back]\n call .fill\n times 8 push ax\n jmp [back]\n .fill: ret\n back: dw 0";
    let run = script(Scratch::new().com("p.com", source), "g 106; bt", &["p"]);
    assert_in_order(&run.stderr, &["#1  ", ":0103 in P, call\n"]);
    assert!(!run.stderr.contains("#2"), "{run:?}");
}
