//! The probes whose output was recorded under MS-DOS 4.0.

use std::process::Command;

use crate::support::{Case, tool};

fn check(name: &str, on_image: bool) {
    let (scratch, _) = Case {
        program: Some(&format!("{}.COM", name.to_uppercase())),
        options: &["--device", "../ECHODEV.SYS"],
        prepare: Some(&|it| _ = it.assemble_file("../ECHODEV.SYS", "conformance/src/echodev.asm")),
        image_root: on_image.then_some(32),
        ..Case::of(format!("conformance/src/{name}.asm"))
    }
    .check();
    if on_image {
        tool(Command::new("/usr/sbin/fsck.fat").arg("-n").arg(scratch.path("../disk.img")));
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
