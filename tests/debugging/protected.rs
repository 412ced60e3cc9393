//! The debugger, traces and the fault report in protected mode.

use crate::support::{Scratch, tests_dir};
use crate::{assert_in_order, script};

/// A DPMI client of each width, which runs `body` in extended memory.
pub fn clients(body: &str) -> impl Iterator<Item = (u8, Scratch)> {
    let frame = tests_dir().join("dpmi/probes/client.inc");
    [16, 32].into_iter().map(move |width| {
        let scratch = Scratch::new();
        scratch
            .assemble("p.com", &format!("%define WIDTH {width}\n%include {frame:?}\n{body}\nDONE"));
        (width, scratch)
    })
}

const CALLS: &str = "call outer\n DONE
    outer: call inner\n ret
    inner: int3\n mov word [scratch], 1234h\n mov ah, 30h\n int 21h\n nop\n ret";

#[test]
fn stepping_backtraces_and_watchpoints() {
    let commands = "c; g; rc; bt; dl; b dos 30; c; bt; bc; rc; n; n; n; r; finish; bt";
    for (width, scratch) in clients(CALLS) {
        let run = script(&scratch, commands, &["p"]);
        let (pc, code) =
            if width == 32 { ("EIP=0000", "32-bit code") } else { (" IP=", "16-bit code") };
        let parts = [
            "ran INT 3",
            "(rundos) rc",
            pc,
            "protected\n",
            "1234h\n(rundos) bt\n#0  ",
            "#1  ",
            " in P, call\n#2  ",
            " in P, call\n(rundos) dl",
            code,
            "P calls get_version",
            "#3  ",
            "(rundos) r\n",
            "nop\n(rundos) finish",
            "ret\n",
        ];
        assert_in_order(&run.stderr, &parts);
    }
}

#[test]
fn addresses_have_selectors() {
    let body = "DPMI 0400h\n mov word [7000h], 1234h\n nop";
    let commands =
        "b int 31 04; c; watch 7000 L2; c; x/1xh ds:7000; set [7000] = 5; p [7000]; p 1234:0";
    for (_, scratch) in clients(body) {
        let run = script(&scratch, commands, &["p"]);
        assert_in_order(
            &run.stderr,
            &["It holds 34 12", "7000: 1234", "5h (5)", "1234h is no selector"],
        );
    }
}

#[test]
fn traces_show_the_host_and_the_client() {
    for (width, scratch) in clients("DPMI 0001h, bx, 1234h\n mov ah, 30h\n int 21h") {
        let shown = scratch.run(&["--trace", "dpmi,dos", "p"]).stderr;
        let parts = [
            " enter(psp=",
            "allocate_memory(",
            "address=",
            "free_descriptor(1234h) = error (code=8022h)",
        ];
        assert_in_order(&shown, &parts);
        let place = |name| {
            shown.lines().find(|line| line.contains(name)).unwrap().split(' ').nth(1).unwrap()
        };
        let (own, translated) = (place("free_descriptor"), place("get_version"));
        assert!(own[..5] == translated[..5] && own.len() == 5 + usize::from(width) / 4, "{shown}");
        let failed = scratch.run(&["--trace=dpmi", "--trace-failed", "--trace-calls=free_*", "p"]);
        assert_eq!(failed.stderr.lines().count(), 1, "{failed:?}");
    }
}

#[test]
fn a_fault_shows_the_segments_and_can_be_walked_back_from() {
    for (_, scratch) in clients("mov ax, 1234h\n mov es, ax") {
        let parts =
            ["general protection fault", "protected", "mov es,ax", "segments:", "CS=", "limit"];
        assert_in_order(&scratch.run(&["p"]).stderr, &parts);
        let run = script(&scratch, "c; bt; rs; rs", &["p"]);
        assert_in_order(&run.stderr, &["general protection fault", "#0 ", "rs\n", "mov ax,1234h"]);
    }
}

/// The symbols of `djgpp.asm` have `main` at offset 1000h, with a line at 1003h.
#[test]
fn a_32_bit_program_is_found_by_its_first_call() {
    let body = "call own\n DONE\n times 0F00h - ($ - $$) nop\n own: times 16 nop\n ret";
    let (_, scratch) = clients(body).last().unwrap();
    scratch.assemble_file("../symbols.exe", "symbols/djgpp.asm");
    let run = script(&scratch, "map ../symbols.exe; b old.c:11; c; bt; sl; rsl", &["p"]);
    let parts = [
        "not in memory yet",
        ":00001003 <main+3, old.c:11> in P\n#1 ",
        "at old.c:13",
        "at old.c:11",
    ];
    assert_in_order(&run.stderr, &parts);
}
