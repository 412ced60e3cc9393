//! rundos as a Unix command: pipes, files, signals and saved screens.

mod frontend;
mod support;

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use frontend::{Running, await_file, program, scratch_with};
use rustix::process::Signal;
use support::{RUNDOS, Scratch, tool};

const CAT: &str = "again: PASS 1000\n test ax, ax\n jnz again";
const YES: &str = "again: WRITE 1, 'yes', 13, 10\n jmp again";

/// The output of a shell script in which `rundos` is the binary under test.
fn shell(scratch: &Scratch, script: &str) -> String {
    let script = format!("rundos() {{ \"$0\" --timeout 60 \"$@\"; }}; {script}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, RUNDOS]).current_dir(scratch.path("")).stdin(Stdio::null());
    String::from_utf8(tool(&mut shell)).unwrap()
}

fn spawn_piped(scratch: &Scratch, args: &[&str]) -> Running {
    let mut command = scratch.command(args);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    Running(command.spawn().unwrap())
}

#[test]
fn every_byte_passes_through_pipes() {
    let bytes: Vec<u8> = (0..=255).cycle().take(300_000).collect();
    assert!(scratch_with("cat.com", CAT).run_with_input(&["cat"], &bytes).bytes == bytes);
}

#[test]
fn text_is_the_same_in_every_usual_form() {
    let scratch = scratch_with("cat.com", CAT);
    program(
        &scratch,
        "hex.com",
        "mov cx, 4\n mov dx, 8000h\n xor bx, bx\n DOS 3F00h\n mov si, dx\n lodsw\n HEX\n lodsw\n HEX",
    );
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let forms: [Vec<u8>; 9] = [
        "né\n\n╬\n".into(),
        "né\r\n\r\n╬\r\n".into(),
        "né\n\n╬".into(),
        "\u{feff}né\n\n╬\n".into(),
        "né\r\n\r\n╬\r\n\x1ajunk".into(),
        b"n\x82\n\n\xCE".into(),
        utf16("\u{feff}né\r\n\r\n╬\r\n", u16::to_le_bytes),
        utf16("\u{feff}né\n\n╬", u16::to_be_bytes),
        "ne\u{301}\r\r╬".into(),
    ];
    for form in forms {
        let outcome = scratch.run_with_input(&["--text", "cat"], &form);
        assert_eq!(
            (outcome.bytes, outcome.stderr),
            ("né\n\n╬\n".into(), String::new()),
            "{form:?}"
        );
        let seen = scratch.run_with_input(&["--text", "hex"], &form).stdout;
        assert_eq!(seen, "826E 0A0D ");
    }
}

#[test]
fn the_first_line_that_is_not_ascii_gives_the_encoding() {
    let scratch = scratch_with("cat.com", CAT);
    let shown = |input: &[u8]| {
        let outcome = scratch.run_with_input(&["--text", "--codepage", "866", "cat"], input);
        String::from_utf8(outcome.bytes).unwrap()
    };
    // In code page 866, the bytes of "так" are also one character of UTF-8.
    assert_eq!(shown(b"a\n\xE2\xA0\xAA \xA4\n\xE2\xA0\xAA"), "a\nтак д\nтак\n");
    assert_eq!(shown(&["да\n".as_bytes(), b"\xA4\n"].concat()), "да\nд\n");
    assert_eq!(shown(b"a\0b\0\n"), "a\0b\0\n");
    let pieces = "{ printf 'a\\342\\240\\252'; sleep 0.2; printf ' \\244\\n'; }";
    assert_eq!(
        shell(&scratch, &format!("{pieces} | rundos --text --codepage 866 cat")),
        "aтак д\n"
    );
}

#[test]
fn text_outside_the_code_page_is_reported() {
    let scratch = scratch_with("cat.com", CAT);
    let outcome = scratch.run_with_input(&["--text", "cat"], "да\n".as_bytes());
    assert_eq!(outcome.stdout, "??\n");
    assert_eq!(outcome.stderr.matches("--codepage").count(), 1, "{}", outcome.stderr);
    let outcome =
        scratch.run_with_input(&["--text", "--codepage", "866", "cat"], "да\n".as_bytes());
    assert_eq!(outcome.stdout, "да\n");
}

#[test]
fn output_and_errors_stay_apart_and_in_order() {
    let scratch = scratch_with("both.com", "%rep 3\nWRITE 1, 'o'\nWRITE 2, 'e'\n%endrep");
    let outcome = scratch.run(&["both"]);
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("ooo", "eee"));
    assert_eq!(shell(&scratch, "rundos both 2>&1"), "oeoeoe");
}

