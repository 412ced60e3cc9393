//! What resident programs and environment editors find of the shell, and CTTY.

use crate::*;

#[test]
fn an_installed_command_may_use_the_parser_and_leave_another() {
    let scratch = Scratch::new();
    scratch.assemble_file("install.com", "shell/extra.asm");
    // A string, the tag of ON, then the errors: too many, no such switch, not in the list, missing.
    let text = "install\nif a==a extra abc/x:on d /q /x:no /x>out\ntype out\necho end";
    assert_eq!(output(batch(&scratch, text)), "A71382 abc/x:on d /q /x:no /x\nend\n");
}

#[test]
fn ctrl_c_in_a_resident_editor_gives_a_new_prompt() {
    let scratch = Scratch::new();
    let editor = "mov ax, 252Fh\n mov dx, hook\n int 21h\n mov dx, last\n int 27h
        hook: cmp ax, 4810h\n jne done\n mov ah, 0Ah\n int 21h\n xor ax, ax\n done: iret\n last:";
    scratch.com("editor.com", editor);
    let keys = r#""editor" Enter "exit 1" Ctrl-C "exit 2" Enter"#;
    assert_eq!(scratch.run(&["--keys", keys]).status, 2);
}

#[test]
fn every_route_leads_to_the_variables_that_the_shell_uses() {
    for route in [
        "mov ax, 352Eh\n int 21h",
        "mov es, [16h]",
        "mov ax, cs\n up: mov es, ax\n xchg ax, bx\n mov ax, [es:16h]\n cmp ax, bx\n jne up",
        "mov es, [0Ch]",
        "mov es, [10h]",
        "mov es, [14h]",
        "mov ah, 52h\n int 21h\n mov ax, [es:bx-2]\n walk: mov es, ax\n inc ax\n cmp ax, [es:1]
            je found\n add ax, [es:3]\n jmp walk\n found: mov es, ax",
    ] {
        let scratch = Scratch::new();
        scratch
            .com("edit.com", &format!("{route}\n mov es, [es:2Ch]\n mov byte [es:0], 'X'\n ret"));
        let text = format!("set long={}\nedit\necho %XOMSPEC%", "x".repeat(2000));
        assert_eq!(output(batch(&scratch, &text)), "Z:\\COMMAND.COM\n", "{route}");
    }
}

#[test]
fn ctty_con_gives_back_the_streams_of_the_host() {
    let scratch = with_tools();
    scratch.write("quiet.bat", "ctty nul");
    for text in [
        "ctty nul\nargs 1\nnothing\nctty con",
        "ctty nul:>a\necho 1\nctty con>b",
        "call quiet>a\necho 1\nctty nul\nctty con",
        "command nul /c echo 1",
    ] {
        let outcome = batch(&scratch, &format!("{text}\necho 2\nmissing"));
        assert_eq!((&outcome.stdout[..], outcome.stderr.lines().count()), ("2\n", 1), "{text}");
    }
    assert_fails(line(&scratch, "ctty quiet.bat"), 1, "Invalid device");
}

#[test]
fn ctty_takes_commands_from_a_serial_port() {
    let scratch = Scratch::new();
    scratch.write("in", "echo remote\rexit\r");
    scratch.run(&["--port-in", "COM1=in", "--port-out", "COM1=out", "-c", "command com1"]);
    let sent = String::from_utf8(scratch.read("out")).unwrap();
    assert!(sent.contains("C:\\>echo remote\r\nremote\r\n"), "{sent}");
}

#[test]
fn a_djgpp_program_gets_a_long_line() {
    let scratch = with_tools();
    // An .EXE of one page with the mark of DJGPP's stub, which prints the start of its tail.
    let stub = "db 'MZ'\n dw 0, 1, 0, 2, 16, 16, 0, 600, 0, 0, 0, 0, 0, 0, 0
        mov ah, 40h\n mov bx, 1\n mov cx, 12\n mov dx, 81h\n int 21h\n mov ax, 4C00h\n int 21h
        db 'go32stub, v 2.02'\n times 512-($-$$) db 0";
    scratch.assemble("gcc.exe", stub);
    assert_eq!(output(line(&scratch, &format!("gcc{}", " word".repeat(31)))), " !proxy 0020");
}
