//! Whole runs: nested and resident clients, recordings, and the messages of a run that stops.

use crate::support::{Outcome, Scratch};
use crate::{CLOCK, WIDTHS, assemble_client, client, probes};

const STOPPED: i32 = 125;

const TAKE_ALL_MEMORY: &str = "
        DPMI 0500h, edi, buf
        DPMI 0501h, bx, [buf+2], cx, [buf]
        CHECK 'all memory'
";
const HOOK_60: &str = "
        jmp hook
handler:
        mov ax, 7
        iret
hook:   DPMI 0205h, bl, 60h, cx, cs, edx, handler
";
const CALL_60: &str = "
        INVOKE 60h, 0
        VALUE 'hook', eax, 0FFh
";

fn run_client(width: u8, body: &str) -> Outcome {
    let scratch = Scratch::new();
    client(&scratch, "p.com", width, body);
    scratch.run(&["p.com"])
}

#[test]
fn a_child_has_its_own_handlers_and_memory() {
    let exec = "STR edx, 'CHILD.COM'\nDOS 4B00h, ebx, line\nCHECK 'child'\n";
    let exec = format!("mov edi, line\nmov ecx, 24\nmov al, 0\nrep stosb\n{exec}");
    for (parent, child) in WIDTHS.into_iter().flat_map(|parent| WIDTHS.map(|child| (parent, child)))
    {
        let scratch = Scratch::new();
        client(
            &scratch,
            "parent.com",
            parent,
            &[TAKE_ALL_MEMORY, HOOK_60, &exec, &exec, CALL_60].concat(),
        );
        client(&scratch, "child.com", child, &[TAKE_ALL_MEMORY, CALL_60].concat());
        let child = "all memory: ok\nhook: 0\nchild: ok\n";
        assert_eq!(
            scratch.run(&["parent.com"]).stdout,
            format!("all memory: ok\n{child}{child}hook: 7\n")
        );
    }
}

#[test]
fn a_resident_client_serves_later_ones_of_its_width() {
    for (resident, other) in [(16, 32), (32, 16)] {
        let scratch = Scratch::new();
        client(&scratch, "tsr.com", resident, &format!("{HOOK_60}DOS 3100h, dx, 800h"));
        client(&scratch, "same.com", resident, CALL_60);
        client(&scratch, "other.com", other, CALL_60);
        scratch.write("go.bat", "@tsr\r\n@same\r\n@other\r\n@same\r\n");
        assert_eq!(scratch.run(&["go.bat"]).stdout, "hook: 7\nhook: 0\nhook: 7\n");
    }
}

#[test]
fn a_client_that_ends_in_real_mode_leaves_nothing_behind() {
    let scratch = Scratch::new();
    let body = "
        DPMI 0000h, cx, 5000
        CHECK 'descriptors'
        DPMI 0205h, bl, 1Ch, cx, cs, edx, 0
        mov word [regs.eax], 4C00h
        DPMI 0300h, bx, 21h, cx, 0, edi, regs";
    client(&scratch, "p.com", 16, &[TAKE_ALL_MEMORY, body].concat());
    scratch.com("wait.com", "hlt\nhlt\nret").write("go.bat", "@p\r\n@p\r\n@wait\r\n");
    let outcome = scratch.run(&[&CLOCK[..], &["go.bat"]].concat());
    assert_eq!(
        (outcome.stdout, outcome.status),
        ("all memory: ok\ndescriptors: ok\n".repeat(2), 0)
    );
}

/// Microsoft's 16-bit extender gives its program a PSP of its own, and ends it in real mode.
#[test]
fn function_0_ends_a_client() {
    let outcome = run_client(32, "DOS 0\nCHECK 'went on'");
    assert_eq!((outcome.status, outcome.stdout.as_str(), outcome.stderr.as_str()), (0, "", ""));
}

#[test]
fn a_call_that_ends_another_process_returns() {
    let body = "
        REAL
quit:   mov [cs:v1], sp
        mov [cs:v1+2], ss
        mov ax, 4C00h
        int 21h
back:   lss sp, [cs:v1]
        retf
        ENDREAL
        DPMI 0100h, bx, 10h
        mov gs, dx
        DOS 5500h, si, 0
        mov ax, [real_segment]
        mov [regs.cs], ax
        mov [gs:0Ch], ax
        mov word [gs:0Ah], back
        mov word [regs.ip], quit
        DPMI 0301h, bx, 0, cx, 0, edi, regs
        CHECK 'back'";
    assert_eq!(run_client(16, body).stdout, "back: ok\n");
}

