//! `--check` in programs whose map names an allocator, and on return addresses.

use crate::assert_in_order;
use crate::support::{Outcome, Scratch, tests_dir};

/// A definition for `heap.asm`, and the names in the map.
type Library = (&'static str, &'static str);
const SMALL: Library = ("SMALL", "0000:0200 _malloc\n 0000:0280 _free");
const LARGE: Library = ("LARGE", "0000:0200 _malloc\n 0000:0200 __fmalloc\n 0000:0280 _free");
const WATCOM: Library = ("WATCOM", "0000:0200 malloc_\n 0000:0280 free_");
const PASCAL: Library = ("PASCAL", "0000:1040 HeapOrg");

/// `before` is line 1 of the program, and `body` line 2.
fn program((define, names): Library, before: &str, body: &str) -> Scratch {
    let (scratch, frame) = (Scratch::new(), tests_dir().join("debugging/heap.asm"));
    let lines = format!("{before}\n jmp second\n AT(500h)\n second: {body}\n ret");
    scratch.assemble("p.com", &format!("%define {define}\n%include {frame:?}\n{lines}"));
    scratch.write(
        "p.map",
        format!(
            " 00000H 00FFFH 01000H _TEXT CODE\n 01000H 01043H 00044H _DATA DATA
              Address Publics by Value\n {names}\n 0000:0300 _peek\n 0000:0400 _main
              Line numbers for p.obj(p.c) segment _TEXT\n 1 0000:0400 2 0000:0500
              Program entry point at 0000:0100\n"
        ),
    );
    scratch
}

fn checked(library: Library, before: &str, body: &str) -> Outcome {
    program(library, before, body).run(&["--check", "p"])
}

#[track_caller]
fn assert_finds(run: &Outcome, parts: &[&str]) {
    assert_in_order(&run.stderr, parts);
    assert_eq!((run.stderr.matches("check:").count(), run.status), (1, 125), "{}", run.stderr);
}

#[track_caller]
fn assert_silent(run: &Outcome) {
    assert_eq!((&*run.stderr, run.status), ("", 0));
}

#[test]
fn each_misuse_of_a_block_in_each_convention() {
    let made = ["the block was made", "p.c:1>"];
    let freed = ["the block was freed", "p.c:1>", "the block was made", "p.c:1>"];
    for library in [SMALL, LARGE, WATCOM] {
        for (kind, body) in [
            ("write past the end of a heap block", "mov byte [es:di + 10], 1"),
            ("write past the end of a heap block", "mov cx, 11\n rep stosb"),
            ("read past the end of a heap block", "mov al, 1\n mov cx, 99\n repne scasb"),
            ("read before a heap block", "mov al, [es:di - 1]"),
            ("invalid free", "inc di\n release"),
        ] {
            let parts = [kind, "block of 10 bytes", "p.c:2>"];
            assert_finds(&checked(library, "allocate 10", body), &[&parts[..], &made].concat());
        }
        for (kind, body) in [
            ("read after free", "mov ax, [es:di + 4]"),
            ("write after free", "fldz\n fstp qword [es:di]"),
            ("double free", "release"),
        ] {
            let run = checked(library, "allocate 10\n release", body);
            assert_finds(&run, &[&[kind, "p.c:2>"], &freed[..]].concat());
        }
    }
}

/// Enough rounds for the translator, each of which gives a new block to `use`.
const HOT: &str = "mov bp, 30000\n .again: allocate 20\n push di\n call use\n pop di\n release
    dec bp\n jnz .again\n ret";

#[test]
fn hot_code_is_checked_too() {
    let late = |deed| format!("{HOT}\n use: mov bx, 19\n cmp bp, 2\n adc bx, 0\n {deed}");
    for (kind, deed) in [("write", "mov [bx + di], al"), ("read", "add al, [bx + di]")] {
        assert_finds(&checked(SMALL, "", &late(deed)), &[kind, "0 bytes after the block of 20"]);
    }
    assert_silent(&checked(SMALL, "", &format!("{HOT}\n use: mov cx, 20\n rep stosb")));
    let smash = "mov bp, 60000\n .again: call use\n dec bp\n jnz .again\n ret
        use: push ax\n mov bx, sp\n inc bx\n cmp bp, 2\n adc bx, 0\n mov byte [bx], 80h\n pop ax\n ret
        AT(580h)\n mov ax, 4C00h\n int 21h";
    assert_finds(&checked(SMALL, "", smash), &["write over a return address", "[bx],80h", "#1 "]);
}

