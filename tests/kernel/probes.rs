//! The programs in `tests/probes`.

use std::process::Command;

use crate::support::{Case, Outcome, Scratch, tool};

/// It patches the header of whichever device is CON.
const SEES_HOOKS: &[&str] = &["a patched header is obeyed"];

pub fn check(name: &str, options: &[&str], prepare: impl Fn(&Scratch)) -> (Scratch, Outcome) {
    let case = Case::of(format!("probes/{name}.asm"));
    Case { options, prepare: Some(&prepare), sees_hooks: SEES_HOOKS, ..case }.check()
}

macro_rules! plain_probes {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name), &[], |_| {});
        }
    )*};
}

plain_probes!(paths records memory xms ems nls keystack generic headers signals system insides);

#[test]
fn letters() {
    check("letters", &["--drive", "D=../d"], |scratch| _ = scratch.write("../d/other", ""));
}

#[test]
fn sectors() {
    let options = ["--drive", "A=../a.img", "--drive", "B=../b.img,ro"];
    let (scratch, _) = check("sectors", &options, |scratch| {
        let arguments = ["-C", "-f", "1440", "-v", "TESTDISK", "-N", "12345678", "-i"];
        tool(Command::new("mformat").args(arguments).arg(scratch.path("../a.img")));
        let image = scratch.read("../a.img");
        scratch.write("../b.img", &image).write("../untouched", &image);
    });
    assert_eq!(&scratch.read("../a.img")[100 * 512..][..6], b"SECTOR");
    assert_eq!(scratch.read("../b.img"), scratch.read("../untouched"));
}

#[test]
fn ports() {
    let options = ["--port-in=COM2=../in", "--port-out=COM2=../out", "--port-out=PRN=../paper"];
    let (scratch, _) = check("ports", &options, |scratch| _ = scratch.write("../in", "ab\rcd"));
    assert_eq!(scratch.read("../out"), b"dos+");
    assert_eq!(scratch.read("../paper"), b"page5!");
}
