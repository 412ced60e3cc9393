//! Lines, frames and overlays. Variables are tested in `crates/debug/src/value`.

use std::process::Command;

use crate::support::{Scratch, tests_dir, tool};
use crate::{assert_in_order, script, with_programs};

/// LINES.COM, with its source in `src/Lines.Asm` and a map that has every line of code.
pub fn lines() -> Scratch {
    let (scratch, source) = (with_programs(&["lines"]), tests_dir().join("debugging/lines.asm"));
    let mut nasm = Command::new("nasm");
    tool(nasm.arg(&source).args(["-o", "/dev/null", "-l"]).arg(scratch.path("../listing")));
    let (mut publics, mut numbers) = (String::new(), String::new());
    for line in String::from_utf8(scratch.read("../listing")).unwrap().lines() {
        let [number, offset, _, first, ..] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            continue;
        };
        let Ok(offset) = u16::from_str_radix(offset, 16) else { continue };
        let address = format!("0000:{:04X}", offset + 0x100);
        if let Some(name) = first.strip_suffix(':').filter(|&name| name != "again") {
            publics += &format!(" {address} _{name}\n");
        }
        if first != "count:" {
            numbers += &format!(" {number} {address}\n");
        }
    }
    let heading = "Line numbers for LINES.OBJ(C:\\WORK\\SRC\\LINES.ASM) segment _TEXT";
    scratch.write("lines.map", format!(" Address Publics by Value\n{publics}{heading}\n{numbers}"));
    scratch.write("src/Lines.Asm", std::fs::read(source).unwrap());
    scratch
}

pub fn overlay() -> Scratch {
    let scratch = Scratch::new();
    scratch.assemble_file("overlay.exe", "debugging/overlay.asm");
    scratch.write("overlay.map", include_str!("overlay.map"));
    scratch
}

/// The `FILE:LINE` of each stop after a step by line, without the file if that is LINES.ASM.
fn stops(shown: &str) -> String {
    let places = shown.lines().filter(|line| !line.starts_with(['(', 'B']));
    let places = places.filter_map(|line| line.split_once(" at ")).map(|(_, place)| place);
    places.map(|place| place.trim_start_matches("LINES.ASM:")).collect::<Vec<_>>().join(" ")
}

#[test]
fn lines_are_stepped_into_and_over_both_ways() {
    let scratch = lines();
    for (commands, expected) in [
        ("sl; sl; sl; sl; sl; sl; rsl; rsl; rsl", "5 12 13 14 6 5 6 14 13"),
        ("nl; nl; nl; rnl; rnl; rnl", "5 6 5 6 5 4"),
        ("nl 8; sl; nl; nl; nl; nl; rsl; rsl; rf; rnl 2", "8 16 17 18 20 9 20 20 16"),
        ("g twice; t; rnl; rnl; sl 2; nl 2", "12 5 13 6"),
    ] {
        let run = script(&scratch, &format!("{commands}; q"), &["lines"]);
        assert_eq!(stops(&run.stderr), expected, "{commands}: {}", run.stderr);
    }
}

#[test]
fn a_breakpoint_ends_a_step_over_its_routine() {
    let run = script(&lines(), "nl 2; b lines.asm:13; rnl; bc; nl 3; b twice; nl; q", &["lines"]);
    assert_eq!(stops(&run.stderr), "6 13 5 12", "{}", run.stderr);
}

#[test]
fn sources_are_found_in_any_letter_case() {
    let run = script(&lines(), "g twice; list; list; list dive; list 4,5; up; list", &["lines"]);
    let parts = [
        "    12  twice:  inc word [count]\n(rundos) list\n     7 ",
        "=>  12  twice:",
        "    16  dive:   jcxz .bottom\n(rundos) list\n    17 ",
        "    11\n",
        "4,5\n     4  main:   mov cx, 3\n     5  again:  call twice\n(rundos) up\n#1  ",
        "<_main+3, LINES.ASM:5> in LINES, call\n     5  again:",
        "=>   5  again:",
    ];
    assert_in_order(&run.stderr, &parts);
}

