//! Which programs get DOS text and which get exact bytes, with no option and in a build.

use crate::*;

const MODES: [&[&str]; 2] = [&[], &["--build"]];
const SOURCE: &str = "one\ntwo\nthree\n";

/// Probe code that leaves in `h1` how many of the bytes that were read are CR.
const COUNT_LINES: &str = "mov cx, [r_ax]\n mov si, buf\n mov word [h1], 0\n inc cx
    %push\n %$next: dec cx\n jz %$done\n lodsb\n cmp al, 13\n jne %$next\n inc word [h1]
    jmp %$next\n %$done:\n %pop\n";

/// Probe code that prints how many lines of a file end in CR, as an old compiler would find.
fn compile(name: &str) -> String {
    read(name) + COUNT_LINES + "VALUE 'lines', [h1]\n"
}

fn copy(from: &str, to: &str) -> String {
    read(from) + "KEEP h1\n" + &save(to)
}

fn run(scratch: &Scratch, mode: &[&str], probe: &str) -> Outcome {
    scratch.probe("p.com", probe).run(&[mode, &["p"]].concat())
}

#[test]
fn a_program_that_ends_lines_at_cr_gets_them() {
    let wide: Vec<u8> = "\u{feff}a\nb\nc\n".encode_utf16().flat_map(u16::to_be_bytes).collect();
    for form in [SOURCE.as_bytes(), b"a\r\nb\nc\r\n", b"a\nb\nc\nd", &wide] {
        for mode in MODES {
            let scratch = Scratch::new();
            let outcome = run(scratch.write("a.bas", form), mode, &compile("a.bas"));
            assert_eq!((&outcome.stdout[..], &outcome.stderr[..]), ("lines: 0003\n", ""));
            assert_eq!(scratch.read("a.bas"), form);
        }
    }
}

#[test]
fn other_text_is_converted_only_in_a_build_and_none_turns_it_all_off() {
    let scratch = Scratch::new();
    scratch.write("a.txt", SOURCE).write("a.c", SOURCE);
    assert_eq!(run(&scratch, &[], &compile("a.txt")).stdout, "lines: 0000\n");
    assert_eq!(run(&scratch, &["--build"], &compile("a.txt")).stdout, "lines: 0003\n");
    assert_eq!(run(&scratch, &["--crlf", "none"], &compile("a.c")).stdout, "lines: 0000\n");
}

#[test]
fn the_size_is_that_of_the_view() {
    let scratch = Scratch::new();
    let by_seek = "PATH 3D00h, 'a.c'\n KEEP h2\n DOS 4202h, [h2], 0, 0\n KEEP h1
        DOS 4200h, [h2], 0, 0\n DOS 3F00h, [h2], [h1], buf\n";
    let by_fcb =
        "STR dx, 0, 'A       C  ', 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0
        mov [h2], dx\n DOS 0F00h\n DOS 1A00h, 0, 0, buf\n DOS 1400h, 0, 0, [h2]
        mov bx, [h2]\n mov ax, [bx+16]\n mov [r_ax], ax\n";
    let by_search = "DOS 1A00h, 0, 0, buf\n PATH 4E00h, 'a.c'\n mov ax, [buf+26]\n mov [h1], ax
        PATH 3D00h, 'a.c'\n DOS 3F00h, [r_ax], [h1], buf\n";
    for start in [by_seek, by_fcb, by_search] {
        let probe = [start, COUNT_LINES, "VALUE 'lines', [h1]"].concat();
        assert_eq!(run(scratch.write("a.c", SOURCE), &[], &probe).stdout, "lines: 0003\n");
    }
}

#[test]
fn a_copier_and_a_checksum_get_exact_bytes() {
    let text = "\u{feff}é €\ntwo\n";
    let sum = read("a.c")
        + "mov cx, [r_ax]\n mov si, buf\n xor dx, dx\n xor ah, ah
        more: lodsb\n add dx, ax\n loop more\n mov [h1], dx\n";
    let total: u16 = text.bytes().map(u16::from).sum();
    for mode in MODES {
        let scratch = Scratch::new();
        assert_eq!(run(scratch.write("a.c", text), mode, &copy("a.c", "a.obj")).stderr, "");
        assert_eq!(scratch.read("a.obj"), text.as_bytes());
        let printed = run(&scratch, mode, &format!("{sum}VALUE 'sum', [h1]")).stdout;
        assert_eq!(printed, format!("sum: {total:04X}\n"));
        let verify =
            format!("{sum}cmp dx, {total}\n mov ax, 4C00h\n je same\n inc ax\n same: int 21h");
        assert_eq!(run(&scratch, mode, &verify).status, 0, "{mode:?}");
    }
}

#[test]
fn a_dump_of_the_start_of_a_file_gets_exact_bytes() {
    let scratch = Scratch::new();
    let dump = read("a.c") + "VALUE 'second word', [buf+2]";
    assert_eq!(
        run(scratch.write("a.c", SOURCE.repeat(99)), &[], &dump).stdout,
        "second word: 0A65\n"
    );
}

#[test]
fn a_copier_that_stops_at_ctrl_z_keeps_the_line_ends() {
    let scratch = Scratch::new();
    run(scratch.write("a.c", SOURCE), &[], &(read("a.c") + UP_TO_CTRL_Z + &save("b.c")));
    assert_eq!(scratch.read("b.c"), SOURCE.as_bytes());
}

