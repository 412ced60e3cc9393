//! The batch language.

use crate::*;

#[test]
fn the_language_works_as_in_ms_dos() {
    let scratch = with_tools();
    scratch.write("sub/a.c", "").write("sub/b.c", "");
    scratch.write("show.bat", ":top\nif \"%1\"==\"\" goto end\necho %0 %1\nshift\ngoto top\n:end");
    for (text, expected) in [
        ("echo  a \necho.\necho.b\necho\nECHO:off\necho(c", " a \n\nb\nECHO is off\noff\nc\n"),
        ("set a=1 2\necho %A%%b% 100%% %\nset A=\necho [%a%]", "1 2 100% \n[]\n"),
        ("call show x,y=z\necho back", "show x\nx y\ny z\nback\n"),
        ("show x\necho never", "show x\n"),
        ("if a==a echo 1\nif a==A echo 2\nif not a == b if x==x echo 3", "1\n3\n"),
        ("if \"a b\"==\"a b\" echo 1\nif not \"a b\"==\"a c\" echo 2", "1\n2\n"),
        ("if exist sub\\*.c echo 1\nif exist sub echo 2\nif exist sub\\nul echo 3", "1\n3\n"),
        ("if not exist no\\nul echo 1\nif not exist q:\\x echo 2", "1\n2\n"),
        ("code 3\nif errorlevel 4 echo 4\nif errorlevel 3 echo 3\ncode 0", "3\n"),
        ("for %%f in (x sub\\*.c *.no,y) do echo %%f", "x\nsub\\A.C\nsub\\B.C\ny\n"),
        ("for %%f in (1 2) do call show %%f", "show 1\nshow 2\n"),
        ("for %%f in (1 2) do show %%f\necho never", "show 1\n"),
        ("for %%f in (1 2) do echo %%f>out\ntype out", "2\n"),
        ("for %%f in (1 2) do echo %%f>>%%f.n\ntype 1.n", "1\n"),
        ("goto :Long_Label_x\necho no\n  :long_label y\necho yes", "yes\n"),
        ("rem a -> b | c\n:: d > e\nrem > f\ndir /b ?.", "F\n"),
        ("args a  \"b>c\" /d\nargs/e\nARGS.COM", "[ a  \"b>c\" /d]\n[/e]\n[]\n"),
        ("echo a| upper | upper\n>x echo b\n>>x echo c\nupper<x", "A\nB\nC\n"),
        ("call show p | upper\ncall show q > y\necho r\ntype y", "SHOW P\nr\nshow q\n"),
        ("echo echo added>>t.bat\n", "added\n"),
        ("echo a\ndel t.bat\n", "a\n"),
        ("pause\necho a\nexit\necho b", "Press any key to continue . . .\na\n"),
    ] {
        assert_eq!(output(batch(&scratch, text)), expected, "{text}");
    }
}

#[test]
fn lines_are_echoed_after_the_prompt() {
    let scratch = Scratch::new();
    scratch.write("Go.Bat", "echo %1\n@prompt $n$q$$\nrem\n@call quiet\nrem end");
    scratch.write("quiet.bat", "@echo off\nrem unseen");
    assert_eq!(output(scratch.run(&["go", "x"])), "\nC:\\>echo x\nx\n\nC=$rem\n\nC=$rem end\n");
}

#[test]
fn the_last_program_gives_the_status() {
    let scratch = with_tools();
    scratch.write("inner.bat", "exit /b 6\ncode 1");
    for (text, status) in [
        ("code 7\necho done\ndel missing", 7),
        ("code 7\ncode 0", 0),
        ("command /c code 5", 5),
        ("call inner\nif errorlevel 6 code 4", 4),
        ("exit 9\ncode 1", 9),
        ("code 0 < missing", 1),
        ("del missing", 0),
    ] {
        assert_eq!(batch(&scratch, text).status, status, "{text}");
    }
    assert_fails(line(&scratch, "nothing"), 127, "Bad command or file name - nothing");
    assert_fails(line(&scratch, "del missing"), 1, "File not found");
    assert_eq!(line(&scratch, "command /c del missing").status, 0);
    scratch.write("cut.exe", "MZ\0\0\x09\0");
    assert_fails(line(&scratch, "cut"), 126, "CUT.EXE");
}

#[test]
fn every_way_of_saving_a_batch_file_works() {
    let scratch = Scratch::new();
    let text = "@ECHO OFF\n\ngoto End\necho no\n:end\n\necho é";
    let utf16 = |unit: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("\u{FEFF}{text}").encode_utf16().flat_map(unit).collect()
    };
    for bytes in [
        text.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("\u{FEFF}{text}\n").into(),
        format!("{text}\x1Aecho junk\n").into(),
        format!("{text}\nrem Not in the code page: — ✅").into(),
        [&text.as_bytes()[..text.len() - 2], b"\x82\r\n\0\0"].concat(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        assert_eq!(scratch.write("t.bat", &bytes).run(&["t.bat"]).bytes, b"\x82\r\n", "{bytes:?}");
    }
    scratch.write("t.bat", &utf16(u16::to_le_bytes)[2..]);
    assert_fails(scratch.run(&["t"]), 1, "byte-order mark");
    assert_fails(scratch.write("t.bat", "\u{FEFF}echo €").run(&["t"]), 1, "U+20AC");
}

#[test]
fn limits_and_mistakes_are_refused_clearly() {
    let scratch = with_tools();
    let many = |count| format!("set a={}\n", "x".repeat(count));
    let fill = "for %%n in (1 2 3 4 5 6 7 8 9) do set v%%n=%a%\nexit 1";
    for (text, status, message) in [
        ("call t".into(), 1, "nested too deeply"),
        ("goto nowhere\ncode 0".into(), 1, "Label not found - nowhere"),
        ("del t.bat\necho more".into(), 1, "T.BAT is missing"),
        (":top\nset a=x%a%%a%\ngoto top".into(), 1, "Line too long"),
        (many(4000) + fill, 1, "Out of environment space"),
        (many(126) + "args %a%", 126, "DOS allows 126"),
        ("\n".repeat(1 << 20), 1, "too big"),
        ("if a b".into(), 0, "Syntax error"),
        ("echo a |".into(), 0, "Syntax error"),
        ("command /c t".into(), 126, "memory"),
    ] {
        let outcome = batch(&scratch, &text);
        // The innermost shell may itself be what finds no room.
        let status = if message == "memory" && outcome.status == 1 { 1 } else { status };
        assert_fails(outcome, status, message);
    }
}

#[test]
fn an_endless_batch_file_obeys_the_timeout() {
    let scratch = Scratch::new();
    scratch.write("t.bat", "@echo off\n:top\ngoto top");
    assert_eq!(scratch.run(&["--timeout", "0.2", "t"]).status, 124);
}

#[test]
fn a_line_from_the_host_may_be_longer_than_a_command_tail() {
    let (scratch, long) = (Scratch::new(), "x".repeat(300));
    assert_eq!(
        output(line(&scratch, &format!("echo {long} %path% 5%"))),
        long.clone() + " C:\\BIN 5%\n"
    );
    scratch.write("t.bat", "@echo %1[%CMDLINE%]");
    assert_eq!(output(scratch.run(&["t", &long])), long + "[]\n");
}
