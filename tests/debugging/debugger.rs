use std::io::Write;

use crate::support::Scratch;
use crate::{assert_in_order, await_line, endless, script, signal, spawn, trace, with_programs};

fn calls() -> Scratch {
    let scratch = with_programs(&["calls"]);
    scratch.write("calls.map", include_str!("calls.map"));
    scratch
}

#[test]
fn a_backtrace_names_near_and_far_calls() {
    let run = script(&calls(), "break leaf if [count] == #200; c; p cx; bt", &["calls"]);
    assert_in_order(
        &run.stderr,
        &[
            "Breakpoint 1, leaf if [count] == #200.",
            "64h (100)",
            ":0130 <_leaf, calls.c:20> in CALLS\n#1  ",
            ":0123 <_inner+3> in CALLS, call\n#2  ",
            ":0113 <_outer+3> in CALLS, far call\n#3  ",
            ":0104 <_main+4> in CALLS, call\n",
        ],
    );
    assert!(!run.stderr.contains("#4") && run.status == 0, "{run:?}");
}

/// Microsoft C's start-up code builds argv like this.
#[test]
fn a_backtrace_forgets_a_routine_that_parked_its_return_address() {
    let scratch = Scratch::new();
    let source = "call build\n call last\n last: mov ah, 4Ch\n int 21h
        build: pop word [back]\n times 80 push ax\n jmp [back]\n back: dw 0";
    let run = script(scratch.com("p.com", source), "b dos 'ex*'; g 106; bt", &["p"]);
    assert_in_order(&run.stderr, &["Breakpoint 1", ":0106 in P\n#1  ", ":0103 in P, call\n"]);
    assert!(!run.stderr.contains("#2"), "{run:?}");
}

#[test]
fn step_next_and_finish() {
    let commands =
        "t 2; r ip; n; r ip; s; g calls.c:21; r ip; finish; r ip; finish; r ip; p [count]";
    let run = script(&calls(), commands, &["calls"]);
    let parts = ["\nIP=0110", "\nIP=0113", "\nIP=0134", "\nIP=0126", "\nIP=0117", "12Ch (300)"];
    assert_in_order(&run.stderr, &parts);
}

#[test]
fn next_runs_a_whole_child_and_a_whole_rep() {
    let scratch = trace::build();
    let run = script(&scratch, "b int 21 4b; c; delete; rs; n; programs; r ip", &["parent"]);
    assert_in_order(&run.stderr, &["int 21h\n", "C:\\PARENT.COM\n(rundos) r ip\nIP=014D"]);
    scratch.com("p.com", "mov cx, 500\n mov di, 200h\n rep stosb\n ret");
    assert_in_order(&script(&scratch, "n 3; r di", &["p"]).stderr, &["\nDI=03F4"]);
}

#[test]
fn symbols_of_an_exe_are_relocated_when_a_child_loads_it() {
    let scratch = Scratch::new();
    let header = "db 'MZ'\n dw 0, 1, 0, 2, 10h, 10h, 0, 100h, 0, 0, 1, 1Ch, 0, 0, 0";
    scratch.assemble(
        "e.exe",
        &format!("{header}\n times 16 db 0\n mov ax, 4C05h\n int 21h\n align 512"),
    );
    scratch.write("E.MAP", "  Address  Publics by Value\r\n 0001:0003 idle  quit(int)\r\n\x1A");
    let run = script(&scratch, "b quit; c; p cs-ds", &["-c", "e"]);
    assert_in_order(
        &run.stderr,
        &["pending", "Breakpoint 1", ":0003 <quit(int)>  CD21", "11h (17)"],
    );
    assert_eq!(run.status, 5);
}

