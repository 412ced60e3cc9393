//! The BIOS's keyboard, screen and clock as a user of the command meets them.

mod support;

use support::{Outcome, Scratch};

const CLOCK: [&str; 2] = ["--clock", "1991-06-11T13:42:00"];
/// Prints keys through the BIOS up to Esc.
const ECHO: &str =
    "again: mov ah, 0 | int 16h | cmp al, 27 | je done | mov ah, 0Eh | int 10h | jmp again | done:";

/// Runs NASM source whose lines are parted by `|`.
fn run(source: &str, options: &[&str], input: &[u8]) -> Outcome {
    let scratch = Scratch::new();
    scratch.com("test.com", &format!("{source} | int 20h").replace('|', "\n"));
    scratch.run_with_input(&[options, &["test"]].concat(), input)
}

#[test]
fn scripted_and_piped_keys_reach_the_bios_and_its_output_the_stream() {
    let outcome = run(ECHO, &["--keys", r#""ab" /W1 c[2]"#], b"d\ne\x1B");
    assert_eq!((outcome.status, outcome.bytes), (0, b"abccd\re".to_vec()));
}

#[test]
fn polling_leaves_piped_bytes_for_handle_0() {
    let source =
        "mov ah, 1 | int 16h | mov ah, 3Fh | xor bx, bx | mov cx, 9 | mov dx, 200h | int 21h
                  mov cx, ax | mov ah, 40h | inc bx | int 21h";
    assert_eq!(run(source, &[], b"one\ntwo").bytes, b"one\ntwo");
}

#[test]
fn waiting_after_the_end_of_input_is_an_error() {
    let by_dos = "again: mov ah, 0Bh | int 21h | test al, al | jz again";
    for source in [ECHO, "again: mov ah, 1 | int 16h | jz again", by_dos] {
        let outcome = run(source, &CLOCK, b"");
        assert_eq!(outcome.status, 125, "{source}");
        assert!(outcome.stderr.contains("input has ended"), "{outcome:?}");
    }
}

#[test]
fn a_program_may_poll_while_it_waits_for_the_dos_clock() {
    let source = "again: mov ah, 1 | int 16h | mov ah, 2Ch | int 21h | cmp cl, 43 | jne again";
    assert_eq!(run(source, &CLOCK, b"").status, 0);
}

#[test]
fn a_script_waits_for_text_that_dos_prints() {
    let source =
        format!("mov ah, 9 | mov dx, prompt | int 21h | jmp again | prompt: db 'Name: $' | {ECHO}");
    assert_eq!(run(&source, &["--keys", r#"?"Name:" "x" Esc"#], b"").stdout, "Name: x");
    let outcome = run(&source, &["--keys", r#"?"Age:" Esc"#], b"");
    assert_eq!(outcome.status, 125);
    assert!(outcome.stderr.contains(r#"waits for "Age:""#), "{outcome:?}");
}

#[test]
fn a_bad_script_is_refused_with_its_bad_word() {
    let outcome = run(ECHO, &["--keys", "Enter Escpe"], b"");
    assert_eq!(outcome.status, 125);
    assert!(outcome.stderr.contains("column 7") && outcome.stderr.contains("Escpe"), "{outcome:?}");
}

#[test]
fn a_counted_clock_gives_the_same_count_on_every_run() {
    let source = "push 40h | pop es | mov al, [es:6Ch] | again: inc word [200h] | cmp al, [es:6Ch] | je again
                  mov ah, 40h | mov bx, 1 | mov cx, 2 | mov dx, 200h | int 21h";
    let counts = ["interpreter", "translator"]
        .map(|engine| run(source, &[&CLOCK[..], &["--engine", engine]].concat(), b"").bytes);
    assert_eq!((counts[0].len(), &counts[0]), (2, &counts[1]));
}

/// Prints each piece through the BIOS or through handle 1, in turn.
fn by_turns(pieces: &[&str]) -> String {
    let print = |(turn, piece): (usize, &&str)| {
        let bytes = piece.bytes().map(|byte| match turn % 2 {
            0 => format!("mov ax, 0E00h + {byte} | int 10h |"),
            _ => format!("mov dl, {byte} | mov ah, 2 | int 21h |"),
        });
        bytes.collect::<String>()
    };
    let source: String = pieces.iter().enumerate().map(print).collect();
    String::from_utf8(run(&source, &[], b"").bytes).unwrap()
}

#[test]
fn text_that_is_printed_both_ways_comes_out_once() {
    assert_eq!(by_turns(&["a", "a", "b", "b", "c", "c", "status", "d"]), "abcd");
    assert_eq!(
        by_turns(&["title\r\none\r\n", "one\r\n", "two\r\n", "two\r\n"]),
        "title\r\none\r\ntwo\r\n"
    );
}

#[test]
fn text_that_only_starts_alike_comes_out_whole() {
    for pieces in [
        &["hel", "lo"][..],
        &["line 1\r\n", "line 2\r\n", "line 3\r\n"],
        &["\r\n", "\r\n", "x"],
        &["abc", "ab"],
        &["abc", "a", "d"],
        &["a", "a"],
    ] {
        assert_eq!(by_turns(pieces), pieces.concat());
    }
}

#[test]
fn console_makes_the_standard_handles_devices() {
    let source = "xor bx, bx | xor cx, cx | again: mov ax, 4400h | int 21h | shl dl, 1 | adc cl, 0
                  inc bx | cmp bx, 3 | jb again | mov al, cl | mov ah, 4Ch | int 21h";
    assert_eq!((run(source, &[], b"").status, run(source, &["--console"], b"").status), (0, 3));
}

#[test]
fn a_stop_names_its_cause_and_an_option() {
    for (source, cpu, words) in [
        ("xor cx, cx | div cx", "8086", ["division", "div cx", "--mips"]),
        ("mov ax, [0FFFFh]", "386", ["segment overrun", "mov ax", "--cpu 8086"]),
        ("db 0Fh, 0C8h", "386", ["invalid opcode", "0100", "--cpu 486"]),
        ("db 0Fh, 0B6h, 0C0h", "286", ["invalid opcode", "0100", "--cpu 386"]),
    ] {
        let outcome = run(source, &["--cpu", cpu], b"");
        assert_eq!(outcome.status, 125);
        assert!(words.iter().all(|word| outcome.stderr.contains(word)), "{outcome:?}");
    }
}
