//! Calls of a program's functions, by a map or with no symbols. Those by debug information are
//! tested in `crates/debug/src/value/calls`.

use crate::support::Scratch;
use crate::{assert_in_order, script};

/// Each has 20h bytes, from 120h on. The names are as the linkers of these conventions have them.
const ROUTINES: [(&str, &str); 12] = [
    ("_main", "inc word [count]\n mov ax, 4C00h\n add al, [count]\n int 21h"),
    ("_minus", "push bp\n mov bp, sp\n mov ax, [bp+4]\n sub ax, [bp+6]\n pop bp\n ret"),
    (
        "FARPAS",
        "push bp\n mov bp, sp\n les ax, [bp+8]\n mov dx, es\n sub ax, [bp+6]\n pop bp\n retf 6",
    ),
    ("watcom_", "sub ax, dx\n add ax, cx\n mov bx, sp\n add ax, [bx+2]\n ret 2"),
    ("@fast", "sub ax, dx\n sub ax, bx\n ret"),
    ("_bump", "inc word [count]\n mov ax, [count]\n ret"),
    ("_rest", "mov bx, sp\n mov ax, [bx+2]\n inc ax\n ret"),
    ("_say", "mov bx, sp\n mov dx, [bx+2]\n mov ah, 9\n int 21h\n ret"),
    ("_create", "mov bx, sp\n mov dx, [bx+2]\n xor cx, cx\n mov ah, 3Ch\n int 21h\n ret"),
    ("_read", "mov ah, 8\n int 21h\n ret"),
    ("store", "stosb\n stc\n iret"),
    ("_count", "count: dw 0"),
];

fn routines() -> Scratch {
    let (mut source, mut map) = ("mov word [count], 5\n jmp 120h\n".to_owned(), String::new());
    for ((name, code), offset) in ROUTINES.iter().zip((0x120..).step_by(0x20)) {
        source += &format!("align 20h\n {code}\n");
        map += &format!(" 0000:{offset:04X} {name}\n");
    }
    let scratch = Scratch::new();
    scratch.com("p.com", &source).write("p.map", format!(" Address Publics by Value\n{map}"));
    scratch
}

#[test]
fn each_convention_is_told_from_the_name_and_the_code() {
    let checks = [
        "minus(7, 10) == -3",
        "minus(minus(9, 1), 'a') == 8 - 97",
        "(long)farpas(70000, 3) == 69997",
        "watcom(9, 0x20000L, 4, 100) == 107",
        "@fast(9, 2, 3) == 4",
        "(char *)rest(\"xyz\") == \"yz\"",
        "(cs:140)(3, 1) == 2",
    ];
    let run = script(&routines(), &checks.map(|it| format!("assert {it}")).join("; "), &["p"]);
    assert_eq!(run.status, 6, "{run:?}");
}

#[test]
fn a_call_follows_the_start_up_code_and_leaves_the_run_alone() {
    let commands = "p bump() * 10 + bump(); p (bump(), [count]); p [count]; value say(\"hi$\"); \
                    b main if bump() == 6; c; p [count]";
    let run = script(&routines(), commands, &["p"]);
    let parts = [" = 67\n", " = 6\n", "0h (0)", "\nhi\nsay(", "Breakpoint 1", "\n5h (5)"];
    assert_in_order(&run.stderr, &parts);
    assert_eq!((run.status, run.stdout.as_str()), (6, ""));
}

#[test]
fn a_call_that_needs_the_outside_is_refused() {
    let scratch = routines();
    for (command, cause) in [
        ("p create(\"NEW\")", "`create` uses a file"),
        ("p read()", "`read` waits for input"),
        ("p main()", "`main` ends the program"),
        ("t 3; rs; p minus(2, 1); p say(\"$\")", "a replay and the past lack"),
        ("c; p minus(2, 1)", "the program has exited"),
        ("call bump; t; after p ax", "nothing has been called"),
    ] {
        let run = script(&scratch, command, &["p"]);
        assert!(run.status != 0 && run.stderr.contains(cause), "{command}: {run:?}");
    }
    assert!(!scratch.path("new").exists());
}

#[test]
fn a_routine_without_symbols_shows_its_registers_and_its_memory() {
    let scratch = routines();
    std::fs::remove_file(scratch.path("p.map")).unwrap();
    let commands = "call 140 10 1; call 160 far 1:5 2; call 260 al='Z' di=400; after d 400 L1; \
                    after set $end = di; d 400 L1; assert $end == 0x401";
    let run = script(&scratch, commands, &["p"]);
    let parts =
        ["after 6 instructions.\nAX=000F", "AX=0003", "DX=0001", ":0400  5A ", ":0400  00 "];
    assert_in_order(&run.stderr, &parts);
    assert_eq!(run.status, 6);
}

#[test]
fn a_name_takes_every_overload_and_a_file_narrows_it() {
    let scratch = Scratch::new();
    let map = " Address Publics by Value\n 0000:0101 f(int)\n 0000:0102 f(long)\n 0000:0103 Box::f()\n\
               0000:0104 _g\nLine numbers for A.OBJ(A.CPP) segment _TEXT\n 1 0000:0101\n\
               Line numbers for B.OBJ(B.CPP) segment _TEXT\n 1 0000:0102 2 0000:0103\n";
    scratch.com("p.com", "times 5 nop\n ret").write("p.map", map);
    for (name, expected) in [("f", "123"), ("f(long)", "2"), ("Box::f", "3"), ("b.cpp:f", "23")] {
        let commands = format!("b {name}; commands; silent; printf \"<%d>\", ip & 15; c; end");
        let shown = script(&scratch, &commands, &["p"]).stderr;
        let stops = shown.rsplit("end\n").next().unwrap().split('>');
        let stops: String = stops.filter_map(|it| it.strip_prefix('<')).collect();
        assert_eq!(stops, expected, "{name}: {shown}");
    }
}

#[test]
fn a_call_may_compute_for_long_and_its_sleep_takes_no_time() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov ecx, 20000000\n again: dec ecx\n jnz again\n ret");
    assert_in_order(&script(&scratch, "call 100; q", &["p"]).stderr, &["Returned after 4"]);
    scratch.com("p.com", "mov ah, 86h\n mov cx, 400\n int 15h\n ret");
    assert_in_order(&script(&scratch, "call 100; q", &["p"]).stderr, &["Returned after"]);
}
