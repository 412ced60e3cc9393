//! The options for memory, and how XMS, the BIOS and the DPMI host share it.

use crate::support::Scratch;
use crate::{WIDTHS, client};

const XMS: &str = "
cpu 386
%macro XMS 1-2 dx
        mov dx, %2
        mov ah, %1
        call far [cs:driver]
%endmacro
        jmp find
driver: dd 0
find:   mov ax, 4310h
        int 2Fh
        mov [driver], bx
        mov [driver+2], es
        push cs
        pop es
";

fn run(body: &str, options: &[&str]) -> String {
    let outcome = Scratch::new().probe("p.com", body).run(&[options, &["p.com"]].concat());
    assert_eq!(outcome.status, 0, "{outcome:?}");
    outcome.stdout
}

#[test]
fn each_service_can_be_left_out() {
    let body = "
        mov ax, 4300h
        int 2Fh
        VALUE 'xms', ax, 0FFh
        mov ax, 4000h
        int 67h
        VALUE 'ems', ax
        mov ax, 1687h
        int 2Fh
        call save
        VALUE 'dpmi', [r_ax]
        cpu 286
        smsw ax
        VALUE 'protected', ax, 1";
    let all = "xms: 0080\nems: 0000\ndpmi: 0000\nprotected: 0001\n";
    let without_host = all.replace("0000\nprotected: 0001", "1687\nprotected: 0000");
    assert_eq!(run(body, &[]), all);
    assert_eq!(run(body, &["--no-xms"]), all.replace("0080", "0000"));
    assert_eq!(run(body, &["--no-ems"]), all.replace("ems: 0000", "ems: 4000"));
    assert_eq!(run(body, &["--no-dpmi"]), without_host);
    assert_eq!(run(body, &["--cpu", "286"]), without_host);
}

#[test]
fn blocks_move_to_make_room_unless_locked() {
    let body = "
        XMS 9, 256
        mov [h1], dx
        XMS 9, 256
        mov [h2], dx
        mov [move+0Ah], dx
        mov [move+8], cs
        mov si, move
        XMS 0Bh
        XMS 0Ah, [h1]
        XMS 0Ch, [h2]
        XMS 8
        VALUE 'largest around a locked block', ax
        XMS 0Dh, [h2]
        XMS 9, 576
        VALUE 'the rest in one block', ax
        XMS 0Ch, [h2]
        mov [table+12h], bx
        mov [table+14h], dl
        mov eax, cs
        shl eax, 4
        add eax, buf
        or [table+1Ah], eax
        mov si, table
        mov cx, 3
        mov ah, 87h
        int 15h
        TEXT 'through the BIOS', buf
        DONE
data:   db 'moved', 0
move:   dw 6, 0, 0, data, 0, 0, 0, 0
table:  times 6 db 0FFh, 0FFh, 0, 0, 0, 93h, 0, 0";
    assert_eq!(
        run(&format!("{XMS}{body}"), &["--extended-memory", "1"]),
        "largest around a locked block: 0140\nthe rest in one block: 0001\nthrough the BIOS: moved\n"
    );
}

#[test]
fn the_operating_system_functions_of_ems_follow_their_key() {
    let call = |name: &str, function: u16| {
        format!(
            "mov ax, {function}\nmov bx, [h1]\nmov cx, [h2]\nint 67h\ncall save\nVALUE '{name}', [r_ax], 0FF00h\n"
        )
    };
    let body = [
        &call("disable", 0x5D01),
        "mov di, buf\n",
        &call("wrong key", 0x5D00)
            .replace("mov ax,", "push word [r_bx]\npush word [r_cx]\nmov ax,"),
        &call("disabled", 0x5900),
        "pop word [h2]\npop word [h1]\n",
        &call("return the key", 0x5D02),
        "mov di, buf\n",
        &call("enabled", 0x5900),
        "VALUE 'page', [buf]",
    ];
    assert_eq!(
        run(&body.concat(), &[]),
        "disable: 0000\nwrong key: A400\ndisabled: A400\nreturn the key: 0000\nenabled: 0000\npage: 0400\n"
    );
}

#[test]
fn a_client_can_use_both_ends_of_500_mib() {
    let body = "
        DPMI 0501h, bx, 500 * 16, cx, 0
        CHECK 'allocate'
        push bx
        push cx
        DPMI 0000h, cx, 1
        pop dx
        pop cx
        DPMI 0007h, bx, ax
        DPMI 0008h, cx, 500 * 16 - 1, dx, 0FFFFh
        mov gs, bx
        mov dword [gs:dword 500 * 100000h - 4], 7
        VALUE 'last', [gs:dword 500 * 100000h - 4]";
    for width in WIDTHS {
        let scratch = Scratch::new();
        client(&scratch, "big.com", width, body);
        let outcome = scratch.run(&["--extended-memory", "512", "big.com"]);
        assert_eq!(outcome.stdout, "allocate: ok\nlast: 7\n");
    }
}
