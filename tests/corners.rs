//! Tables of corners. `corners/NAME.txt` is what MS-DOS 4.0 printed, and is never edited to suit rundos.

mod support;

use std::process::Command;

use support::{Scratch, tests_dir, tool};

/// The corners where rundos differs on purpose.
const DIFFERENT: &[&str] = &[
    // DOS empties the first match, or puts the file in the root's own entry.
    "1600h <F       T??>",
    r"rename to <C:\>",
    // DOS fails these too, but 59h gives the leftovers of an earlier call.
    "1600h <           >",
    "1600h <        TXT>",
    "1600h < F      TXT>",
    "1600h <F,      TXT>",
    // Both fail, with different causes.
    r"chdir <\\>",
    r"chdir <\\HOST\X>",
    r"rename to <\\>",
    r"rename to <\\HOST\X>",
    "rename from <Q:NUL>",
    "rename to <Q:NUL>",
    // DOS copies a device's name unparsed, and makes up a letter for a drive that is not there.
    "truename <NUL >",
    "truename <NUL.*>",
    "truename <Q:NUL>",
    // We have the calls for Korean input, and all open files in one table.
    "6301",
    "list of lists: offset of the first SFT",
];

fn check(name: &str, on_image: bool) {
    let scratch = Scratch::new();
    let mut nasm = Command::new("nasm");
    for directory in ["corners", "cases/lib", "conformance/src"] {
        nasm.arg(format!("-I{}/", tests_dir().join(directory).display()));
    }
    let source = tests_dir().join(format!("corners/{name}.asm"));
    tool(nasm.arg(&source).arg("-o").arg(scratch.path("case.com")));
    scratch.write("../a/other", "");
    let mut args = vec!["--drive", "A=../a", "case.com"];
    if on_image {
        let image = scratch.path("../disk.img");
        let shape = ["-C", "-T", "65000", "-h", "16", "-s", "63", "-r", "128", "-i"];
        tool(Command::new("mformat").args(shape).arg(&image));
        tool(Command::new("mcopy").arg("-i").arg(&image).arg(scratch.path("case.com")).arg("::"));
        args.splice(..0, ["--drive", "C=../disk.img"]);
    }
    let outcome = scratch.run(&args);
    let expected = std::fs::read_to_string(source.with_extension("txt")).unwrap();
    let is_excused = |line: &str| DIFFERENT.contains(&line.rsplit_once(": ").unwrap().0);
    let wrong: Vec<String> = (expected.lines().zip(outcome.stdout.lines()))
        .filter(|&(wanted, printed)| (wanted == printed) == is_excused(wanted))
        .map(|(wanted, printed)| format!("DOS     {wanted}\nrundos  {printed}"))
        .collect();
    assert!(wrong.is_empty(), "{}\n{}", wrong.join("\n"), outcome.stderr);
    assert_eq!(outcome.stdout.lines().count(), expected.lines().count(), "{}", outcome.stderr);
}

macro_rules! tables {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            for on_image in [false, true] {
                check(stringify!($name), on_image);
            }
        }
    )*};
}

tables!(errors fcbs handles internals paths registers);
