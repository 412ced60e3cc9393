//! Compiled programs, and rundos as a step of a build.

use std::process::Command;

use crate::support::{RUNDOS, Scratch, tests_dir, tool};

fn compiled() -> Scratch {
    let scratch = Scratch::new();
    let source = tests_dir().join("kernel/stamp.c");
    tool(
        Command::new("bcc").args(["-ansi", "-Md", "-o"]).arg(scratch.path("stamp.com")).arg(source),
    );
    scratch
}

#[test]
fn a_c_program_reads_and_writes_files() {
    let scratch = compiled();
    let outcome = scratch.write("a.txt", "one\r\ntwo\r\n").run(&["stamp", "a.txt", "a.out"]);
    assert_eq!(outcome.status, 0, "{outcome:?}");
    assert!(scratch.read("a.out").starts_with(b"ONE\r\nTWO\r\n"));
    let outcome = scratch.run(&["stamp", "b.txt", "b.out"]);
    assert_eq!((outcome.status, outcome.stderr.trim_end()), (2, "cannot read b.txt"));
}

#[test]
fn with_a_fixed_clock_a_parallel_build_equals_a_serial_one() {
    let targets: Vec<String> = (0..16).map(|number| format!("f{number}.out")).collect();
    let rule = format!("%.out: %.txt\n\t'{RUNDOS}' --clock 1991-06-11T13:42:00 stamp $< $@\n");
    let [serial, parallel] = ["-j1", "-j8"].map(|jobs| {
        let scratch = compiled();
        for (number, target) in targets.iter().enumerate() {
            scratch.write(&target.replace("out", "txt"), "line\r\n".repeat(500 * number));
        }
        scratch.write("Makefile", &rule);
        tool(Command::new("make").arg(jobs).args(&targets).current_dir(scratch.path("")));
        targets.iter().map(|target| scratch.read(target)).collect::<Vec<_>>()
    });
    assert!(serial == parallel);
    assert_ne!(serial[1][3000..], serial[15][45_000..], "the clock advances with the work");
}