#[test]
fn a_source_that_was_compiled_under_a_builds_alias_has_its_long_name() {
    let scratch = crate::with_programs(&["calls"]);
    scratch.write("source-files/main_program.c", "\n".repeat(19) + "leaf();\n");
    let alias = scratch.run(&["--build", "--dos-path", "source-files/main_program.c"]).stdout;
    assert!(alias.ends_with("\\MAIN1ZIN.C\n"), "{alias}");
    let named = format!("({})", alias.trim().trim_start_matches("C:\\"));
    scratch.write("calls.map", include_str!("calls.map").replace("(calls.c)", &named));
    let run = script(&scratch, "b main_program.c:20; c", &["calls"]);
    assert_in_order(&run.stderr, &["<_leaf, main_program.c:20>", "20  leaf();"]);
}

#[test]
fn what_is_missing_is_said() {
    let scratch = lines();
    std::fs::rename(scratch.path("src"), scratch.path("../elsewhere")).unwrap();
    let said = |commands| script(&scratch, commands, &["lines"]).stderr;
    assert_in_order(&said("list"), &["cannot find C:\\WORK\\SRC\\LINES.ASM"]);
    assert_in_order(&said("directory ../elsewhere; list"), &["=>   4  main:"]);
    assert_in_order(&said("locals"), &["no debug information covers"]);
    assert_in_order(&said("up"), &["this is the outermost frame"]);
    scratch.write(
        "lines.map",
        " Address Publics by Name\n 0000:0000 _a\nProgram entry point at 0001:0002",
    );
    assert_in_order(
        &said("sl"),
        &["ignoring LINES.MAP: this map does not fit", "has line numbers"],
    );
    std::fs::remove_file(scratch.path("lines.map")).unwrap();
    assert_in_order(&said("r"), &["LINES.COM has no symbols"]);
}

#[test]
fn a_replay_has_the_symbols_of_each_build() {
    let scratch = lines();
    scratch
        .com("new.com", "nop\n ret")
        .write("new.map", " Address Publics by Name\n 0000:0101 _fresh");
    scratch
        .write("go.bat", "@echo off\nlines\ncopy new.com lines.com\ncopy new.map lines.map\nlines");
    assert_eq!(scratch.run(&["--record", "../run", "go.bat"]).stderr, "");
    std::fs::remove_file(scratch.path("lines.map")).unwrap();
    let run = script(&scratch, "tbreak dive; b fresh; c; c", &["--replay", "../run"]);
    assert_in_order(&run.stderr, &["<_dive, LINES.ASM:16>", ":0101 <_fresh>"]);
}

#[test]
fn breakpoints_lines_and_frames_follow_an_overlay() {
    let run = script(&overlay(), "b work.c:2; c; bt; c; c; rc; finish; sl; sl; c; c", &["overlay"]);
    let hits: Vec<_> = run.stderr.lines().filter(|line| line.contains("work.c:2>  90")).collect();
    assert!(
        matches!(hits[..], [a, b, c, back, again] if a != b && b != c && back == b && again == c),
        "{run:?}"
    );
    let parts =
        ["not in memory yet", "#1  ", "<_main+17, main.c:2> in OVERLAY, far call\n(rundos) c"];
    assert_in_order(&run.stderr, &parts);
    assert_eq!(stops(&run.stderr), "main.c:2 work.c:1");
}

/// LINK's manager takes the frame of its interrupt off the stack, and has the routine return to it.
#[test]
fn a_call_through_an_overlay_manager_keeps_its_frame() {
    let source =
        "mov ax, cs\n inc ax\n mov ds, ax\n mov dx, manager - 10h\n mov ax, 253Fh\n int 21h
        int 3Fh\n db 1\n dw work\n nop\n ret
        times 20h - ($ - $$) db 0\n work: nop\n retf
        manager: pop si\n pop di\n popf\n push cs\n push back - 10h\n push di\n push work\n retf
        back: add si, 3\n push di\n push si\n retf";
    let scratch = Scratch::new();
    let run = script(scratch.com("p.com", source), "g 10d; n; r ip; bt; b 120; rc; bt", &["p"]);
    let parts =
        ["IP=0112\n(rundos) bt\n#0  ", " in P\n(rundos) b", "#1  ", ":010D in P, int 3Fh\n"];
    assert_in_order(&run.stderr, &parts);
}

