//! Faults that the program has a handler for.

use crate::protected::clients;
use crate::support::Scratch;
use crate::{assert_in_order, script};

pub const DIVIDES: &str = "mov ax, 2500h\n mov dx, handler\n int 21h\n call divide\n ret
    divide: xor cx, cx\n div cx\n ret
    handler: mov ax, 4CC8h\n int 21h";

#[test]
fn a_division_by_zero_stops_once_before_its_handler() {
    let run = script(Scratch::new().com("p.com", DIVIDES), "c; bt; c; rc; c", &["p"]);
    let fault = "The next instruction faults: division by zero";
    let parts = [fault, "div cx", "#1 ", "code 200", "(rundos) rc", fault, "div cx", "code 200"];
    assert_in_order(&run.stderr, &parts);
    assert_eq!(run.stderr.matches(fault).count(), 2);
}

#[test]
fn a_test_for_the_processor_stops_only_on_request() {
    let scratch = Scratch::new();
    scratch.com(
        "p.com",
        "mov ax, 2506h\n mov dx, old\n int 21h\n bswap eax\n old: mov ax, 4C07h\n int 21h",
    );
    let shown = |commands| script(&scratch, commands, &["--cpu", "386", "p"]).stderr;
    for commands in ["c", "break exception 0; c"] {
        assert!(shown(commands).contains("exited with code 7"));
    }
    for commands in ["break exception; c; c", "break exception 6; c; c"] {
        assert_in_order(&shown(commands), &["Breakpoint 1", "faults: invalid opcode", "code 7"]);
    }
}

fn handles(vector: u8) -> String {
    format!(
        "mov ax, 0203h\n mov bl, {vector}\n mov cx, cs\n mov edx, handler\n int 31h\n call outer
         handler: mov ax, 4C09h\n int 21h\n outer: call inner\n ret\n inner:"
    )
}

#[test]
fn a_protection_fault_has_the_program_s_frames() {
    for (_, scratch) in clients(&format!("{} mov ax, 1234h\n mov es, ax", handles(0x0D))) {
        let run = script(&scratch, "c; bt; c", &["p"]);
        assert_in_order(&run.stderr, &["general protection", "mov es,", "#2 ", "code 9"]);
        let run = script(&scratch, "break int 0D; c; bt", &["p"]);
        assert_in_order(&run.stderr, &["#1 ", "in P, exception D\n#2 ", "in P, call\n#3 "]);
        let run = scratch.run(&["--check", "p"]);
        assert_in_order(&run.stderr, &["check: general protection fault", "mov es,", "#2 "]);
    }
}

#[test]
fn an_extender_may_load_a_segment_on_demand() {
    let absent = "DPMI 0000h, cx, 1\n mov bx, ax\n DPMI 0009h, cx, 0072h\n mov es, bx";
    for (_, scratch) in clients(&format!("{} {absent}", handles(0x0B))) {
        assert!(script(&scratch, "c", &["p"]).stderr.contains("exited with code 9"));
        let run = script(&scratch, "break exception; c", &["p"]);
        assert_in_order(&run.stderr, &["faults: segment not present", "mov es,"]);
    }
}
