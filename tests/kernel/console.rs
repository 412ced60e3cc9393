//! Character calls, line editing, ANSI.SYS, and pipes as DOS programs see them.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::support::Scratch;

/// Reads two lines with function 0Ah into one buffer, and saves the second.
const TWO_LINES: &str = "mov byte [buf], 9\nDOS 0A00h, 0, 0, buf\nDOS 0A00h, 0, 0, buf
    PATH 3C00h, 'LINE'\nmov cl, [buf+1]\nxor ch, ch\nDOS 4000h, [r_ax], cx, buf+2";

#[test]
fn the_editing_keys_work_on_the_line_before() {
    let scratch = Scratch::new();
    scratch.probe("p.com", TWO_LINES);
    for (keys, line) in [
        ("F3", "abcdef"),
        (r#"F1 "X" F3"#, "aXcdef"),
        (r#"F2 "d" Ins "12" F3"#, "abc12def"),
        (r#"F4 "d" F3"#, "def"),
        ("Del Del Right Right Left F3", "cdef"),
        (r#""wrong" Esc "ok" 8 "h""#, "oh"),
        (r#""new" F5 "N" F3 F6"#, "New\x1A"),
        (r#""0123456789""#, "01234567"),
    ] {
        scratch.run(&["--keys", &format!(r#""abcdef" Enter {keys} Enter"#), "p"]);
        assert_eq!(String::from_utf8(scratch.read("line")).unwrap(), line, "{keys}");
    }
}

#[test]
fn lines_may_end_in_lf_or_cr_lf() {
    let scratch = Scratch::new();
    scratch.probe("p.com", TWO_LINES);
    for (input, line) in
        [("one\ntwo\n", "two"), ("one\r\ntwo\r\n", "two"), ("one\n\nx\n", ""), ("\r\nb\r", "b")]
    {
        assert_eq!(scratch.run_with_input(&["p"], input.as_bytes()).status, 0);
        assert_eq!(scratch.read("line"), line.as_bytes(), "piped {input:?}");
        assert_eq!(scratch.write("in", input).run(&["-c", "p < in"]).status, 0);
        assert_eq!(scratch.read("line"), line.as_bytes(), "redirected {input:?}");
    }
}

#[test]
fn the_last_line_of_a_pipe_needs_no_newline() {
    let scratch = Scratch::new();
    assert_eq!(scratch.probe("p.com", TWO_LINES).run_with_input(&["p"], b"one\ntwo").status, 0);
    assert_eq!(scratch.read("line"), b"two");
}

#[test]
fn a_cooked_read_gives_the_line_and_cr_lf_even_a_byte_at_a_time() {
    let scratch = Scratch::new();
    let body = "PATH 3D00h, 'CON'\nKEEP h1\nmov bp, buf
        more: DOS 3F00h, [h1], 1, bp\ninc bp\ncmp word [r_ax], 1\nje more\nBYTES 'read', buf, 5";
    let outcome = scratch.probe("p.com", body).run(&["--keys", r#""hi" Enter Ctrl-Z Enter"#, "p"]);
    assert_eq!(outcome.stdout, "hi\n^Z\nread: 68690D0A00\n");
}

#[test]
fn bytes_pass_through_pipes_unchanged() {
    let scratch = Scratch::new();
    let copy =
        "more: DOS 3F00h, 0, 200, buf\nDOS 4000h, 1, [r_ax], buf\ncmp word [r_ax], 200\nje more
        DOS 0200h, 0, 0, 9\nDOS 4000h, 1, 0\nSTR dx, 'apart'\nDOS 4000h, 2, 5";
    let input: Vec<u8> = (0..=255).cycle().take(300_000).collect();
    let outcome = scratch.probe("p.com", copy).run_with_input(&["p"], &input);
    assert!(outcome.bytes == [&input[..], b"\t"].concat());
    assert_eq!(outcome.stderr, "apart");
}

#[test]
fn tabs_become_blanks_in_a_dos_file() {
    let scratch = Scratch::new();
    scratch.probe("p.com", "STR dx, {'ab', 9, 'c$'}\nDOS 0900h").run(&["-c", "p > out"]);
    assert_eq!(scratch.read("out"), b"ab      c");
}

#[test]
fn a_pipe_can_be_measured_and_read_again() {
    let scratch = Scratch::new();
    let body = "DOS 3F00h, 0, 3, buf\nDOS 4201h, 0, -1, -1\nDOS 3F00h, 0, 1, buf\nBYTES 'again', buf, 1
        DOS 4202h, 0, 0, 0\nCHECK 'size', [r_ax]\nDOS 4200h, 0, 0, 1\nDOS 4406h, 0\nCHECK 'next', [r_ax]";
    let outcome = scratch.probe("p.com", body).run_with_input(&["p"], b"abcdef");
    assert_eq!(outcome.stdout, "again: 63\nsize: ok 0006\nnext: ok 62FF\n");
}

#[test]
fn an_open_pipe_neither_blocks_a_status_call_nor_ends_a_read_early() {
    let scratch = Scratch::new();
    let body = "DOS 4406h, 0\nCHECK 'empty', [r_ax], 0FFh
        poll: DOS 4406h, 0\ncmp byte [r_ax], 0\nje poll\nCHECK 'ready', [r_ax]
        DOS 3F00h, 0, 4, buf\nTEXT 'read', buf\nPATH 3D00h, 'LATE.TXT'\nCHECK 'a new host file'";
    let mut command = scratch.probe("p.com", body).command(&["--timeout", "60", "p"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(lines.next().unwrap(), "empty: ok 0000");
    input.write_all(b"ab").unwrap();
    assert_eq!(lines.next().unwrap(), "ready: ok 61FF");
    scratch.write("late.txt", "");
    input.write_all(b"cd").unwrap();
    assert_eq!(lines.collect::<Vec<_>>(), ["read: abcd", "a new host file: ok"]);
    assert!(child.wait().unwrap().success());
}

fn through_con(text: &str) -> String {
    format!(
        "PATH 3D02h, 'CON'\nKEEP h1\njmp over\ndata: db {text}\nover: DOS 4000h, [h1], over - data, data"
    )
}

#[test]
fn escape_sequences_move_erase_and_colour() {
    let scratch = Scratch::new();
    let text = r"`junk\e[2J\e[2;3Hab\e[s\e[A\e[2Cup\e[u\e[1;33;44mXYZ\e[2D\e[K\e[0m`";
    let cell = "mov ax, 0B800h\nmov es, ax\nmov al, [es:160+9]\nmov ah, 4Ch\nint 21h";
    let outcome = scratch
        .probe("p.com", &format!("{}\n{cell}", through_con(text)))
        .run(&["--screen-text=s", "p"]);
    assert_eq!(String::from_utf8(scratch.read("s")).unwrap().trim_end(), "      up\n  abX");
    assert_eq!(outcome.status, 0x1E);
}

#[test]
fn escape_sequences_report_the_cursor_and_redefine_keys() {
    let scratch = Scratch::new();
    let text = r#"`\e[0;59;"hi"p\e[5;12H\e[6n`"#;
    let read = "DOS 4401h, [h1], 0, 0E3h\nDOS 3F00h, [h1], 11, buf\nPATH 3C00h, 'KEYS'\nDOS 4000h, [r_ax], 11, buf";
    scratch.probe("p.com", &format!("{}\n{read}", through_con(text))).run(&["--keys", "F1", "p"]);
    assert_eq!(scratch.read("keys"), b"\x1B[05;12R\rhi");
}

#[test]
fn selecting_a_code_page_changes_the_conversion() {
    let scratch = Scratch::new();
    let body = "PATH 3D02h, 'CON'\nKEEP h1\nmov al, 80h\nint 29h
        mov word [buf+2], 866\nDOS 440Ch, [h1], 034Ah, buf\nmov al, 80h\nint 29h";
    assert_eq!(scratch.probe("p.com", body).run(&["--text", "p"]).stdout, "ÇА");
}

#[test]
fn a_line_that_never_ends_does_not_outlast_the_timeout() {
    let scratch = Scratch::new();
    // The echo goes to the end of the file that is being read.
    let program = "PATH 3D00h, 'LOOP'\n DOS 4600h, [r_ax], 0
        PATH 3D01h, 'LOOP'\n DOS 4600h, [r_ax], 1\n DOS 4202h, 1, 0, 0
        mov byte [buf], 80\n DOS 0A00h, 0, 0, buf";
    scratch.probe("p.com", program);
    for clock in [&[][..], &["--clock", "1991-06-11T13:42:00"]] {
        let run = scratch.write("loop", "a").run(&[clock, &["--timeout", "0.2", "p"]].concat());
        assert_eq!(run.status, 124, "{run:?}");
        assert!(scratch.read("loop").len() > 255);
    }
}

#[test]
fn ctrl_p_copies_to_the_printer_and_scan_codes_are_no_commands() {
    let scratch = Scratch::new();
    scratch.com("p.com", "again: mov ah, 1\nint 21h\ncmp al, '.'\njne again\nret");
    let keys = r#""a" Ctrl-P "b" Ctrl-S "x" Alt-R Alt-Q Ctrl-P "c.""#;
    let outcome = scratch.run(&["--console", "--keys", keys, "--port-out", "PRN=paper", "p"]);
    assert_eq!(outcome.bytes, b"ab\0\x13\0\x10c.");
    assert_eq!(scratch.read("paper"), b"b\0\x13\0\x10");
}

#[test]
fn a_flush_spares_a_stacked_key_that_has_passed_a_hook() {
    let scratch = Scratch::new();
    let source = "mov ax, 3509h | int 21h | mov [old], bx | mov [old + 2], es | mov ax, 2509h
                  mov dx, hook | int 21h | mov ah, 0Bh | int 21h | mov dl, al | mov ax, 0C08h | int 21h
                  and al, dl | mov ah, 4Ch | int 21h | hook: jmp far [cs:old] | old: dd 0";
    scratch.com("p.com", &source.replace('|', "\n"));
    assert_eq!(scratch.run(&["--console", "--keys", "a b", "p"]).status, 0x61);
}