#[test]
fn a_read_from_dos_into_a_short_block() {
    let open = "allocate 10\n push ds\n push cs\n pop ds\n mov ax, 3D00h\n mov dx, name\n int 21h
        pop ds\n jmp second\n name: db 'P.COM', 0";
    let read =
        |count| format!("xchg ax, bx\n mov ah, 3Fh\n mov cx, {count}\n mov dx, di\n int 21h");
    assert_finds(&checked(SMALL, open, &read(11)), &["write past the end", "int 21h", "p.c:2>"]);
    assert_silent(&checked(SMALL, open, &read(10)));
}

#[test]
fn pascal_blocks_that_touch_are_told_apart_by_their_segments() {
    let get = "push 16\n push cs\n call getmem";
    let two = format!("{get}\n push dx\n {get}\n mov es, dx\n mov byte [es:0], 1\n pop es");
    let free = "push es\n push 0\n push 16\n push cs\n call freemem";
    assert_silent(&checked(PASCAL, &two, &format!("mov byte [es:15], 1\n {free}")));
    assert_finds(&checked(PASCAL, &two, "mov byte [es:16], 1"), &["write past the end", "p.c:2>"]);
    let freed = format!("{two}\n {free}");
    assert_finds(&checked(PASCAL, &freed, "mov al, [es:3]"), &["read after free", "p.c:2>"]);
    assert_finds(&checked(PASCAL, &freed, free), &["double free", "p.c:2>"]);
}

#[test]
fn null_pointers() {
    for (kind, body) in [
        ("write", "mov [bx + 6], ax"),
        ("read", "mov ax, [bx + 2]"),
        ("read", "mov es, bx\n mov ax, [es:bx + 2]"),
    ] {
        let run = checked(SMALL, "xor bx, bx", body);
        assert_finds(&run, &[kind, " through a null pointer", "p.c:2>"]);
    }
    // The library sums its notice at the end.
    assert_silent(&checked(SMALL, "xor di, di", "call peek"));
}

#[test]
fn a_stack_may_have_only_what_the_heap_has_given_up() {
    let dive = "mov cx, 50\n .dive: dec cx\n jz .up\n sub sp, 99\n call .dive\n add sp, 99\n .up:";
    let run = checked(SMALL, "allocate 4001", dive);
    assert_finds(&run, &["stack overflow: the stack has reached the heap", "p.c:2>", "was made"]);
    assert_silent(&checked(SMALL, "allocate 4001\n release", dive));
    let own = "mov bp, sp\n lea sp, [di + 400]\n call peek\n mov sp, bp";
    assert_silent(&checked(SMALL, "allocate 400", own));
}

#[test]
fn sound_uses_of_a_heap_are_left_in_peace() {
    for body in [
        "release\n allocate 9\n mov [es:di + 8], al",
        // A word of which one byte is needed, and a library's look past the end of a string.
        "mov ax, [es:di + 8]",
        "add di, 9\n call peek",
    ] {
        assert_silent(&checked(SMALL, "allocate 9", body));
    }
}

#[test]
fn a_name_like_an_allocator_s_is_not_taken_for_one() {
    let names = ("SMALL", "0000:0200 _malloc\n 0000:0280 _expand\n 0000:0280 FREE");
    assert_silent(&checked(names, "allocate 4\n release", "mov al, [di]"));
}

#[test]
fn a_return_address_may_be_changed_on_purpose() {
    let skips = "call skip\n db 1, 2\n ret\n skip: mov bx, sp\n add word [bx], 2\n ret";
    let stale = "call away\n away: add sp, 2\n sub sp, 8\n mov di, sp\n mov cx, 8\n rep stosb
        add sp, 8\n push done\n ret\n done: ret";
    for body in [skips, stale] {
        assert_silent(&Scratch::new().com("p.com", body).run(&["--check", "p"]));
    }
}

#[test]
fn a_replay_has_the_same_findings() {
    let twice = "mov al, [es:di + 10]\n allocate 4\n release\n mov al, [es:di]";
    let scratch = program(LARGE, "allocate 10", twice);
    let live = scratch.run(&["--check", "--record", "../run", "p"]);
    assert_in_order(&live.stderr, &["read past the end", "read after free", "found 2 faults"]);
    assert_eq!(scratch.run(&["--check", "--replay", "../run"]).stderr, live.stderr);
}