#[test]
#[cfg_attr(feature = "posix", ignore = "POSIX cannot look into a pipe")]
fn unread_input_is_left_for_the_next_command() {
    let scratch = scratch_with("two.com", "PASS 2");
    program(&scratch, "polls.com", "DOS 0B00h\n mov ah, 1\n int 16h\n mov ah, 11h\n int 16h");
    scratch.write("input", "abéd\nrest\n");
    let script = "{ rundos polls; rundos two; rundos --text two; echo -; cat; }";
    for redirected in [format!("{script} < input"), format!("cat input | {script}")] {
        assert_eq!(shell(&scratch, &redirected), "abéd-\n\nrest\n");
    }
}

#[test]
fn a_redirected_file_can_seek() {
    let seek = "%macro SEEK 3\n mov bx, %1\n xor cx, cx\n mov dx, %3\n DOS 4200h + %2\n%endmacro\n";
    let scratch =
        scratch_with("size.com", &format!("{seek}PASS 1\nSEEK 0, 2, 0\nHEX\nSEEK 0, 0, 3\nPASS 2"));
    scratch.write("input", "a\nbcdef\n");
    assert_eq!(shell(&scratch, "rundos size < input"), "a0008 cd");
    assert_eq!(shell(&scratch, "rundos --text size < input"), "a000A bc");

    // A pipe keeps only so much, and a read of what it has dropped must not get other bytes.
    scratch.write("long", vec![b'x'; 300_000]);
    let rewinds = "again: PASS 1000\n test ax, ax\n jnz again\nSEEK 0, 0, 0\nPASS 1";
    program(&scratch, "twice.com", &format!("{seek}{rewinds}"));
    assert_eq!(shell(&scratch, "cat long | rundos twice > /dev/null 2>&1; echo $?"), "125\n");

    let cut = "xor cx, cx\n mov bx, 1\n DOS 4000h";
    program(
        &scratch,
        "patch.com",
        &format!("{seek}WRITE 1, 'abcdef'\nSEEK 1, 0, 2\nWRITE 1, 'X'\n{cut}"),
    );
    assert_eq!(shell(&scratch, "rundos patch > out; cat out"), "abX");
    program(&scratch, "cut.com", cut);
    assert_eq!(shell(&scratch, "rundos cut >> out; cat out"), "abX");
}

#[test]
fn a_prompt_arrives_before_its_answer_is_awaited() {
    let scratch = scratch_with("ask.com", "WRITE 1, 'name?'\n WRITE 1, ' '\n PASS 3");
    let mut run = spawn_piped(&scratch, &["--timeout", "60", "ask"]);
    let (mut output, mut prompt) = (run.0.stdout.take().unwrap(), [0; 6]);
    output.read_exact(&mut prompt).unwrap();
    // A signal that interrupts the wait is not the end of input.
    run.signal(Signal::ALARM);
    run.0.stdin.take().unwrap().write_all(b"Ada").unwrap();
    assert_eq!((&prompt, &*std::io::read_to_string(output).unwrap()), (b"name? ", "Ada"));
    assert_eq!(run.status(), 0);
}

