use serde_json::{Value, json};

use crate::support::Scratch;
use crate::{assert_in_order, with_programs};

pub fn build() -> Scratch {
    let scratch = with_programs(&["parent", "smash"]);
    scratch.write("inc/io.inc", "text\x1B[2J\r\n");
    scratch
}

fn names(trace: &str) -> Vec<&str> {
    trace.lines().filter_map(|line| line.split([' ', '(']).nth(2)).collect()
}

#[test]
fn dos_calls_show_where_a_file_was_looked_for() {
    let run = build().run(&["--trace", "dos", "parent"]);
    assert_in_order(
        &run.stderr,
        &[
            "PARENT ",
            ":010D open(\"IO.INC\", read) = error 2 (file not found)  [",
            "open(\"inc\\io.inc\", read|deny_none) = 5  [inc/io.inc]\n",
            "read(5<IO.INC>, \"text\\x1B[2J\\r\\n\", 100) = 10\n",
            "create(\"OUT.TXT\", normal) = 6",
            "exec(\"SMASH.COM\", \" /x\")  [smash.com]\nSMASH ",
            "= error 9 (",
            "exit(1)\nPARENT ",
        ],
    );
    assert!(!run.stderr.contains('\x1B'));
    assert_eq!(run.status, 11);
}

#[test]
fn filters_choose_by_name_and_by_failure() {
    let scratch = build();
    let traced = |options: &[&str]| scratch.run(&[&["--trace=dos"], options, &["parent"]].concat());
    assert_eq!(names(&traced(&["--trace-failed"]).stderr), ["open", "free"]);
    assert_eq!(
        names(&traced(&["--trace-calls=ex*,!exit,CREATE"]).stderr),
        ["exec", "create", "exec"]
    );
    let wrong = traced(&["--trace-calls=opne"]);
    assert!(wrong.status == 125 && wrong.stderr.contains("no call has such a name"));
}

#[test]
fn json_lines_carry_the_same_facts() {
    let scratch = build();
    let run =
        scratch.run(&["--trace=dos,files", "--trace-format=json", "--trace-file=../t", "parent"]);
    assert_eq!(run.stderr, "");
    let text = String::from_utf8(scratch.read("../t")).unwrap();
    let lines: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let open = lines.iter().find(|line| line["name"] == "open").unwrap();
    assert_eq!((&open["kind"], &open["process"]), (&json!("dos"), &json!("PARENT")));
    assert_eq!(open["arguments"], json!({"path": "IO.INC", "mode": 0}));
    assert_eq!(open["error"], json!({"code": 2, "text": "file not found"}));
    assert_eq!(open["paths"][0]["dos"], "C:\\IO.INC");
    let summary = json!({"kind": "files", "dos": "C:\\INC\\IO.INC", "host": "inc/io.inc",
        "read": 10, "written": null, "not_found": null});
    assert!(lines.contains(&summary), "{text}");
}

#[test]
fn the_summary_lists_files_read_written_and_not_found() {
    let run = build().run(&["--trace", "files", "parent"]);
    let parts = ["Files read:", "10 bytes    C:\\INC\\IO.INC  [inc/io.inc]", "C:\\SMASH.COM"];
    assert_in_order(&run.stderr, &parts);
    let parts = ["written:", "10 bytes    C:\\OUT.TXT", "not found:", "1 attempt  C:\\IO.INC"];
    assert_in_order(&run.stderr, &parts);
}

#[test]
fn ioctl_lines_name_the_device_and_the_function() {
    let scratch = Scratch::new();
    scratch
        .com("p.com", "mov ax, 440Ch\n mov bx, 4\n mov cx, 0565h\n mov dx, 200h\n int 21h\n ret");
    let run = scratch.run(&["--trace", "dos", "p"]);
    assert_in_order(&run.stderr, &["ioctl_generic(4<PRN>, get_retry_count/0565h, ", "terminate()"]);
}

#[test]
fn bios_calls_ports_and_instructions() {
    let scratch = Scratch::new();
    let body =
        "mov ax, 0F00h\n int 10h\n mov al, 0FCh\n out 21h, al\n in al, 21h\n mov ebx, 10000h";
    scratch.com("p.com", &format!("{body}\n mov ah, 0\n int 16h"));
    let run = scratch.run(&["--trace", "bios,port,cpu", "--clock", "1991-06-11T13:42:00", "p"]);
    assert_in_order(
        &run.stderr,
        &[
            ":0100 mov ax,0F00h                    AX=0F00\n",
            ":0103 video_get_mode() = AX=5003\n",
            "out(0021h, FCh)",
            "in(0021h) = FCh\n",
            "EBX=00010000\n",
            "key_read() = ?\n",
        ],
    );
}

#[test]
fn a_bios_call_that_waits_is_one_line() {
    let scratch = Scratch::new();
    scratch.com("p.com", "mov ah, 0\n int 16h\n ret");
    let run = scratch.run(&["--trace", "bios", "--keys", "/W3 \"k\"", "p"]);
    let lines: Vec<_> = run.stderr.lines().filter(|line| !line.contains("interrupt")).collect();
    assert!(matches!(lines[..], [line] if line.ends_with(":0102 key_read() = AX=256B")), "{run:?}");
}

#[test]
fn a_forgotten_file_name_does_not_cost_the_program() {
    let scratch = with_programs(&["smash"]);
    let program = scratch.read("smash.com");
    for options in [&["--record", "smash.com"][..], &["--trace=dos", "--trace-file", "smash.com"]] {
        let run = scratch.run(options);
        assert!(run.status == 125 && run.stderr.contains("name of a program"), "{run:?}");
    }
    assert_eq!(scratch.read("smash.com"), program);
}

#[test]
fn a_trace_that_cannot_be_written_is_reported() {
    let run = with_programs(&["smash"]).run(&["--trace=cpu", "--trace-file=/dev/full", "smash"]);
    assert!(run.status == 125 && run.stderr.contains("cannot write the trace"), "{run:?}");
}

#[test]
fn a_fault_shows_registers_transfers_and_calls() {
    let scratch = Scratch::new();
    let body = "mov ax, 3D00h\n mov dx, name\n int 21h\n mov bx, 1234h\n call bad\n bad: ud2";
    scratch.com("p.com", &format!("{body}\n name: db 'NO.DAT', 0"));
    scratch.write("p.map", " Address Publics by Name\n 0000:010E _bad\n");
    let run = scratch.run(&["p"]);
    let parts = ["invalid opcode", "BX=1234", "SP=FFFC", "IP=010E", "call ", ":010B -> ", "<_bad>"];
    assert_in_order(&run.stderr, &parts);
    assert_in_order(&run.stderr, &["last DOS calls", "open(\"C:\\NO.DAT\", read) = error 2"]);
    assert_eq!(run.status, 125);
}

#[test]
fn the_profile_counts_each_routine() {
    let scratch = with_programs(&["calls"]);
    let rows = || -> Vec<String> {
        let report = scratch.run(&["--profile", "--clock", "1991-06-11T13:42:00", "calls"]).stderr;
        let row = |line: &str| line.split_whitespace().skip(2).collect::<Vec<_>>().join(" ");
        report.lines().skip(2).map(row).collect()
    };
    let hottest = &rows()[0];
    assert!(hottest.starts_with("1200 300 CALLS ") && hottest.ends_with(":0130"), "{hottest}");
    scratch.write("calls.map", include_str!("calls.map"));
    assert_eq!(rows()[..2], ["1200 300 CALLS _leaf", "602 1 CALLS _inner"]);
}
