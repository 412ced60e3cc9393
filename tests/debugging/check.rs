use crate::support::{Outcome, Scratch};
use crate::{assert_in_order, script, with_programs};

/// Leaves the program 64 KiB, and allocates 256 bytes at ES.
const ALLOCATE: &str = "mov ah, 4Ah\n mov bx, 1000h\n int 21h
    mov ah, 48h\n mov bx, 10h\n int 21h\n mov es, ax";
const NULL: &str = "xor ax, ax\n mov es, ax";
const EXIT: &str = "mov ax, 4C07h\n int 21h";

/// Also checks that the run is the same as without the option, but that a finding fails it.
fn checked(scratch: &Scratch, program: &str) -> Outcome {
    let common = ["--clock", "1991-06-11T13:42:00", "--stats", program];
    let (plain, run) = (scratch.run(&common), scratch.run(&[&["--check"], &common[..]].concat()));
    let count = |run: &Outcome| {
        run.stderr.split(" instructions in").next()?.rsplit(' ').next()?.parse::<u64>().ok()
    };
    let status =
        if plain.status == 0 && run.stderr.contains("check:") { 125 } else { plain.status };
    assert_eq!((run.status, &run.stdout, count(&run)), (status, &plain.stdout, count(&plain)));
    assert!(count(&run).is_some(), "{run:?}");
    run
}

fn com(body: &str) -> Outcome {
    checked(Scratch::new().com("p.com", body), "p")
}

/// Code, then a word of data, then a stack of 128 bytes in a segment of its own.
fn exe(body: &str) -> Outcome {
    let source = format!(
        "db 'MZ'\n dw 0, 2, 0, 2, 0, 0FFFFh, (stack - start) / 16, 80h, 0, 0, 0, 1Ch, 0, 0, 0
        start: {body}\n align 16\n stack: times 1024 - ($ - $$) db 0"
    );
    checked(Scratch::new().assemble("p.exe", &source), "p")
}

#[track_caller]
fn assert_finds(run: &Outcome, parts: &[&str]) {
    assert_in_order(&run.stderr, parts);
    assert_eq!(run.stderr.matches("check:").count(), 1, "{}", run.stderr);
}

#[test]
fn an_overrun_is_caught_at_the_memory_control_block() {
    let run = checked(&with_programs(&["smash"]), "smash");
    let parts =
        ["write over a memory control block", "after the 256 bytes", "mov byte ptr es:[di],0"];
    assert_finds(&run, &parts);
    assert_in_order(&run.stderr, &["#0 ", ":0140 in SMASH", "#1 ", ":0113 in SMASH, call"]);
}

#[test]
fn a_write_into_a_freed_block() {
    let body = format!("{ALLOCATE}\n mov [es:2], ax\n mov ah, 49h\n int 21h\n call use\n {EXIT}");
    let run = com(&format!("{body}\n use: mov di, 4\n mov cx, 9\n rep stosb\n ret"));
    assert_finds(&run, &["write into a freed block", ":0004, in the", "rep stosb", "#1 "]);
}

#[test]
fn a_read_from_dos_is_blamed_on_its_caller() {
    let open = "mov ax, 3D00h\n mov dx, name\n int 21h\n xchg ax, bx";
    let read = "push es\n pop ds\n mov ah, 3Fh\n mov cx, 20\n mov dx, 250\n int 21h";
    let run = com(&format!("{ALLOCATE}\n {open}\n {read}\n {EXIT}\n name: db 'P.COM', 0"));
    assert_finds(&run, &["write over a memory control block", "CD21", "#0 ", " in P, int 21h"]);
}

#[test]
fn writes_through_a_null_pointer() {
    for store in [
        "mov word [es:0], 5",
        "mov byte [es:13], 5",
        "mov word [es:4], 5678h\n mov word [es:6], 1234h",
        "xor di, di\n mov cx, 8\n rep stosw",
    ] {
        let run = com(&format!("{NULL}\n {store}\n {EXIT}"));
        let first = store.split([' ', '\n']).next().filter(|_| !store.contains("rep"));
        assert_finds(&run, &["write through a null pointer", first.unwrap_or("rep stosw"), "#0 "]);
    }
}

#[test]
fn a_stack_that_runs_into_the_program() {
    let dive = "dive: dec cx\n jz .up\n call dive\n .up: ret";
    let late = "mov cx, 1000\n loop $";
    // Only just too deep, and then again at once, so that no sample could see it.
    let own = format!("mov sp, top\n {late}\n mov cx, 33\n call dive\n {EXIT}\n {dive}");
    let run = com(&format!("{own}\n db 1, 2, 3, 4\n times 64 db 0\n top:"));
    assert_finds(&run, &["stack overflow", "its 64 bytes", "by ", " call ", "#1 ", "more ..."]);
    let run =
        com(&format!("{late}\n mov cx, 32500\n call dive\n {EXIT}\n {dive}\n times 600 db 1"));
    assert_finds(&run, &["stack overflow", "runs into the data or code", " call "]);
}

