//! Hosts that misbehave or lack something. rundos runs as an ordinary user in all of these.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

mod model;
#[path = "../support/mod.rs"]
mod support;
mod tracer;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use libc::*;
use support::{RUNDOS, Scratch, tests_dir, tool};
use tracer::{Call, Fate, trace};

const NOBODY: u32 = 65534;
const JOB: &str = "@echo off\r\nmd out\r\ncopy /b big.bin+big.bin out\\two.bin\r\nsort | find \"e\" > old.txt\r\n\
                   echo more>> log.txt\r\nren gone.txt moved.txt\r\ntype old.txt\r\n";

/// The calls that change a file.
const CHANGES: &[c_long] = &[
    SYS_write,
    SYS_pwrite64,
    SYS_copy_file_range,
    SYS_linkat,
    SYS_renameat,
    SYS_renameat2,
    SYS_unlinkat,
    SYS_symlink,
    SYS_mkdir,
    SYS_mkdirat,
    SYS_fchmod,
    SYS_ftruncate,
    SYS_flock,
];

fn project() -> Scratch {
    let scratch = Scratch::new();
    let big: Vec<u8> = (0..100_000_u32).map(|at| (at % 251) as u8).collect();
    scratch
        .write("job.bat", JOB)
        .write("big.bin", big)
        .write("old.txt", "old")
        .write("log.txt", "first\r\n");
    scratch.write("gone.txt", "moves").write("../input", "zebra\r\ncat\r\nbee\r\n".repeat(20));
    scratch
}

/// Gives the status and standard output.
fn run(
    scratch: &Scratch,
    args: &[&str],
    decide: impl FnMut(&Call) -> Fate,
) -> (Option<i32>, String) {
    // Run through a descriptor, since the user may not be let into the checkout.
    let binary = File::open(RUNDOS).unwrap();
    let mut command =
        Command::new(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&binary)));
    command
        .current_dir(scratch.path(""))
        .env("TMPDIR", scratch.path(".."))
        .arg("--timeout=60")
        .args(args);
    command.stdin(File::open(scratch.path("../input")).unwrap());
    command.stdout(File::create(scratch.path("../output")).unwrap());
    command.stderr(File::create(scratch.path("../errors")).unwrap());
    if rustix::process::geteuid().is_root() {
        tool(Command::new("chown").args(["-R", &NOBODY.to_string()]).arg(scratch.path("..")));
        command.uid(NOBODY).gid(NOBODY);
    }
    let status = trace(&mut command, decide);
    (status, String::from_utf8_lossy(&scratch.read("../output")).replace('\r', ""))
}

fn tree(scratch: &Scratch) -> BTreeMap<PathBuf, Vec<u8>> {
    let directories =
        ["", "out"].into_iter().filter_map(|name| fs::read_dir(scratch.path(name)).ok());
    let paths =
        directories.flatten().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    paths
        .map(|path| (path.strip_prefix(scratch.path("")).unwrap().into(), fs::read(path).unwrap()))
        .collect()
}

/// Transfers of three kinds in turn: interrupted, short and whole.
fn unsteady() -> impl FnMut(&Call) -> Fate {
    let (mut turn, mut has_started) = (0, false);
    move |call| {
        // The dynamic loader comes first, and does not try again.
        has_started |= call.number == SYS_sigaltstack;
        if !has_started || ![SYS_write, SYS_pwrite64, SYS_read, SYS_pread64].contains(&call.number)
        {
            return Fate::Run;
        }
        turn += 1;
        match turn % 3 {
            1 => Fate::Fail(EINTR),
            2 => Fate::Short,
            _ => Fate::Run,
        }
    }
}

/// A file system like FAT: no extended attributes, links or unnamed files, and coarse times.
#[allow(non_upper_case_globals, reason = "the C library's names")]
fn plain(call: &Call) -> Fate {
    match call.number {
        SYS_fgetxattr | SYS_fsetxattr | SYS_fremovexattr => Fate::Fail(EOPNOTSUPP),
        SYS_openat if call.arguments[2] as i32 & O_TMPFILE == O_TMPFILE => Fate::Fail(EOPNOTSUPP),
        SYS_renameat2 if call.arguments[4] != 0 => Fate::Fail(EINVAL),
        SYS_linkat => Fate::Fail(EPERM),
        SYS_fstat => Fate::CoarseStat(call.arguments[1]),
        SYS_newfstatat => Fate::CoarseStat(call.arguments[2]),
        SYS_statx => Fate::CoarseStatx(call.arguments[4]),
        _ => Fate::Run,
    }
}

