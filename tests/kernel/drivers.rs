//! Loaded device drivers.

use crate::support::Scratch;

/// A driver with the given header and code. The code gets the packet in ES:BX and its command in
/// AL, and jumps to `done`; `init` keeps the driver.
fn driver(attributes: &str, name: &str, code: &str) -> String {
    format!(
        "dd -1\ndw {attributes}, strategy, interrupt\ndb '{name:8}'
         packet: dd 0
         strategy: mov [cs:packet], bx\nmov [cs:packet+2], es\nretf
         interrupt: pusha\npush ds\npush es\nles bx, [cs:packet]\nmov word [es:bx+3], 100h\nmov al, [es:bx+2]
         {code}
         init: mov word [es:bx+14], end\nmov [es:bx+16], cs
         done: pop es\npop ds\npopa\nretf
         end:"
    )
}

#[test]
fn init_gets_its_arguments_and_may_call_dos() {
    let scratch = Scratch::new();
    let code =
        "lds si, [es:bx+18]\nmore: mov dl, [si]\ninc si\nmov ah, 2\nint 21h\ncmp dl, 10\njne more";
    scratch.assemble("my dir/say.sys", &driver("8000h", "SAY", code)).com("p.com", "ret");
    assert_eq!(
        scratch.run(&["--device", "my dir/SAY.SYS /a b=1", "p"]).stdout,
        "SAY.SYS /A B=1 \n"
    );
}

#[test]
fn a_clock_driver_replaces_ours() {
    let scratch = Scratch::new();
    let code = "cmp al, 4\njne init\nles di, [es:bx+14]\nmov ax, 1053h\nstosw\nmov ax, 0D2Ah\nstosw\nxor ax, ax\nstosw\njmp done";
    scratch.assemble("clock.sys", &driver("8008h", "CLOCK$", code));
    let body = "DOS 2A00h\nVALUE 'year', [r_cx]\nPATH 3C00h, 'NEW'\nKEEP h1\nDOS 4000h, [h1], 1, buf\nDOS 3E00h, [h1]
        DOS 1A00h, 0, 0, buf\nPATH 4E00h, 'NEW'\nBYTES 'file', buf+16h, 6";
    let outcome = scratch.probe("p.com", body).run(&["--device", "clock.sys", "p"]);
    assert_eq!(outcome.stdout, "year: 07C7\nfile: 406DCB160100\n");
}

#[test]
fn a_console_driver_replaces_ours() {
    let scratch = Scratch::new();
    let code = "test al, al\njz init\nlds si, [es:bx+14]\ncmp al, 4\nje read\ncmp al, 8\njne done
        lodsb\nxor al, 20h\nmov ah, 0Eh\nint 10h\njmp done\nread: mov byte [si], 'k'\njmp done";
    scratch.assemble("con.sys", &driver("8003h", "CON", code));
    let body = "PATH 3D02h, 'CON'\nKEEP h1\nDOS 4600h, [h1], 0\nDOS 4600h, [h1], 1\nSTR dx, 'loud$'\nDOS 0900h\nDOS 0100h";
    assert_eq!(scratch.probe("p.com", body).run(&["--device", "con.sys", "p"]).stdout, "LOUDK");
}

#[test]
fn errors_raise_int_24h_except_in_ioctl() {
    let scratch = Scratch::new();
    let code = "test al, al\njz init\nmov word [es:bx+3], 8109h\ninc word [es:bx+15]\ninc word [es:bx+17]\njmp done";
    scratch.assemble("jam.sys", &driver("0C040h", "JAM", code));
    let body = "DOS 2524h, 0, 0, handler\nPATH 3D02h, 'JAM'\nKEEP h1
        DOS 4403h, [h1], 1, buf\nCHECK 'control'
        mov si, 10h\nmov di, 20h\nDOS 440Ch, [h1], 0, buf\nVALUE 'si', [r_si]\nVALUE 'di', [r_di]\nVALUE 'raised', [h2]
        DOS 4000h, [h1], 1, buf\nCHECK 'write'\nVALUE 'raised', [h2]\nVALUE 'by', [h3]\nDONE
        handler: mov [cs:h2], di\nmov ds, bp\nmov ax, [si+10]\nmov [cs:h3], ax\nmov al, 3\niret";
    assert_eq!(
        scratch.probe("p.com", body).run(&["--device", "jam.sys", "p"]).stdout,
        "control: error 0005\nsi: 0011\ndi: 0021\nraised: 0000\nwrite: error 0005\nraised: 0009\nby: 414A\n"
    );
}

#[test]
fn what_cannot_be_loaded_is_refused_with_the_cause() {
    let scratch = Scratch::new();
    scratch.assemble("disk.sys", &driver("0", "", "")).com("p.com", "ret");
    scratch.assemble(
        "shy.sys",
        &driver("8000h", "SHY", "mov word [es:bx+14], 0\nmov [es:bx+16], cs\njmp done"),
    );
    scratch.write("text.sys", "This is only some text, and no driver at all.");
    for (file, cause) in [
        ("disk.sys", "block driver"),
        ("shy.sys", "refused to install"),
        ("text.sys", "device header"),
        ("none.sys", "no such file"),
    ] {
        let outcome = scratch.run(&["--device", file, "p"]);
        assert_eq!(outcome.status, 125);
        assert!(outcome.stderr.contains(file) && outcome.stderr.contains(cause), "{outcome:?}");
    }
}