#[test]
fn a_stack_that_outgrows_its_segment() {
    let late = "mov cx, 1000\n loop $";
    let run = exe(&format!("{late}\n mov cx, 65\n again: push ax\n loop again\n {EXIT}"));
    assert_finds(&run, &["stack overflow", "its 128 bytes", "wraps around", "push ax"]);
    let frame = "sub sp, 500\n push ax\n add sp, 502";
    let group = "mov ax, cs\n mov ss, ax\n add sp, stack - start";
    for start in ["", group] {
        let run = exe(&format!("{start}\n {late}\n {frame}\n {EXIT}\n times 600 db 1"));
        assert_finds(&run, &["stack overflow", "sub sp,1F4h"]);
    }
}

#[test]
fn a_vector_left_behind_is_blamed_on_what_set_it() {
    let by_dos = "mov ax, 2560h\n mov dx, handler\n int 21h";
    let direct = format!("{NULL}\n mov word [es:60h * 4], handler\n mov [es:60h * 4 + 2], cs");
    for (hook, guilty) in [(by_dos, "int 21h"), (&direct, "mov es:[182h],cs")] {
        let run = com(&format!("call hook\n {EXIT}\n hook: {hook}\n ret\n handler: iret"));
        assert_finds(&run, &["vector left pointing into freed", "INT 60h", guilty, "#1 ", ":0100"]);
    }
    let short = "mov ax, 3100h\n mov dx, 10h\n int 21h\n handler: iret";
    assert_finds(&com(&format!("{by_dos}\n {short}")), &["INT 60h"]);
}

#[test]
fn sound_programs_are_left_in_peace() {
    let hook = "push dword [es:4]\n mov word [es:4], handler\n mov [es:6], cs\n pop dword [es:4]";
    let hand_over = "mov ax, es\n dec ax\n mov es, ax\n mov word [es:1], 8\n mov byte [es:8], 'X'";
    let switch = "mov cx, 999\n loop $\n mov bp, sp\n mov sp, handler\n push ax\n mov sp, bp";
    let resident =
        "mov ax, 251Ch\n mov dx, handler\n int 21h\n mov ax, 3100h\n mov dx, 20h\n int 21h";
    for body in [
        format!("{NULL}\n {hook}"),
        format!("{ALLOCATE}\n xor di, di\n mov cx, 256\n rep stosb\n mov ah, 49h\n int 21h"),
        format!("{ALLOCATE}\n {hand_over}"),
        switch.to_owned(),
        "mov sp, 100h\n push ax".to_owned(),
        resident.to_owned(),
    ] {
        let run = com(&format!("{body}\n {EXIT}\n dw 1, 2, 3\n handler: iret"));
        assert!(!run.stderr.contains("check:"), "{body}: {}", run.stderr);
    }
    let full = exe(&format!("mov cx, 64\n again: push ax\n loop again\n add sp, 128\n {EXIT}"));
    assert!(!full.stderr.contains("check:"), "{full:?}");
}

#[test]
fn a_debugger_stops_at_a_finding_once() {
    let scratch = with_programs(&["smash"]);
    let run = script(&scratch, "c; rs; rc; c", &["--check", "smash"]);
    assert_finds(
        &run,
        &["memory control block", "Stopped by --check", "rs\n", "es:[di],0", "exited"],
    );
    assert_finds(&script(&scratch, "t", &["--check", "smash"]), &["memory control block"]);
}

#[test]
fn a_replay_can_be_checked() {
    let scratch = with_programs(&["smash"]);
    let live = scratch.run(&["--check", "--record", "../run", "smash"]);
    assert_finds(&live, &["memory control block"]);
    assert_eq!(scratch.run(&["--check", "--replay", "../run"]).stderr, live.stderr);
}

#[test]
fn the_bios_may_set_a_vector_for_a_dpmi_client_that_has_just_read() {
    let body = "mov ah, 47h\n mov dl, 0\n xor esi, esi\n mov si, scratch\n int 21h
        mov ax, 1123h\n mov bl, 2\n int 10h";
    for (_, scratch) in crate::protected::clients(body) {
        let run = scratch.run(&["--check", "p"]);
        assert!(!run.stderr.contains("check:"), "{run:?}");
    }
}
