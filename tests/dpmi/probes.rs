//! The programs in `probes`, each as a 16-bit and as a 32-bit client.

use std::process::Command;

use crate::support::{Case, Scratch, tests_dir, tool};
use crate::{CLOCK, WIDTHS};

pub fn source(name: &str) -> String {
    std::fs::read_to_string(tests_dir().join(format!("dpmi/probes/{name}.asm"))).unwrap()
}

fn check(name: &str, options: &[&str], prepare: impl Fn(&Scratch)) {
    for width in WIDTHS {
        Case {
            program: Some("probe.com"),
            options: &[&CLOCK, options].concat(),
            prepare: Some(&prepare),
            width: Some(width),
            ..Case::of(format!("dpmi/probes/{name}.asm"))
        }
        .check();
    }
}

#[test]
fn descriptors() {
    check("descriptors", &[], |_| {});
}

#[test]
fn memory() {
    check("memory", &["--extended-memory", "8"], |_| {});
}

#[test]
fn interrupts() {
    check("interrupts", &["--drive", "A=../a.img,ro"], |scratch| {
        tool(
            Command::new("mformat").args(["-C", "-f", "1440", "-i"]).arg(scratch.path("../a.img")),
        );
    });
}

#[test]
fn exceptions() {
    check("exceptions", &[], |_| {});
}

#[test]
fn switches() {
    check("switches", &[], |_| {});
}

#[test]
fn dos() {
    let sum_of_first_bytes = "mov es, [2Ch]\nmov al, [es:0]\nadd al, [81h]\nmov ah, 4Ch\nint 21h";
    check("dos", &[], |scratch| {
        scratch.com("child.com", sum_of_first_bytes);
    });
}
