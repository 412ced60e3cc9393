//! The reproducers in `tests/cases`, a test for each group. `CASE=NAME` runs only that one.

mod support;

use std::{env, fs};

use support::{Case, tests_dir};

fn check(group: &str) {
    let files = fs::read_dir(tests_dir().join("cases").join(group)).unwrap();
    let mut wanted: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    wanted.retain(|path| path.extension().is_some_and(|extension| extension == "txt"));
    assert!(!wanted.is_empty());
    wanted.retain(|path| env::var_os("CASE").is_none_or(|name| path.file_stem() == Some(&name)));
    let faults = wanted.iter().map(|wanted| {
        let mut sources = ["sh", "asm", "bat"].iter().map(|kind| wanted.with_extension(kind));
        let source = sources.find(|source| source.exists()).unwrap();
        let program =
            if source.ends_with(wanted.with_extension("bat")) { "case.bat" } else { "case.com" };
        Case { program: Some(program), ..Case::of(source) }.judge().2
    });
    let faults: String = faults.collect();
    assert!(faults.is_empty(), "{faults}");
}

macro_rules! groups {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name));
        }
    )*};
}

groups!(host kernel shell machine safety replay tools pc debug);
