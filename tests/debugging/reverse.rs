use crate::support::Scratch;
use crate::{assert_in_order, script, trace, with_programs};

/// The replies to one command, in order.
fn replies<'a>(shown: &'a str, command: &str) -> Vec<&'a str> {
    shown
        .split("(rundos) ")
        .filter_map(|part| part.strip_prefix(command)?.strip_prefix('\n'))
        .collect()
}

/// The walk-through of docs/debugging.md.
#[test]
fn a_watchpoint_and_reverse_continue_find_who_smashed_an_mcb() {
    let scratch = with_programs(&["smash"]);
    scratch.run(&["--record", "../run", "smash"]);
    let run =
        script(&scratch, "break dos free; c; mcb; watch es-1:0; rc; bt", &["--replay", "../run"]);
    let parts = [
        "damaged: it starts with 00",
        "It holds 4D",
        "DI=0100",
        "mov byte ptr es:[di],0",
        ":0113 in SMASH",
    ];
    assert_in_order(&run.stderr, &parts);
    assert_eq!((run.status, run.stdout.as_str()), (1, "Memory allocation error\n"));
}

#[test]
fn stepping_back_retraces_the_steps_through_interrupts() {
    let commands =
        format!("b 108; c; c; bc; rs 40; {}{}q", "t; r; ".repeat(80), "rs; r; ".repeat(78));
    let run = script(&with_programs(&["ticks"]), &commands, &["ticks"]);
    let shown = replies(&run.stderr, "r");
    let (forward, backward) = shown.split_at(80);
    assert!(forward.iter().any(|state| state.contains("IP=0108")), "{run:?}");
    // Forward, the entry of an interrupt is a step of its own, so those states are a superset.
    let mut earlier = forward.iter().rev();
    let retraced = backward.iter().take_while(|state| earlier.any(|known| known == *state)).count();
    assert!(retraced >= 70, "{retraced}: {}", run.stderr);
}

#[test]
fn reverse_continue_visits_the_breakpoints_in_reverse() {
    let look = "when; p [120]; ";
    let commands =
        format!("b 108; {}{}q", format!("c; {look}").repeat(9), format!("rc; {look}").repeat(8));
    let run = script(&with_programs(&["ticks"]), &commands, &["ticks"]);
    for command in ["when", "p [120]"] {
        let seen = replies(&run.stderr, command);
        assert!(seen.len() == 17 && seen.iter().eq(seen.iter().rev()), "{seen:?}");
    }
}

#[test]
fn history_reaches_back_over_many_snapshots() {
    let scratch = Scratch::new();
    let wait = "mov dx, 1000\n .outer: mov cx, 50000\n loop $\n dec dx\n jnz .outer\n ret";
    scratch.com("p.com", &format!("mov byte [200h], 1\n call delay\n ret\n delay: {wait}"));
    let run = script(&scratch, "g 108; rs; bt; watch 200; rc; rc; q", &["p"]);
    assert_in_order(
        &run.stderr,
        &["ret\n", ":0105 in P, call", "mov byte ptr [200h],1", "History starts here."],
    );
}

#[test]
fn going_over_the_past_repeats_no_effect() {
    let scratch = trace::build();
    let plain = scratch.run(&["--trace=dos", "--trace-file=../plain", "parent"]);
    std::fs::remove_file(scratch.path("out.txt")).unwrap();
    let commands = "b exec; c; rc; c; bc; c; rc; c; rs 2000";
    let run = script(
        &scratch,
        commands,
        &["--trace=dos", "--trace-file=../again", "--record=../run", "parent"],
    );
    assert_eq!((run.status, &run.stdout), (plain.status, &plain.stdout));
    assert_eq!(scratch.read("../again"), scratch.read("../plain"));
    let replay = scratch.run(&["--replay=../run"]);
    assert_eq!((replay.stdout, replay.stderr), (plain.stdout, String::new()));
}

#[test]
fn a_fault_can_be_walked_back_from() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov ax, bad\n push ax\n ret\n bad: ud2");
    let run = script(&scratch, "c; rs; q", &["--clock", "1991-06-11T13:42:00", "p"]);
    assert_in_order(
        &run.stderr,
        &["Stopped: invalid opcode", "last transfers", "(rundos) rs", "ret\n"],
    );
    assert_eq!(run.status, 125);
}

#[test]
fn only_the_present_of_a_live_run_can_be_changed() {
    let scratch = with_programs(&["smash"]);
    assert_in_order(
        &script(&scratch, "t 2; rs; set ax=1", &["smash"]).stderr,
        &["the past cannot"],
    );
    let run = script(&scratch, "t 2; rs; t; e 149 72; t; rc", &["--record=../run", "smash"]);
    assert_in_order(&run.stderr, &["the recording ends here", "History starts here.", "int 21h"]);
    assert_eq!(run.status, 0, "JB mends the program");
    assert_in_order(&script(&scratch, "r ax 1", &["--replay=../run"]).stderr, &["a replay cannot"]);
}
