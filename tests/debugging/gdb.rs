use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use crate::support::Scratch;
use crate::{assert_in_order, await_line, endless, signal, spawn, with_programs};

/// rundos waiting on a port of its own choice, and GDB with commands separated by `; `.
fn connect(scratch: &Scratch, args: &[&str], commands: &str) -> (Child, Child) {
    let mut server = spawn(scratch, &[&["--gdb", "0"], args].concat());
    let mut line = String::new();
    BufReader::new(server.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    let target = line.trim().strip_prefix("rundos: waiting for GDB: ").expect(&line);
    assert!(target.starts_with("target remote 127.0.0.1:"));
    let mut gdb = Command::new("sh");
    gdb.args(["-c", "exec gdb \"$@\" 2>&1", "sh", "-nx", "-batch", "-ex", "set remotetimeout 60"]);
    for command in [target].into_iter().chain(commands.split("; ")) {
        gdb.args(["-ex", command]);
    }
    (server, gdb.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().unwrap())
}

/// What GDB showed, and the exit status of rundos.
fn conclude((mut server, mut gdb): (Child, Child)) -> (String, Option<i32>) {
    let mut shown = String::new();
    gdb.stdout.take().unwrap().read_to_string(&mut shown).unwrap();
    gdb.wait().unwrap();
    if !shown.contains("in ?? ()") {
        server.kill().unwrap();
    }
    (shown, server.wait_with_output().unwrap().status.code())
}

#[test]
fn a_breakpoint_above_64_kib_a_watchpoint_reverse_continue_and_exit() {
    let scratch = Scratch::new();
    scratch.com(
        "p.com",
        "mov ax, 7008h\n mov es, ax\n mov si, high\n xor di, di\n mov cx, 20\n rep movsb
         call 7008h:0\n mov al, [es:80h]\n mov ah, 4Ch\n int 21h
         high: mov bx, 1234h\n mov byte [cs:80h], 41\n inc byte [cs:80h]\n retf",
    );
    let commands = "break *0x70080; continue; x/2i $pc; p/x $cs; p $ip; watch *(char *) 0x70100; \
        continue; continue; reverse-continue; x/i $pc; reverse-continue; reverse-stepi; p/x $pc; \
        monitor mcb; delete; continue";
    let (shown, status) = conclude(connect(&scratch, &["p"], commands));
    assert_in_order(
        &shown,
        &[
            "Breakpoint 1, 0x00070080",
            "mov    $0x1234,%bx",
            "= 0x7008",
            "= 0\n",
            "New value = 41",
            "New value = 42",
            "New value = 41",
            "0x70089:\tincb   %cs:0x80",
            "New value = 0",
            "= 0x70080",
            "P program",
            "exited with code 052",
        ],
    );
    assert_eq!(status, Some(42));
}

#[test]
fn registers_and_memory_can_be_changed_before_detaching() {
    let scratch = Scratch::new();
    scratch
        .com("p.com", "fld1\n mov bl, 100\n add bl, [200h]\n xchg ax, bx\n mov ah, 4Ch\n int 21h");
    let commands =
        "stepi; p $st0; set $pc += 2; set $bx = 3; set *(char *) ($ds * 16 + 0x200) = 4; detach";
    let (shown, status) = conclude(connect(&scratch, &["p"], commands));
    assert!(shown.contains("$1 = 1\n") && status == Some(7), "{status:?} {shown}");
}

#[test]
fn a_replay_can_be_debugged_with_monitor_breakpoints() {
    let scratch = with_programs(&["smash"]);
    scratch.run(&["--record", "../run", "smash"]);
    let commands = "monitor break dos free; continue; eval \"rwatch *(short *) %d\", $ds * 16 + 0x152; \
        reverse-continue; p/x $ip; reverse-continue; set $ax = 1; kill";
    let (shown, _) = conclude(connect(&scratch, &["--replay", "../run"], commands));
    let parts = [
        "SIGTRAP",
        "Value = ",
        "= 0x13a",
        "No more reverse-execution history",
        "Could not write",
        "killed]",
    ];
    assert_in_order(&shown, &parts);
}

#[test]
fn a_fault_is_a_signal() {
    let scratch = Scratch::new();
    scratch.com("p.com", "nop\n ud2");
    let (shown, status) = conclude(connect(&scratch, &["p"], "continue; p/x $ip; continue"));
    assert_in_order(
        &shown,
        &["received signal SIGILL", "= 0x101", "terminated with signal SIGILL"],
    );
    assert_eq!(status, Some(125));
}

#[test]
fn a_running_program_can_be_interrupted() {
    let scratch = Scratch::new();
    endless(&scratch, "inc ax");
    let (mut server, gdb) = connect(&scratch, &["p"], "continue; monitor when; kill");
    await_line(&mut server);
    signal(&gdb, "INT");
    let (shown, status) = conclude((server, gdb));
    assert_in_order(&shown, &["received signal SIGINT", "instructions have run"]);
    assert_eq!(status, Some(125));
}
