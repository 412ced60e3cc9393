//! Corners of COMMAND.COM's syntax. Each line of `corners.jsonl` has a batch file, and what MS-DOS
//! 4.0 printed for it on standard output among the files below. It is never edited to suit rundos.

use crate::*;

/// Prints the drive and the name in each default FCB, then its command tail in brackets.
const FCBS: &str = "mov si, 5Ch\n call name\n mov si, 6Ch\n call name\n mov dl, '['\n int 21h
    mov si, 81h\n mov cl, [80h]\n call put\n mov dl, ']'\n int 21h\n mov dl, 10\n int 21h\n ret
    name: add byte [si], '@'\n mov cx, 12
    put: mov ah, 2\n jcxz done\n lodsb\n mov dl, al\n int 21h\n loop put\n done: ret";

/// Where rundos differs on purpose. DOS ignores what follows a star, and deletes other files. It
/// refuses to move a file with REN, which scripts from DOSBox rely on.
const DIFFERENT: [&str; 2] = ["del *a.txt\n", "ren a.txt sub\\x\n"];

#[test]
fn batch_files_print_what_they_do_on_ms_dos() {
    let programs = with_tools();
    programs.com("bin/args.com", FCBS);
    for line in include_str!("corners.jsonl").lines() {
        let (text, expected): (String, String) = serde_json::from_str(line).unwrap();
        let scratch = Scratch::new();
        for name in ["args.com", "code.com", "upper.com"] {
            scratch.write(name, programs.read(&format!("bin/{name}")));
        }
        scratch.write("a.txt", "one\r\n").write("b.txt", "two\r\n").write("sub/c.txt", "three\r\n");
        scratch.write("show.bat", "@echo [%0] [%1] [%2] [%3]\r\n");
        let printed = batch(&scratch, &text).stdout;
        let is_excused = DIFFERENT.iter().any(|start| text.starts_with(start));
        assert_eq!(printed != expected, is_excused, "{text}: {printed:?} for {expected:?}");
    }
}
