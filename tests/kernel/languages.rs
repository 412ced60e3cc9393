//! Countries, and the code pages beyond the first few.

use std::process::Command;

use crate::probes::check;
use crate::support::{Scratch, tool};

const JAPANESE: [&str; 3] = ["--codepage", "932", "--text"];
/// Writes its command tail, a byte at a time.
const ECHO: &str =
    "mov si, 81h\nagain: lodsb\nmov dl, al\nmov ah, 2\nint 21h\ncmp dl, 13\njne again\nret";

fn shell(scratch: &Scratch, options: &[&str], line: &str) -> String {
    let outcome = scratch.run(&[&JAPANESE, options, &["-c", line]].concat());
    assert_eq!((outcome.status, &*outcome.stderr), (0, ""), "{line}");
    outcome.stdout
}

#[test]
fn the_upper_halves_are_as_iconv_has_them() {
    let scratch = Scratch::new();
    scratch.write("all.dat", Vec::from_iter(0x80..=0xFF));
    for page in ["858", "860", "863"] {
        let from = format!("IBM{page}");
        let arguments = ["-f", &from, "-t", "UTF-8"];
        let text = tool(Command::new("iconv").args(arguments).arg(scratch.path("all.dat")));
        assert_eq!(scratch.run(&["--text", "--codepage", page, "-c", "type all.dat"]).bytes, text);
    }
}

#[test]
fn the_country_can_be_chosen() {
    let scratch = Scratch::new();
    scratch.com("code.com", "mov dx, 80h\nmov ax, 3800h\nint 21h\nmov ah, 4Ch\nint 21h");
    assert_eq!(scratch.run(&["code.com"]).status, 1);
    assert_eq!(scratch.run(&["--country", "49", "code.com"]).status, 49);
    assert_eq!(scratch.run(&["--country", "1", "--codepage", "932", "code.com"]).status, 1);
    let unknown = scratch.run(&["--country", "999", "code.com"]);
    assert!(unknown.status == 125 && unknown.stderr.contains("49, 55"), "{unknown:?}");
}

#[test]
fn the_shell_writes_and_reads_dates_as_the_country_does() {
    let scratch = Scratch::new();
    scratch.write("go.bat", "@echo off\ndate %1\necho.> new\ndir new | find \"NEW\"\n");
    for (country, date, time) in
        [("1", "03-04-95", " 1:42p"), ("49", "03.04.95", "13:42"), ("46", "95-03-04", "13.42")]
    {
        let options = ["--country", country, "--clock", "1991-06-11T13:42:00", "go.bat", date];
        let listed = scratch.run(&options).stdout;
        assert!(listed.ends_with(&format!("{date}  {time}\n")), "{listed}");
    }
}

#[test]
fn labels_variables_and_keys_may_be_japanese() {
    let scratch = Scratch::new();
    let lines = "@echo off\nset ア=1\nset ヂ=2\ngoto ヂ\n:ア\necho wrong\n:ヂ\necho %ア%%ヂ%\n";
    assert_eq!(shell(scratch.write("go.bat", lines), &[], "go"), "12\n");
    shell(&scratch, &["--keys", "\"表\" Ctrl-Z Enter"], "copy con typed > nul");
    assert_eq!(scratch.read("typed"), b"\x95\x5C");
}

#[test]
fn the_kernel_knows_double_bytes() {
    let (scratch, _) = check("kanji", &JAPANESE[..2], |_| {});
    assert!(scratch.path("表/ヂポa.表").is_file());

    let image = scratch.path("../a.img");
    tool(Command::new("mformat").args(["-C", "-f", "1440", "-i"]).arg(&image));
    let on_image = ["--drive", "A=../a.img"];
    scratch.assemble_file("kanji.com", "probes/kanji.asm");
    scratch.write("go.bat", "@a:\n@c:\\kanji.com > nul\n@dir /b /s a:\\表\n");
    assert_eq!(shell(&scratch, &on_image, "go"), "A:\\表\\ヂポA.表\n");
}

#[test]
fn the_shell_knows_double_bytes() {
    let scratch = Scratch::new();
    scratch.write("ソ/表示能力の一覧.txt", "1").write("ソ/ヂ.c", "2").write("ソ/ア.c", "3");
    scratch.com("ゼー.com", ECHO);
    let lines = "@echo off\nmd 能\ncopy ソ\\*.* 能 > nul\nxcopy ソ 予\\ > nul\ndel 能\\ヂ*.*\n\
        echo ポ表> 能\\ポ\nset ポヂ=十\ncd 能\ncd\ndir /b /on /l\nfind /i \"ポ\" < ポ\n\
        ..\\ゼー %ポヂ%\n";
    scratch.write("go.bat", lines);
    let listing = "ア.c\nポ\n表示能~1.txt\n";
    assert_eq!(shell(&scratch, &[], "go"), format!("C:\\能\n{listing}ポ表\n 十"));
    assert_eq!(scratch.read("能/表示能力の一覧.txt"), b"1");
    assert_eq!(scratch.read("能/ポ"), b"\x83\x7C\x95\x5C\r\n");
    assert_eq!(scratch.read("予/ヂ.c"), b"2");
}

#[test]
fn arguments_and_streams_are_converted() {
    let scratch = Scratch::new();
    scratch.com("echo.com", ECHO);
    // The third has a code of its own, though Unicode composes it to another.
    let text = "表ｱ\u{FA19}";
    let raw = scratch.run(&["--codepage", "932", "echo.com", text]);
    assert_eq!(raw.bytes, b" \x95\x5C\xB1\xFB\x7E\r");
    assert_eq!(
        scratch.run(&[&JAPANESE[..], &["echo.com", text]].concat()).stdout,
        format!(" {text}")
    );
    let arguments = [&JAPANESE[..], &["-c", "find \"A\" /v"]].concat();
    assert_eq!(scratch.run_with_input(&arguments, "ア\nA\n".as_bytes()).stdout, "ア\n");
}