#[test]
fn disassembly_and_traces_have_names() {
    let scratch = lines();
    let run = script(&scratch, "u 103; u lines.asm:12", &["lines"]);
    assert_in_order(&run.stderr, &["h <_twice>\n", "<_twice, LINES.ASM:12>", "h] <_count>\n"]);
    let run = scratch.run(&["--trace", "dos,cpu", "lines"]);
    assert_in_order(
        &run.stderr,
        &["h] <_count>", "  <_twice, LINES.ASM:12>\n", "exit(0)  <_main+11, LINES.ASM:10>"],
    );
    let run = scratch.run(&["--trace", "dos", "--trace-format", "json", "lines"]);
    assert_in_order(&run.stderr, &["\"line\":\"LINES.ASM:10\""]);
}

#[test]
fn a_trace_of_instructions_keeps_to_its_range() {
    let scratch = lines();
    let traced = |range| scratch.run(&["--trace=cpu", "--trace-range", range, "lines"]).stderr;
    let segment = traced("main")["LINES ".len()..][..4].to_owned();
    let far = format!("{segment}:0113-011B");
    for range in ["twice", "113-11B", "lines.asm:12-lines.asm:14", &far] {
        let shown = traced(range);
        assert!(
            shown.lines().count() == 9 && shown.lines().all(|it| it.contains("<_twice")),
            "{range}: {shown}"
        );
    }
    assert_in_order(&traced("thrice"), &["--trace-range thrice: no such code"]);
    assert_in_order(&traced("200-100"), &["ends before it starts"]);
    let shown =
        overlay().run(&["--trace=cpu", "--trace-range=work.c:1-work.c:2", "overlay"]).stderr;
    assert_eq!(shown.matches(" nop ").count(), 6, "{shown}");
}

#[test]
fn variables_and_overlays_of_each_format_and_in_a_replay() {
    let commands = "tbreak ledger.c:18; c; value *e->next; up; value local; assert distant->amount == 70000; \
                    b fee; commands; value kind; c; end; c; rsl 4; q";
    for format in ["BORLAND 3", "CODEVIEW 9"] {
        let scratch = Scratch::new();
        let ledger = tests_dir().join("symbols/ledger.asm");
        let mut nasm = Command::new("nasm");
        nasm.current_dir(ledger.parent().unwrap())
            .arg(&ledger)
            .arg("-D")
            .arg(format.replace(' ', "="));
        tool(nasm.arg("-o").arg(scratch.path("ledger.exe")));
        assert_eq!(scratch.run(&["--record", "../run", "ledger"]).status, 17);
        std::fs::remove_file(scratch.path("ledger.exe")).unwrap();
        let run = script(&scratch, commands, &["--replay", "../run"]);
        let parts = [
            "{name = \"pay\", amount = 70000, next = NULL}",
            "local = {name = \"tea\", amount = 3, next = ",
            "\nkind = 1\n",
            "\nkind = 12\n",
            "exited with code 17",
            "fee(kind = 12) at ",
        ];
        assert_in_order(&run.stderr, &parts);
    }
}

/// P.EXE, of `BASIC` or `FORTRAN`.
pub fn dialect(language: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.assemble_with("p.exe", "symbols/dialects.asm", Some(&format!("-D{language}")));
    scratch
}

#[test]
fn basic_has_arguments_strings_and_arrays() {
    let commands = "break show; c; bt; p g(2, 1); p g; p t == \"tea\"; p g(1)";
    let parts = [
        "SHOW(N = 7, T = \"tea\", G = {...})",
        "#1 ",
        "<main+",
        "= 21\n",
        "{10, 20, 11, 21, 12, 22}",
        "= 1\n",
        "the array has 2 dimensions",
    ];
    assert_in_order(&script(&dialect("BASIC"), commands, &["p"]).stderr, &parts);
    let outer = script(&dialect("BASIC"), "break show; c; up; p count + 1; p title", &["p"]);
    assert_in_order(&outer.stderr, &["= 8\n", "= \"tea\"\n"]);
}

#[test]
fn fortran_has_arguments_arrays_and_constants() {
    let commands = "break show; c; info locals; p g(2, 3); up; p z; p limit + count";
    let parts = [
        "p.for:4",
        "N = 7\nT = \"tea\"\nG = {{10, 20}, {11, 21}, {12, 22}}\n(rundos)",
        "= 22\n",
        "{re = 1.0, im = 2.5}",
        "= 16\n",
    ];
    assert_in_order(&script(&dialect("FORTRAN"), commands, &["p"]).stderr, &parts);
}
