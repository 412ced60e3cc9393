//! Recordings that earlier releases made. None may ever be made again: a change that breaks one
//! breaks the recordings that users have kept.

#[path = "../support/mod.rs"]
mod support;
mod upgrade;

use std::fs;
use std::path::PathBuf;

use support::{Scratch, tests_dir};

const STATUSES: [(&str, i32); 4] = [("timer", 5), ("counted", 5), ("idle", 125), ("dozing", 124)];

fn recordings() -> Vec<PathBuf> {
    let formats = fs::read_dir(tests_dir().join("recordings")).unwrap();
    let files = formats.filter_map(|format| fs::read_dir(format.unwrap().path()).ok()).flatten();
    let files = files.map(|file| file.unwrap().path());
    files.filter(|path| path.extension().is_some_and(|extension| extension == "rec")).collect()
}

#[test]
fn each_gives_its_output_and_status() {
    assert!(recordings().len() >= 39);
    for path in recordings() {
        let replay = Scratch::new().run(&["--replay", path.to_str().unwrap()]);
        let status = STATUSES.iter().find(|(name, _)| path.file_stem().unwrap() == *name);
        assert_eq!(replay.status, status.map_or(0, |&(_, status)| status), "{path:?}: {replay:?}");
        assert!(
            replay.bytes == fs::read(path.with_extension("out")).unwrap(),
            "{path:?}: {replay:?}"
        );
        assert!(!replay.stderr.contains("replay"), "{path:?}: {replay:?}");
    }
}

#[test]
fn none_holds_an_absolute_host_path() {
    let mut named = 0;
    for path in recordings() {
        let replay = Scratch::new().run(&["--trace=files", "--replay", path.to_str().unwrap()]);
        named += replay.stderr.matches("  [").count();
        assert!(!replay.stderr.contains("[/"), "{path:?}: {}", replay.stderr);
    }
    assert!(named > 17, "the trace should show host paths");
}

#[test]
fn each_can_be_debugged_backwards() {
    for path in recordings() {
        let scratch = Scratch::new();
        scratch.write("../script", "continue\nreverse-step\nreverse-continue\ncontinue\n");
        let run = scratch.run(&["--debug-script", "../script", "--replay", path.to_str().unwrap()]);
        assert!(run.bytes == fs::read(path.with_extension("out")).unwrap(), "{path:?}: {run:?}");
        assert!(!run.stderr.contains("diverged"), "{path:?}: {run:?}");
    }
}
