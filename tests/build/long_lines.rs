//! `--response-file`.

use crate::*;

/// Prints its tail, and then the file whose name follows the first character of its argument.
const SHOW: &str = "mov bl, [80h]\n mov bh, 0\n mov byte [bx+81h], 0\n mov cx, bx\n mov dx, 81h
    mov bx, 1\n mov ah, 40h\n int 21h\n mov dx, 83h\n mov ax, 3D00h\n int 21h\n jc end\n xchg ax, bx
    mov dx, 1000h\n mov cx, dx\n mov ah, 3Fh\n int 21h\n xchg ax, cx\n mov bx, 1\n mov ah, 40h
    int 21h\n end: ret";

fn shown(args: &[&str]) -> String {
    let scratch = Scratch::new();
    scratch.com("show.com", SHOW);
    let outcome = scratch.run(&[&["--response-file", "@"], args].concat());
    assert_eq!((outcome.status, names_in(scratch.path(""))), (0, vec!["show.com".into()]));
    outcome.stdout
}

#[test]
fn only_a_tail_that_is_too_long_goes_into_a_file() {
    let (fits, long) = ("x".repeat(125), "x".repeat(126));
    assert_eq!(shown(&["show", &fits]), format!(" {fits}"));
    assert_eq!(shown(&["show", &long, "y"]), format!(" @Y:\\1.RSP{long} y\n"));
    let longer = "word ".repeat(150) + "end";
    assert!(shown(&["-c", &format!("show {longer}")]).ends_with(&format!(".RSP{longer}\n")));
}

#[test]
fn a_linkers_list_is_broken_after_a_plus_and_a_librarians_is_not() {
    let list = ["module.obj"; 30].join("+");
    let broken = shown(&["show", &format!("{list},a.exe;")]);
    assert!(broken.lines().all(|line| line.len() < 100 && line.ends_with(['+', ';'])), "{broken}");
    assert!(broken.replace('\n', "").ends_with(&format!("{list},a.exe;")));
    for line in [format!("a.lib+{list};"), format!("a +{list};"), format!("-DSUM={list}")] {
        assert!(shown(&["show", &line]).ends_with(&format!("{line}\n")));
    }
}

#[test]
fn a_long_tail_without_the_option_names_it() {
    let scratch = Scratch::new();
    let outcome = scratch.com("show.com", SHOW).run(&["show", &"x".repeat(126)]);
    assert!(outcome.status == 125 && outcome.stderr.contains("--response-file"), "{outcome:?}");
}