#[test]
fn a_program_to_which_every_byte_matters_may_still_work_by_lines() {
    let with_size = "mov ax, [r_ax]\n mov [buf], ax\n mov ax, [h1]\n mov [buf+1], al
        mov word [h1], 2\n";
    let compiler = read("a.c") + COUNT_LINES + with_size + &save("a.obj");
    let after_first_line = "mov cx, [r_ax]\n mov di, buf\n mov al, 13\n repne scasb\n mov [h1], cx
        mov si, di\n mov di, buf\n rep movsb\n";
    let filter = read("a.c") + after_first_line + &save("rest");
    for mode in MODES {
        let scratch = Scratch::new();
        run(scratch.write("a.c", SOURCE), mode, &compiler);
        run(&scratch, mode, &filter);
        assert_eq!(scratch.read("a.obj"), [17, 3]);
        assert_eq!(scratch.read("rest"), b"\ntwo\r\nthree\r\n");
    }
}

#[test]
fn a_program_that_writes_into_the_file_gets_exact_bytes() {
    let patch = "PATH 3D02h, 'a.c'\n KEEP h2\n DOS 3F00h, [h2], 4, buf\n DOS 4000h, [h2], 3, buf";
    for mode in MODES {
        let scratch = Scratch::new();
        run(scratch.write("a.c", SOURCE), mode, patch);
        assert_eq!(scratch.read("a.c"), b"one\none\nthree\n");
    }
}

#[test]
fn each_program_and_each_kind_of_file_has_its_own_verdict() {
    for mode in MODES {
        let scratch = Scratch::new();
        scratch.write("a.c", SOURCE).write("list.rsp", SOURCE).write("t.bat", "@zip\n@cc\n@zip");
        scratch.probe("cc.com", &compile("a.c"));
        scratch.probe("zip.com", &(compile("list.rsp") + &copy("a.c", "a.zip")));
        assert_eq!(scratch.run(&[mode, &["t"]].concat()).stdout, "lines: 0003\n".repeat(3));
        assert_eq!(scratch.read("a.zip"), SOURCE.as_bytes());
    }
}

#[test]
fn a_trial_changes_no_file_and_takes_no_input() {
    let work = "PATH 3D01h, 'log'\n KEEP h2\n DOS 4202h, [h2], 0, 0\n DOS 3F00h, 0, 2, buf
        DOS 4000h, [h2], 2, buf\n PATH 5B00h, 'new'\n CHECK 'new'\n PATH 4100h, 'old'\n CHECK 'old'
        PATH 3900h, 'dir'\n CHECK 'dir'\n";
    for mode in MODES {
        let scratch = Scratch::new();
        scratch.write("a.c", SOURCE).write("log", "").write("old", "");
        scratch.probe("p.com", &(compile("a.c") + work));
        let outcome = scratch.run_with_input(&[mode, &["p"]].concat(), b"abcdefgh");
        assert_eq!(outcome.stdout, "lines: 0003\nnew: ok\nold: ok\ndir: ok\n");
        assert_eq!(scratch.read("log"), b"ab");
    }
}

#[test]
fn a_program_may_ask_a_question_before_it_uses_the_text() {
    let scratch = Scratch::new();
    let probe = read("a.c") + COUNT_LINES + "VALUE 'ready', 0\n DOS 0800h\n" + &save("a.obj");
    scratch.write("a.c", SOURCE).probe("p.com", &probe);
    let mut command = scratch.command(&["--timeout", "60", "p"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    std::io::Write::write_all(child.stdin.as_mut().unwrap(), b"y").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(scratch.read("a.obj"), b"one");
}

#[test]
fn a_trial_does_not_outlast_the_time_out() {
    let scratch = Scratch::new();
    scratch
        .write("a.c", SOURCE)
        .probe("p.com", &format!("again: {} DOS 3E00h, 5\n jmp again", read("a.c")));
    assert_eq!(scratch.run(&["--timeout", "0.3", "p"]).status, 124);
}

#[test]
fn a_program_that_never_ends_is_judged_by_its_start() {
    let scratch = Scratch::new();
    let spin = "again: inc word [h2]\n adc word [buf], 0\n jmp again";
    scratch.write("a.bas", SOURCE).probe("p.com", &(compile("a.bas") + spin));
    let mut child = scratch.command(&["p"]).stdout(Stdio::piped()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(line, "lines: 0003\r\n");
}

#[test]
fn a_large_source_gives_a_slow_program_more_time() {
    let scratch = Scratch::new();
    let slow = "PATH 3D00h, 'a.asm'\n KEEP h2\n mov word [h1], 0
        block: DOS 3F00h, [h2], 200, buf\n mov cx, 30000\n loop $\n cmp byte [buf], 13\n jne other
        inc word [h1]\n other: cmp word [r_ax], 200\n je block\n VALUE 'blocks', [h1]";
    let text = ["\n", &"x".repeat(198)].concat().repeat(0x800);
    assert_eq!(run(scratch.write("a.asm", text), &[], slow).stdout, "blocks: 0801\n");
}

#[test]
fn a_replay_has_the_view_that_the_run_had() {
    let scratch = Scratch::new();
    let recorded = run(scratch.write("a.c", SOURCE), &["--record", "../r"], &compile("a.c")).stdout;
    assert_eq!(recorded, "lines: 0003\n");
    assert_eq!(scratch.run(&["--replay", "../r"]).stdout, recorded);
}