#[test]
fn keys_reach_a_handler_in_protected_mode() {
    let body = "
        DPMI 0205h, bl, 9, cx, cs, edx, keyboard
idle:   hlt
        cmp byte [v1], 0
        je idle
        VALUE 'scan code', [v1], 7Fh
        DONE
keyboard:
        mov ax, cs
        add ax, 8
        mov ds, ax
        in al, 60h
        mov [v1], al
        mov al, 20h
        out 20h, al
        iret";
    for width in WIDTHS {
        let scratch = Scratch::new();
        client(&scratch, "p.com", width, body);
        assert_eq!(
            scratch.run(&[&CLOCK[..], &["--keys", "Enter", "p.com"]].concat()).stdout,
            "scan code: 1C\n"
        );
    }
}

#[test]
fn ctrl_c_ends_a_client_whose_handler_passes_it_on() {
    let body = "
        DPMI 0204h, bl, 23h
        call keep_old
        DPMI 0205h, cx, cs, edx, pass
        DOS 0800h
        VALUE 'survived', 1
        DONE
pass:   jmp far [cs:old]";
    for width in WIDTHS {
        let scratch = Scratch::new();
        client(&scratch, "p.com", width, body);
        let outcome = scratch.run(&["--console", "--keys", "Ctrl-C", "p.com"]);
        assert_eq!((outcome.stdout.trim(), outcome.status), ("^C", 130), "{outcome:?}");
    }
}

#[test]
fn a_recording_of_a_client_replays_with_either_engine() {
    for (width, name) in WIDTHS.into_iter().zip(["switches", "exceptions"]) {
        let scratch = Scratch::new();
        let ticks = "\nsti\nhlt\nhlt\nDOS 2C00h\nVALUE 'time', edx\n";
        let source = probes::source(name).replacen("\n\n", ticks, 1);
        assemble_client(&scratch, "p.com", width, &source);
        let live = scratch.run(&["--record", "../run.rec", "p.com"]);
        assert!(live.stdout.starts_with("time: ") && live.status == 0, "{live:?}");
        std::fs::remove_file(scratch.path("p.com")).unwrap();
        for engine in ["interpreter", "translator"] {
            let replay = scratch.run(&["--engine", engine, "--replay", "../run.rec"]);
            assert_eq!((&replay.stdout, replay.status), (&live.stdout, 0), "{}", replay.stderr);
        }
    }
}

#[test]
fn a_client_that_cannot_go_on_is_told_why() {
    let faulting_handler = "DPMI 0203h, bl, 6, cx, cs, edx, bad\nbad: db 0Fh, 0FFh";
    for width in WIDTHS {
        for (body, message) in [
            ("mov al, [8000h]", "general protection fault at"),
            ("mov ax, 0FFF7h\nmov es, ax", "with selector FFF4"),
            ("xor cx, cx\ndiv cx", "division by zero"),
            ("cpu 586\ncpuid", "--cpu 586"),
            ("mov cr3, eax", "needs ring 0"),
            (faulting_handler, "used up their stack"),
        ] {
            let outcome = run_client(width, body);
            assert!(
                outcome.status == STOPPED && outcome.stderr.contains(message),
                "{body}: {outcome:?}"
            );
        }
    }
}

#[test]
fn a_program_that_needs_more_than_dpmi_is_told_what_to_try() {
    let switch = "lgdt [0]\nmov eax, cr0\nor al, 1\nmov cr0, eax\nret";
    let fail = "mov ax, 4C01h\nint 21h";
    for (body, option, messages) in [
        (switch, "--no-ems", ["needs ring 0", "for DPMI"]),
        (switch, "--no-dpmi", ["needs ring 0", "leave out --no-dpmi"]),
        ("mov ax, 0DE0Ch\nint 67h", "--no-xms", ["through VCPI", "for DPMI"]),
        (&format!("mov ax, 0DE00h\nint 67h\n{fail}"), "--no-xms", ["asked for VCPI", "for DPMI"]),
        (&format!("mov ax, 1687h\nint 2Fh\n{fail}"), "--cpu=286", ["a DPMI host", "--cpu 386"]),
    ] {
        let outcome = Scratch::new().com("p.com", body).run(&[option, "p.com"]);
        assert!(messages.iter().all(|part| outcome.stderr.contains(part)), "{body}: {outcome:?}");
    }
    assert!(run_client(32, "DPMI 0508h\nDOS 4C01h").stderr.contains("asked for paging"));
    let does_without = format!("mov ax, 0DE00h\nint 67h\nxor cx, cx\nloop $\n{fail}");
    assert_eq!(Scratch::new().com("p.com", &does_without).run(&["p.com"]).stderr, "");
}
