//! Two processes with one file or image.

use crate::*;

/// The output of `probe` while another process has run `holder` and waits.
fn beside(holder: &str, probe: &str) -> String {
    let scratch = Scratch::new();
    scratch.write("data", "0123456789").probe("holder.com", &format!("{holder}\n{WAIT}"));
    let mut first = start_waiting(&scratch, &["holder.com"]);
    let outcome = scratch.probe("probe.com", probe).run(&["probe.com"]);
    assert!(first.wait().unwrap().success());
    assert!(scratch.read("data").ends_with(b"56789"));
    outcome.stdout
}

const OPENS: &str = "PATH 3D00h, 'data'\n CHECK 'read'\n PATH 3D42h, 'data'\n CHECK 'write'";

#[test]
fn compatibility_opens_do_not_conflict() {
    assert_eq!(beside("PATH 3D02h, 'data'", OPENS), "read: ok\nwrite: ok\n");
}

#[test]
fn denials_hold_between_processes() {
    let probe = format!(
        "{OPENS}\n DOS 5900h, 0\n VALUE 'cause', [r_ax]\n PATH 3C00h, 'data'\n CHECK 'create'
        PATH 4100h, 'data'\n CHECK 'delete'"
    );
    let refused = "write: error 0005\ncause: 0020\ncreate: error 0005\ndelete: error 0005\n";
    assert_eq!(beside("PATH 3D20h, 'data'", &probe), format!("read: ok\n{refused}"));
    assert_eq!(beside("PATH 3D10h, 'data'", &probe), format!("read: error 0005\n{refused}"));
}

#[test]
fn a_table_that_another_run_shares_stays_where_it_is() {
    let probe = "PATH 3C00h, 'data'\n CHECK 'empty'\n PATH 4100h, 'data'\n CHECK 'delete'
        STR di, 'other'\n PATH 5600h, 'data'\n CHECK 'rename'
        PATH 3D01h, 'data'\n DOS 4000h, [r_ax], 0\n CHECK 'cut'";
    let refused = "empty: error 0005\ndelete: error 0005\nrename: error 0005\ncut: error 0005\n";
    for mode in ["40h", "42h", "32h"] {
        assert_eq!(beside(&format!("PATH 3D00h + {mode}, 'data'"), probe), refused, "{mode}");
    }
}

#[test]
fn handles_on_one_file_behave_as_under_share() {
    let probe =
        "TOUCH 'data'\n STR si, 'data'\n DOS 6C00h, 42h, 58h, 11h\n CHECK 'open', [r_cx]\n KEEP h1
        PATH 3D42h, 'data'\n KEEP h2\n DOS 4000h, [h1], 8, buf
        DOS 5701h, [h1], 0, 2121h\n DOS 5700h, [h2]\n CHECK 'date', [r_dx]
        PATH 3D40h, 'data'\n DOS 5700h, [r_ax]\n CHECK 'date of a new handle', [r_dx]
        xor si, si\n mov di, 2\n DOS 5C00h, [h1], 0, 4\n DOS 4000h, [h2], 0\n CHECK 'truncate'";
    let expected =
        "open: ok 0001\ndate: ok 2121\ndate of a new handle: ok 2121\ntruncate: error 0005\n";
    let scratch = Scratch::new();
    let [option, drive] = floppy(scratch.probe("p.com", probe));
    for start in ["C:\\", "A:\\"] {
        assert_eq!(scratch.run(&[option, drive, "--cwd", start, "c:p"]).stdout, expected);
    }
}

#[test]
fn locks_hold_between_processes() {
    let open = "PATH 3D42h, 'data'\n KEEP h1\n xor si, si\n mov di, 2";
    let holder = format!("{open}\n DOS 5C00h, [h1], 0, 4\n STR dx, 'new'\n DOS 4000h, [h1], 3");
    let probe = format!(
        "{open}\n DOS 5C00h, [h1], 0, 5\n CHECK 'overlapping'\n DOS 5C00h, [h1], 0, 6\n CHECK 'beside'
        DOS 3F00h, [h1], 4, buf\n TEXT 'before', buf\n DOS 3F00h, [h1], 1, buf\n CHECK 'read'
        DOS 4000h, [h1], 2, buf\n CHECK 'write'"
    );
    let expected =
        "overlapping: error 0021\nbeside: ok\nbefore: new3\nread: error 0005\nwrite: error 0005\n";
    assert_eq!(beside(&holder, &probe), expected);
}

#[test]
fn a_second_writer_cannot_mount_an_image() {
    let scratch = Scratch::new();
    let [option, drive] = floppy(&scratch);
    let mut first = start_waiting(scratch.probe("wait.com", WAIT), &[option, drive, "wait.com"]);
    let second = || scratch.run(&[option, drive, "-c", "md a:x"]);
    let refused = second();
    assert!(refused.status == 125 && refused.stderr.contains("in use"), "{refused:?}");
    first.wait().unwrap();
    assert_eq!(second().status, 0);
}

#[test]
fn parallel_runs_in_one_directory_keep_apart() {
    let scratch = Scratch::new();
    let source = "line\r\n".repeat(20_000);
    scratch.write("source", &source);
    scratch.write(
        "t.bat",
        "@echo off\nfor %%n in (1 2 3) do copy source %1.%%n\ntype %1.3>%1.4\necho x|rem\ndel %1.1",
    );
    std::thread::scope(|scope| {
        for job in 0..8 {
            let (scratch, source) = (&scratch, &source);
            scope.spawn(move || {
                let name = format!("job{job}");
                let outcome = scratch.run(&["t", &name]);
                assert_eq!((outcome.status, &outcome.stderr[..]), (0, ""));
                assert!(scratch.read(&format!("{name}.4")) == source.as_bytes());
            });
        }
    });
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2 + 8 * 3);
}
