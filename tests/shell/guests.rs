//! Programs that use the shell, and what the shell gives to programs.

use crate::*;

/// Runs its own command tail through `Z:\COMMAND.COM`, as `system()` does, and exits with the result.
const SYSTEM: &str = "mov sp, 1000h\n mov ah, 4Ah\n mov bx, 100h\n int 21h\n mov [block+4], cs
    mov ax, 4B00h\n mov dx, shell\n mov bx, block\n int 21h\n mov ah, 4Dh\n int 21h\n mov ah, 4Ch
    int 21h\n shell: db 'Z:\\COMMAND.COM', 0\n block: dw 0, 80h, 0, 5Ch, 0, 6Ch, 0";
/// Passes its command tail to INT 2Eh, and exits with the result.
const BACK_DOOR: &str = "mov sp, 1000h\n mov ah, 4Ah\n mov bx, 100h\n int 21h\n mov si, 80h
    int 2Eh\n mov ah, 4Ch\n int 21h";

#[test]
fn a_program_can_shell_out() {
    let scratch = with_tools();
    scratch.com("system.com", SYSTEM).write("t.bat", "@bin\\args %1\n@bin\\code 3");
    let outcome = scratch.run(&["system", "/e:2048", "/ct", "x"]);
    assert_eq!((outcome.status, &outcome.stdout[..]), (3, "[ x]\n"));
    assert_eq!(scratch.run(&["system", "/C", "del", "missing"]).status, 0);
    assert_eq!(scratch.run(&["system", "/C", "missing"]).status, 127);
    assert_eq!(output(line(&scratch, "if exist %COMSPEC% echo found")), "found\n");
}

#[test]
fn only_int_2e_changes_the_variables_of_the_shell_above() {
    let scratch = with_tools();
    scratch.com("back.com", BACK_DOOR).write("u.bat", "@set b=2");
    let text = "back set a=1\nback u\ncommand /c set c=3\necho %a%%b%%c%\nback args x";
    assert_eq!(output(batch(&scratch, text)), "12\n[ x]\n");
    assert_eq!(scratch.run(&["back", "bin\\code", "4"]).status, 4);
}

#[test]
fn a_resident_program_stays_for_later_commands() {
    let scratch = Scratch::new();
    let install =
        "mov ax, 2560h\n mov dx, handler\n int 21h\n mov ax, 3100h\n mov dx, 20h\n int 21h
        handler: mov ax, cs\n mov al, ah\n iret";
    scratch.com("tsr.com", install).com("ask.com", "int 60h\n mov ah, 4Ch\n int 21h");
    assert!((1..0x20).contains(&batch(&scratch, "tsr\nask").status));
    assert!((0xC8..0xE0).contains(&batch(&scratch, "lh tsr\nask").status));
}

#[test]
fn a_program_gets_fcbs_free_handles_and_most_of_memory() {
    let scratch = Scratch::new();
    let probe = "BYTES 'first', 5Ch, 4\n BYTES 'second', 6Ch, 4\n PATH 3D00h, 'NUL'
        CHECK 'handle', [r_ax]\n mov ax, [2]\n mov bx, cs\n sub ax, bx\n cmp ax, 615 * 64
        sbb ax, ax\n VALUE 'short', ax";
    scratch.probe("p.com", probe);
    let expected = "first: 03414243\nsecond: 00443F3F\nhandle: ok 0005\nshort: 0000\n";
    assert_eq!(output(batch(&scratch, "p c:abc,d* <nul >out\ntype out")), expected);
}

#[test]
fn ctrl_c_ends_a_program_and_its_batch_file() {
    let scratch = Scratch::new();
    scratch.com("key.com", "mov ah, 8\n int 21h\n ret");
    let outcome = batch(&scratch, "keystack Ctrl-C\nkey\necho never");
    assert!(outcome.status == 130 && !outcome.stdout.contains("never"), "{outcome:?}");
}

#[test]
fn ctrl_c_ends_a_built_in_command_but_not_the_shell() {
    let scratch = Scratch::new();
    let outcome = scratch.run(&["--keys", r#""copy con a" Enter "x" Ctrl-C "exit 3" Enter"#]);
    assert!(outcome.status == 3 && !scratch.path("a").exists(), "{outcome:?}");
}

#[test]
fn its_calls_are_traced() {
    let scratch = Scratch::new();
    let outcome = scratch.run(&["--trace", "dos", "-c", "md traced"]);
    assert!(outcome.stderr.to_lowercase().contains("traced"), "{outcome:?}");
}