#[test]
fn no_file_takes_the_place_of_a_closed_stream() {
    let scratch = Scratch::new();
    scratch.write("t.bat", "@echo kept> kept\n@type missing >> kept\n@echo lost\n@exit 7");
    assert_eq!(shell(&scratch, "rundos t.bat <&- >&- 2>&-; echo $?"), "7\n");
    assert_eq!(scratch.read("kept"), b"kept\r\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = scratch_with("yes.com", YES);
    assert_eq!(shell(&scratch, "rundos yes 2> errors | head -1; cat errors"), "yes\r\n");
}

#[test]
fn blocked_streams_honour_the_timeout_and_signals() {
    let scratch = scratch_with("yes.com", YES);
    program(&scratch, "cat.com", CAT);
    for name in ["yes", "cat"] {
        assert_eq!(spawn_piped(&scratch, &["--timeout", "0.2", name]).status(), 124);
    }
    let mut run = spawn_piped(&scratch, &["yes"]);
    run.0.stdout.as_mut().unwrap().read_exact(&mut [0; 4000]).unwrap();
    run.signal(Signal::TERM);
    assert_eq!(run.status(), 143);
}

#[test]
fn signals_lose_nothing() {
    let body = "BYTES 'kept', 0\n xor cx, cx\n DOS 3C00h\n mov bp, ax\n WRITE bp, 'data'
                WRITE 1, 'one '\n WRITE 1, 'two'\n jmp $";
    for (signal, status) in [(Signal::INT, 130), (Signal::TERM, 143), (Signal::HUP, 129)] {
        let scratch = scratch_with("spin.com", body);
        let output = std::fs::File::create(scratch.path("output")).unwrap();
        let mut command = scratch.command(&["--screen-text", "screen", "spin"]);
        let mut run = Running(command.stdout(output).stderr(Stdio::null()).spawn().unwrap());
        await_file(&scratch, "output", "one two");
        run.signal(signal);
        assert_eq!(run.status(), status);
        assert_eq!(scratch.read("kept"), b"data");
        assert!(scratch.path("screen").exists());
    }
}

#[test]
fn a_full_disk_is_a_short_write_and_a_message() {
    let scratch = scratch_with(
        "full.com",
        "WRITE 1, 'lost'\n add al, '0'\n mov [8000h], al
        mov dx, 8000h\n mov cx, 1\n mov bx, 2\n DOS 4000h",
    );
    let said = shell(&scratch, "rundos full 2>&1 > /dev/full; echo $?");
    assert!(said.contains("cannot write standard output: No space left"), "{said}");
    assert!(said.starts_with('0') && said.ends_with("125\n"), "{said}");
}

#[test]
fn a_screen_that_was_only_drawn_is_printed() {
    let scratch = scratch_with("draw.com", "POKE 1, 2, 1Fh, 0C9h, 'box'");
    assert_eq!(scratch.run(&["draw"]).stdout, "\n  ╔box\n");
    assert_eq!(scratch.run(&["--screen-text", "-", "draw"]).stdout, "\n  ╔box\n");
    program(&scratch, "both.com", "POKE 1, 2, 1Fh, 'status'\n WRITE 1, 'result'");
    assert_eq!(scratch.run(&["both"]).stdout, "result");
}

#[test]
fn graphics_run_without_a_desktop() {
    let scratch = scratch_with("dot.com", "MODE 13h\n push 0A000h\n pop es\n mov byte [es:1], 4");
    let outcome = scratch.run(&["dot"]);
    assert_eq!((outcome.status, &*outcome.stdout), (0, ""));
    assert!(outcome.stderr.contains("--screenshot"), "{outcome:?}");

    let outcome = scratch.run(&["--screenshot", "-", "dot"]);
    assert_eq!(outcome.stderr, "");
    let (width, pixels) = frontend::decode_png(outcome.bytes);
    assert_eq!((width, &pixels[..3]), (320, &[[0, 0, 0], [0xAA, 0, 0], [0, 0, 0]][..]));

    let outcome = scratch.run(&["--screenshot", "missing/dot.png", "dot"]);
    assert!(outcome.status == 125 && outcome.stderr.contains("missing/dot.png"), "{outcome:?}");
}

#[test]
fn with_scripted_keys_an_absent_input_is_the_console() {
    let scratch = scratch_with("kind.com", "xor bx, bx\n DOS 4400h\n and ax, 81h\n HEX");
    assert_eq!(shell(&scratch, "rundos --keys Enter kind; rundos kind"), "0081 0000 ");
}

#[test]
fn a_port_waits_for_the_reader_of_its_fifo() {
    let scratch = scratch_with("print.com", "WRITE 4, 'page', 12, 0E1h");
    let script = "mkfifo fifo; rundos --port-out PRN=fifo print & od -An -tx1 fifo; wait";
    assert_eq!(shell(&scratch, script).trim(), "70 61 67 65 0c e1");
    let outcome = scratch.run(&["--timeout", "0.1", "--port-out", "PRN=fifo", "print"]);
    assert!(outcome.status == 125 && outcome.stderr.contains("nothing reads it"), "{outcome:?}");
}

#[test]
fn the_manual_and_completions_know_the_options() {
    for document in ["man", "bash", "zsh", "fish"] {
        let outcome = Scratch::new().run(&["--generate", document]);
        assert!(outcome.status == 0 && outcome.stdout.contains("screenshot"), "{outcome:?}");
    }
}
