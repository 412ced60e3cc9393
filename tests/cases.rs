//! The reproducers in `tests/cases`, a test for each group.

mod support;

use std::io::Write;
use std::process::Command;

use support::{RUNDOS, tests_dir, tool};

macro_rules! groups {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            let mut runner = Command::new("python3");
            runner.arg(tests_dir().join("cases/run")).args([RUNDOS, stringify!($name)]);
            let report = String::from_utf8(tool(runner.env_remove("DISPLAY"))).unwrap();
            assert!(report.ends_with(" passed, 0 failed\n"), "{report}");
            // Past the harness, which hides what a passing test prints.
            for line in report.lines().filter(|line| line.contains(": skipped: ")) {
                writeln!(std::io::stderr(), "{line}").unwrap();
            }
        }
    )*};
}

groups!(host kernel shell machine safety);