#[test]
fn breakpoints_on_files_calls_and_children() {
    let commands = "b open io.inc; c; c; bc; b dos 3c; b exec smash; c; c; psp; handles; bl";
    let run = script(&trace::build(), commands, &["parent"]);
    assert_in_order(
        &run.stderr,
        &[
            "PARENT calls open(\"IO.INC\", read)",
            "PARENT calls open(\"inc\\io.inc\", read|deny_none)",
            "PARENT calls create(\"OUT.TXT\", normal)",
            "Breakpoint 3, exec smash.",
            "mov bx,1000h",
            ", SMASH\nParent",
            "Tail         \" /x\"",
            "10          10  read|deny_none  C:\\INC\\IO.INC",
            "  2  dos 3c\n  3  exec smash\n",
        ],
    );
}

#[test]
fn breakpoints_on_ports_and_hooked_interrupts() {
    let commands = "b port 40 42; c; c; bc; b int 1c; c; vectors; bt; q";
    let run = script(&with_programs(&["ticks"]), commands, &["ticks"]);
    let parts = ["OUT 00h to port 0040h", "OUT 05h", "IP=0108", "1Ch  ", " in TICKS", "int 08h"];
    assert_in_order(&run.stderr, &parts);
}

#[test]
fn watchpoints_see_reads_and_what_dos_writes() {
    let run = script(&calls(), "rwatch pointer; c", &["calls"]);
    assert!(run.status == 125 && run.stderr.contains("script:1: `pointer` is no register"));
    assert_in_order(
        &script(&calls(), "rwatch count+2 L4; c", &["calls"]).stderr,
        &[" read ", "<_inner>"],
    );
    let run = script(&trace::build(), "b dos read; c; bc; watch dx L2; c; rc", &["parent"]);
    assert_in_order(&run.stderr, &["It holds 74 65.", "It holds 00 00.", "calls read(5<IO.INC>"]);
}

#[test]
fn breakpoints_leave_guest_bytes_alone() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov al, [last]\n last: mov ah, 4Ch\n int 21h");
    let run = script(&scratch, "b 103; watch 103; c", &["p"]);
    assert_eq!(run.status, 0xB4);
}

#[test]
fn registers_and_memory_can_be_changed_and_searched() {
    let scratch = Scratch::new();
    scratch
        .com("p.com", "fld1\n fldpi\n mov ah, 9\n mov dx, 200h\n int 21h\n mov ah, 4Ch\n int 21h");
    let commands = "e 200 'Hi' 21 '$'; s 0 'Hi!'; d 200 l4; x/2xh 200; g 10b; r al 2a; set cf=1; flags; fpu; screen";
    let run = script(&scratch, commands, &["--screen-text", "../screen", "p"]);
    let parts = [
        ":0200\n",
        "48 69 21 24",
        "Hi!$",
        "6948 2421",
        "CF=1",
        "3.141592653589793",
        "1.0\nST2  empty",
    ];
    assert_in_order(&run.stderr, &parts);
    assert!(run.stderr.ends_with("screen\nHi!\n"), "{run:?}");
    assert_eq!((run.status, run.stdout.as_str()), (0x2A, "Hi!"));
}

#[test]
fn quitting_keeps_what_the_program_wrote() {
    let scratch = trace::build();
    let run = script(&scratch, "b exec; c; rc; quit", &["parent"]);
    assert_eq!((run.status, scratch.read("out.txt").len()), (125, 10));
}

#[test]
fn ctrl_c_breaks_in() {
    for body in ["inc ax", "mov ah, 86h\n mov cx, 0FFFh\n int 15h"] {
        let scratch = Scratch::new();
        endless(&scratch, body);
        let mut child = spawn(&scratch, &["--debug", "p"]);
        child.stdin.as_mut().unwrap().write_all(b"continue\nwhen\nquit\n").unwrap();
        await_line(&mut child);
        signal(&child, "INT");
        let shown = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
        assert_in_order(&shown, &["Interrupted.", "instructions have run"]);
    }
}

#[test]
fn a_time_out_ends_a_session() {
    let scratch = Scratch::new();
    endless(&scratch, "inc ax");
    let run = script(&scratch, "c; echo later", &["--timeout", "0.2", "p"]);
    assert!(run.status == 124 && !run.stderr.contains("later"), "{run:?}");
}
