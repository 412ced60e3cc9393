//! Recordings of formats 1 and 2, which other programs have to deal with.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::support::{Outcome, RUNDOS, Scratch, tests_dir, tool};

fn stored(name: &str) -> Vec<u8> {
    fs::read(tests_dir().join("recordings").join(name)).unwrap()
}

/// Runs a shell command in which `rundos` has only the named helpers beside it, and no PATH.
fn alone(scratch: &Scratch, helpers: &[&str], line: &str) -> Outcome {
    fs::create_dir_all(scratch.path("../bin")).unwrap();
    // Another process makes the copies, since one that this had open for writing could not be run.
    tool(Command::new("cp").arg(RUNDOS).arg(scratch.path("../bin/rundos")));
    for helper in helpers {
        let copy = format!("cp \"$(command -v {helper})\" ../bin");
        tool(Command::new("sh").args(["-c", &copy]).current_dir(scratch.path("")));
    }
    let line = format!("rundos() {{ PATH=. ../bin/rundos \"$@\"; }}; {line}");
    Command::new("sh").args(["-c", &line]).current_dir(scratch.path("")).output().unwrap().into()
}

#[test]
fn a_converted_recording_needs_no_upgrader_and_the_old_one_stays() {
    let scratch = Scratch::new();
    scratch.write("old", stored("1/files.rec")).write("taken", "mine");
    let refused = alone(&scratch, &[], "rundos-upgrade old taken");
    assert!(refused.status == 125 && refused.stderr.contains("cannot make taken"), "{refused:?}");
    let replay = alone(&scratch, &[], "rundos-upgrade old new && rundos --replay new");
    assert_eq!((replay.status, replay.bytes), (0, stored("1/files.out")));
    assert_eq!(
        (scratch.read("old"), scratch.read("taken")),
        (stored("1/files.rec"), "mine".into())
    );
    assert_eq!(scratch.read("new")[8..10], [3, 0]);
}

#[test]
fn the_upgrader_is_found_beside_rundos_and_never_among_the_users_files() {
    let scratch = Scratch::new();
    scratch.write("old", stored("2/fcb.rec")).write("rundos-upgrade", "#!/bin/sh\n: > ran\n");
    fs::set_permissions(scratch.path("rundos-upgrade"), PermissionsExt::from_mode(0o755)).unwrap();
    let Outcome { status, stderr, .. } = alone(&scratch, &[], "rundos --replay old");
    assert!(status == 125 && stderr.contains("`make upgrader`"), "{stderr}");
    assert!(stderr.contains("--rev 0eede2d2c2e91192ae47885fd05f6724719672e3 rundos-upgrade"));
    assert!(!scratch.path("ran").exists());
    let replay = alone(&scratch, &["rundos-upgrade"], "cat old | rundos --replay /dev/stdin");
    assert_eq!((replay.status, replay.bytes), (0, stored("2/fcb.out")));
}

#[test]
fn one_that_does_not_convert_exactly_goes_to_its_own_release() {
    let scratch = Scratch::new();
    scratch.write("old", stored("inexact.old"));
    let refused = alone(&scratch, &["rundos-upgrade"], "rundos --replay old");
    assert_eq!((refused.status, refused.stdout.as_str()), (125, ""));
    assert!(refused.stderr.contains("`make upgrader RELEASE=0.1.0`"), "{refused:?}");

    let release =
        r#"printf '#!/bin/sh\necho $1 $2; /usr/bin/cmp $3 old && exit 9\n' > ../bin/rundos-0.1.0"#;
    alone(&scratch, &[], &format!("{release}; chmod +x ../bin/rundos-0.1.0"));
    for line in ["rundos --text --replay old", "cat old | rundos --text --replay /dev/stdin"] {
        let replay = alone(&scratch, &[], line);
        assert_eq!((replay.status, replay.stdout.as_str()), (9, "--text --replay\n"), "{replay:?}");
    }
}

#[test]
fn one_that_was_cut_short_is_converted_as_that() {
    let (scratch, whole) = (Scratch::new(), stored("2/dozing.rec"));
    let replay = scratch.write("old", &whole[..whole.len() - 1]).run(&["--replay", "old"]);
    assert!(replay.status == 125 && replay.stderr.contains("the run was cut short"), "{replay:?}");
}
