//! The probes whose output was recorded under MS-DOS 4.0.

use std::process::Command;

use crate::support::{Scratch, tests_dir, tool};

fn check(name: &str, on_image: bool) {
    let scratch = Scratch::new();
    let program = format!("{}.COM", name.to_uppercase());
    scratch.assemble_file(&program, format!("conformance/src/{name}.asm"));
    scratch.assemble_file("../ECHODEV.SYS", "conformance/src/echodev.asm");
    let mut args = vec!["--device", "../ECHODEV.SYS"];
    let image = scratch.path("../disk.img");
    if on_image {
        tool(
            Command::new("mformat")
                .args(["-C", "-T", "65000", "-h", "16", "-s", "63", "-i"])
                .arg(&image),
        );
        tool(Command::new("mcopy").arg("-i").arg(&image).arg(scratch.path(&program)).arg("::"));
        args.extend(["--drive", "C=../disk.img"]);
    }
    args.push(&program);
    let outcome = scratch.run(&args);
    let expected = tests_dir().join(format!("conformance/expected/{name}.txt"));
    assert_eq!(outcome.stdout, std::fs::read_to_string(expected).unwrap(), "{}", outcome.stderr);
    assert_eq!(outcome.status, 0);
    if on_image {
        tool(Command::new("/usr/sbin/fsck.fat").arg("-n").arg(&image));
    }
}

#[test]
fn on_a_host_directory() {
    for name in ["files", "fcb", "process", "ioctl", "driver"] {
        check(name, false);
    }
}

#[test]
fn on_a_fat_image() {
    for name in ["files", "fcb", "process", "ioctl"] {
        check(name, true);
    }
}
