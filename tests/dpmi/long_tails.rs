//! Tails of more than 126 characters, for programs with the DJGPP stub.

use crate::support::Scratch;

/// Prints each argument that its `!proxy COUNT SEGMENT OFFSET` leads to, on a line of its own.
const PROGRAM: &str = "
        db 'MZ'
        dw 0, 1, 0, 2, 40h, 40h, 0, 400h, 0, 0, 0, 1Ch, 0, 0, 0
        section code vstart=0
        jmp start
        db MARK, 0
number: mov cx, 4
        inc si
.digit: lodsb
        cmp al, 'a'
        jb .decimal
        sub al, 'a' - '9' - 1
.decimal:
        sub al, '0'
        shl dx, 4
        or dl, al
        loop .digit
        ret
start:  mov si, 81h + 7
        call number
        mov bp, dx
        call number
        mov di, dx
        call number
        mov ds, di
        mov bx, dx
.next:  mov si, [bx]
        add bx, 2
.print: lodsb
        mov dl, al
        test al, al
        jnz .put
        mov dl, 10
.put:   mov ah, 2
        int 21h
        cmp dl, 10
        jne .print
        dec bp
        jnz .next
        mov ax, 4C00h
        int 21h
";

fn with_mark(mark: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.assemble("args.exe", &format!("%define MARK '{mark}'\n{PROGRAM}"));
    scratch
}

fn words(count: usize) -> Vec<String> {
    (0..count).map(|number| format!("word{number}")).collect()
}

#[test]
fn the_host_passes_a_long_tail_to_either_stub() {
    let words = words(3000);
    let mut arguments = vec!["args.exe", "\"two words\"", "a\\\"quote"];
    arguments.extend(words.iter().map(String::as_str));
    for mark in ["go32stub, v 2.04", "StubInfoMagic!!"] {
        let outcome = with_mark(mark).run(&arguments);
        assert_eq!(
            outcome.stdout,
            format!("c:/args.exe\ntwo words\na\"quote\n{}\n", words.join("\n")),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn the_shell_passes_one_too() {
    let (scratch, words) = (with_mark("go32stub, v 2.04"), words(200));
    scratch.write("go.bat", format!("@args {} 'two words'\r\n", words.join(" ")));
    assert_eq!(
        scratch.run(&["go.bat"]).stdout,
        format!("c:/args.exe\n{}\ntwo words\n", words.join("\n"))
    );
}

#[test]
fn what_cannot_be_passed_is_refused() {
    for (mark, count, cause) in [("other", 100, "126"), ("go32stub, v 2.04", 9000, "64 KiB")] {
        let tail = words(count);
        let arguments: Vec<&str> =
            ["args.exe"].into_iter().chain(tail.iter().map(String::as_str)).collect();
        let outcome = with_mark(mark).run(&arguments);
        assert!(outcome.stdout.is_empty() && outcome.stderr.contains(cause), "{outcome:?}");
    }
}
