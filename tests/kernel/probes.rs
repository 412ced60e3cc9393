//! The programs in `tests/probes`. Each line that prints a case ends in `;= result`.

use std::collections::BTreeMap;
use std::process::Command;

use crate::support::{Outcome, Scratch, tests_dir, tool};

pub fn check(scratch: &Scratch, name: &str, options: &[&str]) -> Outcome {
    let (source, program) = (format!("probes/{name}.asm"), format!("{name}.com"));
    scratch.assemble_file(&program, &source);
    let outcome = scratch.run(&[options, &[&program]].concat());
    let source = std::fs::read_to_string(tests_dir().join(source)).unwrap();
    let expected: BTreeMap<&str, &str> = source
        .lines()
        .filter_map(|line| Some((line.split('"').nth(1)?, line.split_once(";= ")?.1)))
        .collect();
    let printed: BTreeMap<&str, &str> =
        outcome.stdout.lines().filter_map(|line| line.rsplit_once(": ")).collect();
    let wrong: Vec<String> = (expected.iter())
        .filter(|&(case, result)| printed.get(case) != Some(result))
        .map(|(case, result)| format!("{case}: want {result}, got {:?}", printed.get(case)))
        .collect();
    assert!(wrong.is_empty(), "{}\n{}", wrong.join("\n"), outcome.stderr);
    assert_eq!((printed.len(), outcome.status), (expected.len(), 0), "{outcome:?}");
    outcome
}

macro_rules! plain_probes {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            check(&Scratch::new(), stringify!($name), &[]);
        }
    )*};
}

plain_probes!(paths records memory xms ems nls keystack generic headers signals system insides);

#[test]
fn letters() {
    check(Scratch::new().write("../d/other", ""), "letters", &["--drive", "D=../d"]);
}

#[test]
fn sectors() {
    let scratch = Scratch::new();
    for name in ["../a.img", "../b.img"] {
        let arguments = ["-C", "-f", "1440", "-v", "TESTDISK", "-N", "12345678", "-i"];
        tool(Command::new("mformat").args(arguments).arg(scratch.path(name)));
    }
    let untouched = scratch.read("../b.img");
    check(&scratch, "sectors", &["--drive", "A=../a.img", "--drive", "B=../b.img,ro"]);
    assert_eq!(&scratch.read("../a.img")[100 * 512..][..6], b"SECTOR");
    assert_eq!(scratch.read("../b.img"), untouched);
}

#[test]
fn ports() {
    let scratch = Scratch::new();
    scratch.write("../in", "ab\rcd");
    check(
        &scratch,
        "ports",
        &["--port-in=COM2=../in", "--port-out=COM2=../out", "--port-out=PRN=../paper"],
    );
    assert_eq!(scratch.read("../out"), b"dos+");
    assert_eq!(scratch.read("../paper"), b"page5!");
}
