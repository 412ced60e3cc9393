use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use crate::support::{Scratch, tool};
use crate::{assert_in_order, await_line, endless, signal, spawn, with_programs};

/// rundos waiting on a port of its own choice, and GDB with commands separated by `; `.
fn connect(scratch: &Scratch, args: &[&str], commands: &str) -> (Child, Child) {
    connect_with(scratch, &[], args, commands)
}

fn connect_with(
    scratch: &Scratch,
    files: &[&str],
    args: &[&str],
    commands: &str,
) -> (Child, Child) {
    let mut server = spawn(scratch, &[&["--gdb", "0"], args].concat());
    let mut line = String::new();
    BufReader::new(server.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
    let target = line.trim().strip_prefix("rundos: waiting for GDB: ").expect(&line);
    assert!(target.starts_with("target remote 127.0.0.1:"));
    let mut gdb = Command::new("sh");
    gdb.args(["-c", "exec gdb \"$@\" 2>&1", "sh", "-nx", "-batch", "-ex", "set remotetimeout 60"]);
    gdb.args(files.iter().map(|file| scratch.path(file)));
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
    if !shown.contains("Reading symbols from") {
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

/// The program of `tests/symbols`, with its source beside it in another letter case.
fn ledger(definition: &str) -> Scratch {
    let (scratch, home) = (Scratch::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/symbols"));
    let mut nasm = Command::new("nasm");
    nasm.current_dir(home).args(["ledger.asm", "-D", definition, "-o"]);
    tool(nasm.arg(scratch.path("ledger.exe")));
    scratch.write("Ledger.c", include_str!("../symbols/ledger.c"));
    scratch
}

#[test]
fn source_level_commands_work_in_both_directions() {
    let commands = "break main; continue; next; next; print local; print *local.next; \
        print distant->amount; step; next; backtrace; print e->name; finish; next; print result; \
        reverse-step; reverse-step; reverse-finish; reverse-next; reverse-next; print total(0); continue";
    let parts = [
        "Breakpoint 1, main () at",
        "24\t    struct entry local = book[0];",
        "$1 = {name = \"tea\", amount = 3, next = 0xc}",
        "$2 = {name = \"pay\", amount = 70000, next = 0x0}",
        "$3 = 70000",
        "#0  total (e=0x",
        "Ledger.c:18\n#1  0x",
        "in main () at",
        "$4 = \"tea\"",
        "Value returned is $5 = 70003",
        "$6 = 1\n",
        "20\t}",
        "19\t    return sum;",
        "26\t",
        "25\t",
        "Cannot access memory",
        "exited with code 021",
    ];
    for format in ["BORLAND=3", "CODEVIEW=9"] {
        assert_in_order(&conclude(connect(&ledger(format), &["ledger"], commands)).0, &parts);
    }
}

#[test]
fn breakpoints_and_steps_follow_overlays() {
    let commands = "break fee; continue; backtrace; finish; next; step; next; next; reverse-step; \
        reverse-finish; continue; reverse-continue; delete; tbreak 30; continue; \
        reverse-next; continue";
    let parts = [
        "Breakpoint 1, fee (kind=1)",
        "in main () at",
        "Value returned is $1 = 6",
        "28\t",
        "tax (sum=6)",
        "13\t}",
        "main () at",
        "tax (sum=6)",
        "28\t",
        "Breakpoint 1, fee (kind=12)",
        "Breakpoint 1, fee (kind=1)",
        "30\t",
        "29\t",
        "exited with code 021",
    ];
    for format in ["BORLAND=2", "CODEVIEW=0"] {
        assert_in_order(&conclude(connect(&ledger(format), &["ledger"], commands)).0, &parts);
    }
}

#[test]
fn frames_need_no_symbols() {
    let scratch = Scratch::new();
    scratch.com(
        "p.com",
        "call near_routine\n call near_routine\n mov ax, 4C00h\n int 21h
         align 10h\n near_routine: push ax\n push cs\n call far_routine\n pop ax\n ret
         align 10h\n far_routine: xor bp, bp\n retf",
    );
    let commands = "nexti; p/x $ip; break *($cs * 16 + 0x122); continue; backtrace; up 2; \
        p/x $pc - $cs * 16; down 2; finish; p/x $ip; finish; p/x $ip; continue";
    let (shown, _) = conclude(connect(&scratch, &["p"], commands));
    let parts = [
        "= 0x103",
        "#2  0x",
        "#3  0xffffff01 in DOS ()\n#2",
        "= 0x106",
        "= 0x115",
        "= 0x106",
        "exited normally",
    ];
    assert_in_order(&shown, &parts);
}

#[test]
fn protected_mode_has_selectors_and_frames() {
    let scratch = Scratch::new();
    scratch.com(
        "p.com",
        "mov ah, 4Ah\n mov bx, 1000h\n int 21h
         mov ax, 1687h\n int 2Fh\n push es\n push di
         mov ah, 48h\n lea bx, [si + 1]\n int 21h\n mov es, ax
         mov bp, sp\n mov ax, 1\n call far [bp]
         mov bx, cs\n lar cx, bx\n mov cl, ch\n mov ch, 40h\n mov ax, 9\n int 31h
         bits 32\n jmp wide\n times 80h - ($ - $$) nop
         wide: call routine\n mov ax, 4C00h\n int 21h
         align 10h\n routine: mov eax, 12345678h\n ret",
    );
    let commands = "break *($cs * 16 + 0x190); continue; p $cs & 7; p/x $pc - $cs_base; \
        set architecture i386; x/i $pc; finish; p/x $ip; p/x $eax; reverse-stepi; p/x $ip; delete; continue";
    let (shown, _) = conclude(connect(&scratch, &["p"], commands));
    let parts = [
        "= 7",
        "= 0x190",
        "mov    $0x12345678,%eax",
        "= 0x185",
        "= 0x12345678",
        "= 0x195",
        "exited normally",
    ];
    assert_in_order(&shown, &parts);
}

#[test]
fn no_file_of_the_host_can_be_fetched() {
    let scratch = Scratch::new();
    scratch.com("p.com", "ret");
    let commands = &format!("remote get {} /dev/null; kill", scratch.path("p.com").display());
    assert_in_order(&conclude(connect(&scratch, &["p"], commands)).0, &["No such file"]);
}

#[test]
fn a_step_takes_in_the_emulation_of_an_x87_instruction() {
    let scratch = Scratch::new();
    scratch.com(
        "p.com",
        "mov ax, 2535h\n mov dx, emulator\n int 21h\n int 35h\n db 0E8h\n mov ax, 4C00h\n int 21h
         emulator: push bp\n mov bp, sp\n inc word [bp + 2]\n pop bp\n iret",
    );
    let commands = "nexti 3; p/x $ip; nexti; p/x $ip; reverse-stepi; p/x $ip; continue";
    let (shown, _) = conclude(connect(&scratch, &["p"], commands));
    assert_in_order(&shown, &["= 0x108", "= 0x10b", "= 0x108", "exited normally"]);
}

#[test]
fn a_fault_is_a_signal_before_its_handler_runs() {
    let scratch = Scratch::new();
    scratch.com("p.com", crate::faults::DIVIDES);
    let (shown, status) = conclude(connect(&scratch, &["p"], "continue; x/i $pc; bt; continue"));
    assert_in_order(&shown, &["received signal SIGFPE", "div    %cx", "#1 ", "exited with code"]);
    assert_eq!(status, Some(200));
}

#[test]
fn each_program_of_a_batch_file_brings_its_symbols() {
    let scratch = ledger("BORLAND=3");
    scratch.assemble_with("p.exe", "symbols/dialects.asm", Some("-DFORTRAN"));
    scratch.com("plain.com", "ret");
    scratch.write("all.bat", "@echo off\r\nledger\r\nplain\r\np\r\n");
    let commands = "break total; continue; delete; set breakpoint pending on; break p.for:5; \
        continue; print g(2,3); print n; continue";
    let parts =
        ["Breakpoint 1, total (", "new program: /P.elf", "p.for:5", "= 22", " 7\n", "exited"];
    assert_in_order(&conclude(connect(&scratch, &["all.bat"], commands)).0, &parts);
}

/// GDB on the file that `--elf` writes, with no server.
fn on_elf(scratch: &Scratch, program: &str, commands: &[&str]) -> String {
    let run = scratch.run(&["--elf", "../p.elf", program]);
    assert_eq!((run.status, &*run.stdout), (0, ""), "{run:?}");
    let mut gdb = Command::new("gdb");
    gdb.args(["-nx", "-batch"]).arg(scratch.path("../p.elf"));
    let output = gdb.args(commands.iter().flat_map(|it| ["-ex", it])).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn an_ide_can_be_given_the_elf_file_first() {
    let scratch = ledger("BORLAND=3");
    assert!(on_elf(&scratch, "ledger", &["info line total"]).contains("Ledger.c"));
    let both = connect_with(&scratch, &["../p.elf"], &["ledger"], "break total; continue; kill");
    assert_in_order(&conclude(both).0, &["Breakpoint 1, total (e=0x"]);
    scratch.write("all.bat", "ledger\r\n");
    let run = scratch.run(&["--elf", "../p.elf", "all.bat"]);
    assert!(run.status == 125 && run.stderr.contains("give the program itself"), "{run:?}");
}

#[test]
fn pascal_arrays_without_a_name_do_not_crash_gdb() {
    let scratch = Scratch::new();
    scratch.com("p.com", "ret").assemble_file("p.tds", "symbols/pascal.asm");
    let mi = |command| format!("interpreter-exec mi \"{command}\"");
    let (create, list) = (mi("-var-create s * RATES[1].NAME"), mi("-var-list-children s"));
    let shown = on_elf(&scratch, "p", &["set language pascal", "info variables", &create, &list]);
    assert_in_order(&shown, &["RATES : array[1..3] of TRATE", "array[1..3] of Char"]);
}
