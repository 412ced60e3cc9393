//! `--gnu-errors`.

use crate::*;

/// In the forms of Borland's C, TASM, Microsoft's tools, Watcom's and Turbo Pascal.
const FORMS: [(&str, &str); 13] = [
    (r"Error SRC\A.C 4: No x (1) here", "src/a.c:4: error: No x (1) here"),
    (r"Warning W8004 src\a.c 5: Idle", "src/a.c:5: warning: Idle [W8004]"),
    (r"Fatal SRC\A.C 1: Stop: now", "src/a.c:1: error: Stop: now"),
    (r"**Error** src\a.c(6) M(1) Bad", "src/a.c:6: error: M(1) Bad"),
    (r"*Warning* src\a.c(7) Odd", "src/a.c:7: warning: Odd"),
    (r"src\a.c(1) : fatal error C1015: no", "src/a.c:1: error: no [C1015]"),
    (r"src\a.c(4) : syntax error: x", "src/a.c:4: error: syntax error: x"),
    (r"C:\SRC\A.C(3): Note! N392: col(6) here", "src/a.c:3:6: note: here [N392]"),
    ("SRC\\A.C(1)\rSRC\\A.C(3): Error 3: Unknown.", "src/a.c:3: error: Unknown. [3]"),
    ("Error messages:    2", "Error messages:    2"),
    ("Error: Undefined symbol _f in module b.c", "Error: Undefined symbol _f in module b.c"),
    ("  s.f(3) : error ();", "  s.f(3) : error ();"),
    ("b.c(3): a remark", "b.c(3): a remark"),
];

#[test]
fn diagnostics_get_one_form_with_host_paths() {
    let scratch = Scratch::new();
    let printed: String = FORMS.iter().map(|(given, _)| format!("{given}\r\n")).collect();
    let bytes: Vec<_> = printed.bytes().map(|byte| byte.to_string()).collect();
    let print = format!("STR dx, {}\n DOS 4000h, 1, {}", bytes.join(","), bytes.len());
    scratch.write("src/a.c", "").probe("cc.com", &(read(r"SRC\A.C") + &print));
    let expected: String = FORMS.iter().map(|(_, wanted)| format!("{wanted}\n")).collect();
    for mode in ["--build", "--record=../run"] {
        assert_eq!(scratch.run(&["--gnu-errors", mode, "cc"]).stdout, expected);
    }
    assert_eq!(scratch.run(&["--replay", "../run"]).stdout, expected);
    assert!(build(&scratch, &["cc"]).stdout.starts_with("Error src/a.c 4: "));
}
