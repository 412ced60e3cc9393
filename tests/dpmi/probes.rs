//! The programs in `probes`. A line that prints a case ends in `;= result`, or in
//! `;= result for 16 bits / result for 32`.

use std::process::Command;

use crate::support::{Scratch, tests_dir, tool};
use crate::{CLOCK, WIDTHS, assemble_client};

pub fn source(name: &str) -> String {
    std::fs::read_to_string(tests_dir().join(format!("dpmi/probes/{name}.asm"))).unwrap()
}

fn expected(source: &str, width: u8) -> Vec<String> {
    let cases = source.lines().filter_map(|line| {
        let (name, result) = (line.split('"').nth(1)?, line.split_once(";= ")?.1);
        let results = result.split_once(" / ").unwrap_or((result, result));
        let name = name.split(": ").next()?;
        Some(format!("{name}: {}", if width == 16 { results.0 } else { results.1 }))
    });
    cases.collect()
}

fn check(name: &str, options: &[&str], prepare: impl Fn(&Scratch)) {
    for width in WIDTHS {
        let (scratch, source) = (Scratch::new(), source(name));
        prepare(&scratch);
        assemble_client(&scratch, "probe.com", width, &source);
        let outcome = scratch.run(&[&CLOCK, options, &["probe.com"]].concat());
        let expected = expected(&source, width);
        let printed = outcome.stdout.lines().chain(std::iter::repeat("nothing"));
        let wrong: Vec<String> = (expected.iter().zip(printed))
            .filter(|(want, got)| want != got)
            .map(|(want, got)| format!("{width} bits: want {want}, got {got}"))
            .collect();
        assert!(wrong.is_empty(), "{}\n{}", wrong.join("\n"), outcome.stderr);
        assert_eq!((outcome.stdout.lines().count(), outcome.status), (expected.len(), 0));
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