#[test]
fn a_job_comes_out_the_same() {
    for args in [&["job"][..], &["--build", "job"]] {
        let outcome = |decide: &mut dyn FnMut(&Call) -> Fate| {
            let scratch = project();
            (run(&scratch, args, decide), tree(&scratch))
        };
        let expected = outcome(&mut |_| Fate::Run);
        assert!(expected.0.0 == Some(0) && expected.0.1.ends_with("zebra\n"), "{:?}", expected.0);
        assert!(outcome(&mut unsteady()) == expected, "{args:?}, with unsteady transfers");
        assert!(outcome(&mut plain) == expected, "{args:?}, on a plain file system");
    }
}

#[test]
fn the_file_calls_conform() {
    let expected = fs::read_to_string(tests_dir().join("conformance/expected/files.txt")).unwrap();
    let faults: [&mut dyn FnMut(&Call) -> Fate; 2] = [&mut unsteady(), &mut plain];
    for decide in faults {
        let scratch = Scratch::new();
        scratch.assemble_file("files.com", "conformance/src/files.asm").write("../input", "");
        assert_eq!(run(&scratch, &["files"], decide).1, expected.replace('\r', ""));
    }
}

#[test]
fn an_image_and_a_recording_survive_unsteady_transfers() {
    let scratch = project();
    tool(Command::new("mformat").args(["-C", "-f", "1440", "-i"]).arg(scratch.path("../a.img")));
    let args = ["--record=../run", "--drive=A=../a.img", "-c", "copy big.bin a:"];
    let live = run(&scratch, &args, unsteady());
    assert_eq!(live.0, Some(0));
    let copy = tool(Command::new("mtype").arg("-i").arg(scratch.path("../a.img")).arg("::big.bin"));
    assert!(copy == scratch.read("big.bin"));
    assert_eq!(run(&scratch, &["--replay=../run"], unsteady()), live);
}

#[test]
fn a_file_that_the_host_makes_within_a_step_of_its_clock_is_seen() {
    let scratch = project();
    scratch
        .write("sub/x", "")
        .write("look.bat", "@dir /b > nul\r\n@md sub\\now\r\n@type late.txt\r\n");
    let outcome = run(&scratch, &["look"], |call| {
        if call.number == SYS_mkdirat {
            scratch.write("Late.Txt", "seen");
        }
        plain(call)
    });
    assert_eq!(outcome, (Some(0), "seen".into()));
}

/// Kills it before each call that changes a file.
#[test]
fn a_killed_build_damages_nothing_and_is_cleaned_up_after() {
    let (before, finished) = (tree(&project()), project());
    run(&finished, &["--build", "job"], |_| Fate::Run);
    let after = tree(&finished);
    for file_system in [|_: &Call| Fate::Run, plain] {
        for moment in 1.. {
            let (scratch, mut seen) = (project(), 0);
            let (status, _) = run(&scratch, &["--build", "job"], |call| {
                seen += usize::from(CHANGES.contains(&call.number));
                if seen == moment { Fate::Kill } else { file_system(call) }
            });
            assert_eq!(run(&scratch, &["-c", "rem"], |_| Fate::Run).0, Some(0));
            let found = tree(&scratch);
            for name in before.keys().chain(found.keys()) {
                let is_whole =
                    [&before, &after].iter().any(|whole| whole.get(name) == found.get(name));
                assert!(is_whole, "{name:?}, after a kill at moment {moment}");
            }
            let mut beside =
                fs::read_dir(scratch.path("..")).unwrap().map(|entry| entry.unwrap().file_name());
            assert!(!beside.any(|name| name.to_string_lossy().starts_with("rundos")), "{moment}");
            if status.is_some() {
                assert!(found == after && moment > 20, "{moment}");
                break;
            }
        }
    }
}
