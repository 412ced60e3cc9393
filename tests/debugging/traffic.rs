//! Breakpoints and traces that go by a program's data.

use serde_json::{Value, json};

use crate::origin::with_sum;
use crate::support::Scratch;
use crate::{assert_in_order, script, with_programs};

#[test]
fn a_break_on_text_or_on_an_offset_works_both_ways() {
    let commands = "b file in.txt 7; b file temp 1; b output \"l done\"; b file in.txt 0C; \
                    c; calls; c; c; c; calls; c; rc; rc; calls";
    let run = script(&with_sum(), commands, &["--keys", "A", "sum"]);
    let parts = [
        "(rundos) c\nBreakpoint 1, file in.txt 7.",
        "read(5, ",
        "(rundos) c\nBreakpoint 2,",
        "(rundos) c\nBreakpoint 2,",
        "(rundos) c\nBreakpoint 3, output \"l done\".",
        "(rundos) c\nThe program exited",
        "(rundos) rc\nBreakpoint 3,",
        "(rundos) rc\nBreakpoint 2,",
    ];
    assert_in_order(&run.stderr, &parts);
}

#[test]
fn text_is_seen_however_it_is_printed() {
    for print in ["mov ah, 2\n mov dl, al\n int 21h", "mov ah, 0Eh\n int 10h", "int 29h", "stosw"] {
        let scratch = Scratch::new();
        let start = "push 0B800h\n pop es\n xor di, di\n mov si, text\n mov cx, 6";
        scratch.com(
            "p.com",
            &format!("{start}\n next: lodsb\n {print}\n loop next\n ret\n text: db 'abxabc'"),
        );
        let run =
            script(&scratch, "b output bc; c; assert cx == 1; c; assert $status == 0", &["p"]);
        assert_eq!(run.status, 0, "{print}: {}", run.stderr);
    }
}

#[test]
fn fcb_records_have_positions() {
    let scratch = Scratch::new();
    let body = "mov dx, 5Ch\n mov ah, 0Fh\n int 21h\n mov ah, 1Ah\n mov dx, 1000h\n int 21h
        mov dx, 5Ch\n mov byte [7Ch], 0\n mov ah, 14h\n int 21h\n mov ah, 14h\n int 21h
        mov dword [7Dh], 2\n mov ah, 21h\n int 21h\n ret";
    scratch.com("p.com", body).write("data", [0; 300]);
    let run = scratch.run(&["--trace", "dos", "--trace-verbose", "p", "data"]);
    assert_in_order(
        &run.stderr,
        &["position=0h buffer=", ":1000", "position=80h", "position=100h"],
    );
}

#[test]
fn a_trace_has_positions_buffers_and_all_the_data_on_request() {
    let (scratch, text) = (with_sum(), "x".repeat(100));
    scratch.com("p.com", "mov ah, 3Fh\n xor bx, bx\n mov cx, 100\n mov dx, 200h\n int 21h\n ret");
    let trace = |options: &[&str]| {
        let args = [
            &["--load-segment", "1000", "--trace", "dos", "--trace-calls", "read"],
            options,
            &["p"],
        ];
        scratch.run_with_input(&args.concat(), text.as_bytes()).stderr
    };
    assert!(trace(&[]).ends_with("\"..., 100) = 100\n"));
    assert!(
        trace(&["--trace-verbose"])
            .ends_with("= 100  position=0h buffer=1000:0200  <P+0000:010A>\n")
    );
    assert!(trace(&["--trace-data"]).contains(&format!("\"{text}\", 100)")));
    let line: Value =
        serde_json::from_str(&trace(&["--trace-data", "--trace-format", "json"])).unwrap();
    assert_eq!([&line["position"], &line["buffer"]], [&json!(0), &json!("1000:0200")]);
    assert_eq!(
        [&line["hex"], &line["relative"]],
        [&json!("78".repeat(100)), &json!("P+0000:010A")]
    );
}

#[test]
fn a_trace_of_instructions_has_memory_operands() {
    let scratch = Scratch::new();
    scratch.com("p.com", "inc word [count]\n mov si, count\n movsb\n ret\n count: dw 1FFh");
    let options = ["--trace", "cpu", "--trace-verbose", "--trace-range", "p+0:100-107"];
    let run = scratch.run(&[&["--load-segment", "2000"], &options[..], &["p"]].concat());
    assert_in_order(&run.stderr, &["[20109]=01FF>0200", "SI=0109  <", "[20109]=00 [2FFFE]=00"]);
    assert_eq!(run.stderr.lines().count(), 3);
}

#[test]
fn a_trace_can_keep_to_some_processes() {
    let scratch = with_programs(&["calls"]);
    scratch.com("p.com", "mov ah, 30h\n int 21h\n ret").write("go.bat", "@p\r\n@calls\r\n");
    let processes = |pattern| {
        let run = scratch.run(&["--trace", "dos,cpu", "--trace-process", pattern, "go.bat"]);
        let names = run.stderr.lines().map(|line| line.split(' ').next().unwrap().to_owned());
        names.collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(processes("p.com"), ["P".to_owned()].into());
    assert!(processes("!p").contains("CALLS") && !processes("!p").contains("P"));
}

#[test]
fn the_prompt_traces_each_move_forward() {
    let commands = "trace on dos; b file in.txt 0; c; bt; trace off; c; goto 8; trace on cpu,dos; trace; \
                    bc; s 12; trace off cpu; trace on nothing";
    let run = script(&with_sum(), commands, &["--keys", "A", "sum"]);
    let parts = [
        "Tracing dos.\n",
        "open(\"IN.TXT\", read) = 5",
        "= 12  position=0h",
        "Not tracing.\n(rundos) c\nThe program exited",
        "Tracing dos, cpu.\n",
        "open(\"IN.TXT\", read) = 5",
        "mov ax,3F00h",
        "Tracing dos.\n",
        "`nothing` is no kind of trace",
    ];
    assert_in_order(&run.stderr, &parts);
    assert_eq!(run.stderr.matches(" open(").count(), 2, "{}", run.stderr);
}
