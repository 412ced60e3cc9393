//! Random file commands, with kills and full disks, against a model of what they mean.
//! `RUNDOS_FUZZ_SECONDS` makes the test run for that long, and `RUNDOS_FUZZ_SEED` starts it there.

mod job;

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use libc::*;

use self::job::{Job, Mode, Tree};
use crate::tracer::{Call, Fate};
use crate::{CHANGES, Scratch, plain, run};

const QUICK_SEEDS: u64 = 18;
/// What a job's `pack` does: it copies its input, and ignores errors as many old programs do.
const PACK: &str = "next: mov ah, 3Fh\n xor bx, bx\n mov cx, 3000\n mov dx, 1000h\n int 21h
    xchg cx, ax\n jcxz done\n mov ah, 40h\n inc bx\n int 21h\n jmp next\n done: ret";
/// Writes `!` over the first byte of the file that it is given.
const PATCH: &str = "mov bl, [80h]\n mov byte [81h+bx], 0\n mov dx, 82h\n mov ax, 3D02h\n int 21h
    jc done\n xchg bx, ax\n mov ah, 40h\n mov cx, 1\n mov dx, mark\n int 21h\n done: ret\n mark: db '!'";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    /// The job's last program crashes.
    Crash,
    /// SIGKILL comes before this call, of those that change something.
    Kill(usize),
    /// Of the calls that need room, these fail.
    Full(usize, usize),
}

fn needs_room(call: &Call) -> bool {
    let creates = |flags: u64| flags as i32 & O_CREAT != 0;
    #[allow(non_upper_case_globals, reason = "the C library's names")]
    match call.number {
        SYS_write => call.arguments[0] > 2,
        SYS_openat => creates(call.arguments[2]),
        SYS_pwrite64 | SYS_copy_file_range | SYS_sendfile | SYS_linkat | SYS_mkdirat => true,
        SYS_mkdir | SYS_symlink => true,
        _ => false,
    }
}

fn read_tree(directory: &Path, prefix: &str, tree: &mut Tree) {
    for entry in fs::read_dir(directory).unwrap().map(Result::unwrap) {
        let name = format!("{prefix}{}", entry.file_name().display());
        tree.insert(name.clone(), fs::read(entry.path()).ok());
        if entry.path().is_dir() {
            read_tree(&entry.path(), &format!("{name}/"), tree);
        }
    }
}

struct Trial<'a> {
    seed: u64,
    job: &'a Job,
    tools: &'a Path,
    has_plain_file_system: bool,
}

impl Trial<'_> {
    /// Judges a run, and gives how many of its calls could have been killed or found no room.
    fn run(&self, fault: Fault) -> [usize; 2] {
        let scratch = Scratch::new();
        for (name, contents) in &self.job.states[0] {
            match contents {
                Some(contents) => _ = scratch.write(name, contents),
                None => fs::create_dir_all(scratch.path(name)).unwrap(),
            }
        }
        for tool in ["pack.com", "patch.com", "crash.com"] {
            scratch.write(&format!("../tools/{tool}"), fs::read(self.tools.join(tool)).unwrap());
        }
        let last = if fault == Fault::Crash { "t:crash" } else { "exit 0" };
        let batch = format!("@echo off\r\n{}\r\n{last}\r\n", self.job.lines.join("\r\n"));
        scratch.write("../tools/job.bat", batch).write("../input", "");
        let args = [self.job.mode.options(), &["--drive=T=../tools,ro", "t:job"]].concat();
        let mut counts = [0; 2];
        let (status, _) = run(&scratch, &args, |call| {
            let (changes, needs_room) = (CHANGES.contains(&call.number), needs_room(call));
            counts = [counts[0] + usize::from(changes), counts[1] + usize::from(needs_room)];
            match fault {
                Fault::Kill(moment) if changes && counts[0] == moment => Fate::Kill,
                Fault::Full(first, last) if needs_room && (first..=last).contains(&counts[1]) => {
                    Fate::Fail(ENOSPC)
                }
                _ if self.has_plain_file_system => plain(call),
                _ => Fate::Run,
            }
        });
        let said = String::from_utf8_lossy(&scratch.read("../errors")).into_owned();
        if status.is_none() {
            assert_eq!(run(&scratch, &["-c", "rem"], |_| Fate::Run).0, Some(0));
        }
        let mut tree = Tree::new();
        read_tree(&scratch.path(""), "", &mut tree);
        let is_silent = status == Some(125) && !said.contains("rundos: ");
        let verdict = if is_silent {
            Err("there is no message".into())
        } else {
            self.judge(fault, status, &tree)
        };
        if let Err(problem) = verdict {
            let Job { mode, lines, states, .. } = self.job;
            println!("{}\n{said}", lines.join("\n"));
            println!("before: {:?}\nmeant: {:?}", sizes(&states[0]), states.last().map(sizes));
            println!("found: {:?}", sizes(&tree));
            panic!("seed {}, {mode:?}, {fault:?}, status {status:?}: {problem}", self.seed);
        }
        counts
    }

    /// A build appends to the host's files at once.
    fn is_as_it_was(&self, name: &str, found: Option<&Option<Vec<u8>>>) -> bool {
        match (self.job.states[0].get(name), found) {
            (Some(Some(old)), Some(Some(new))) if self.job.appended.contains(name) => {
                new.starts_with(old)
            }
            (old, new) => old == new,
        }
    }

    fn judge(&self, fault: Fault, status: Option<i32>, found: &Tree) -> Result<(), String> {
        let states = &self.job.states;
        let (first, last) = (&states[0], &states[states.len() - 1]);
        let all = |fault: &str, is_right: &dyn Fn(&String) -> bool| {
            let mut names = first.keys().chain(last.keys()).chain(found.keys());
            names.find(|name| !is_right(name)).map_or(Ok(()), |name| Err(format!("{name} {fault}")))
        };
        // Only a patch changes a first byte, and appends leave what was there.
        let holds = |tree: &Tree, contents: &[u8]| {
            let mut files = tree.values().flatten();
            files.any(|own| own.get(1..).is_some_and(|rest| rest.starts_with(&contents[1..])))
        };
        all("is lost", &|name| match first.get(name) {
            Some(Some(contents)) if !contents.is_empty() => {
                holds(found, contents) || !states.iter().all(|state| holds(state, contents))
            }
            _ => true,
        })?;
        match (status, fault, self.job.mode) {
            // The count of calls varies a little, so a kill can come too late.
            (Some(0), Fault::None | Fault::Full(..) | Fault::Kill(_), _)
            | (Some(125), Fault::Crash, Mode::Plain | Mode::LongNames) => {
                all("is not as meant", &|name| found.get(name) == last.get(name))
            }
            (Some(125), Fault::Crash | Fault::Full(..), Mode::Build) => {
                all("has changed", &|name| self.is_as_it_was(name, found.get(name)))
            }
            // The commands that follow a failed one mean something else.
            (Some(125), Fault::Full(..), _) => Ok(()),
            // Directories are made and renamed at once, so a file can be under another one's name.
            (None, Fault::Kill(_), Mode::Build) => all("is neither old nor new", &|name| {
                let own_name = |path: &str| path.rsplit('/').next().map(str::to_owned);
                let is_alike = |path: &&String| {
                    own_name(path) == own_name(name.trim_end_matches(".rundos-old"))
                };
                match found.get(name) {
                    Some(Some(contents)) if name.ends_with("-moved") => holds(first, contents),
                    own @ Some(Some(_)) => {
                        own == last.get(name)
                            || first.keys().filter(is_alike).any(|old| self.is_as_it_was(old, own))
                    }
                    _ => true,
                }
            }),
            (None, Fault::Kill(_), _) => {
                let is_between = |pair: &[Tree]| {
                    pair[0].keys().chain(found.keys()).all(|name| {
                        // A line may replace a file by the same bytes, from another.
                        let is_twin =
                            |(other, own)| other != name && Some(own) == pair[0].get(name);
                        let may_change =
                            pair[0].get(name) != pair[1].get(name) || pair[0].iter().any(is_twin);
                        match [found.get(name), pair[0].get(name), pair[1].get(name)] {
                            [own, before, _] if own == before => true,
                            [None, ..] => may_change,
                            [Some(Some(own)), _, Some(Some(new))] => {
                                may_change && new.starts_with(own)
                            }
                            [own, _, after] => own == after,
                        }
                    })
                };
                let is_right = states.windows(2).any(is_between);
                is_right.then_some(()).ok_or("the files are in no state of the job".into())
            }
            _ => Err("the status is wrong".into()),
        }
    }
}

fn sizes(tree: &Tree) -> Vec<(&String, Option<usize>)> {
    tree.iter().map(|(name, contents)| (name, contents.as_ref().map(Vec::len))).collect()
}

#[test]
fn every_file_ends_as_it_was_or_as_the_program_meant() {
    let setting = |name| std::env::var(name).map_or(0, |text| text.parse().unwrap());
    let until = Instant::now() + Duration::from_secs(setting("RUNDOS_FUZZ_SECONDS"));
    let first = setting("RUNDOS_FUZZ_SEED");
    let tools = Scratch::new();
    tools.com("pack.com", PACK).com("patch.com", PATCH).com("crash.com", "db 0Fh, 0FFh");
    let mut jobs = 0;
    for seed in (first..).take_while(|&seed| seed < first + QUICK_SEEDS || Instant::now() < until) {
        let random = &mut Rng::with_seed(seed);
        let job =
            Job::random(random, [Mode::Plain, Mode::LongNames, Mode::Build][seed as usize % 3]);
        let trial = Trial {
            seed,
            job: &job,
            tools: &tools.path(""),
            has_plain_file_system: random.u8(..4) == 0,
        };
        let [changes, writes] = trial.run(Fault::None);
        trial.run(Fault::Crash);
        for _ in 0..3 {
            let (moment, full) =
                (random.usize(..changes.max(1)) + 1, random.usize(..writes.max(1)) + 1);
            if moment <= changes {
                trial.run(Fault::Kill(moment));
            }
            trial.run(Fault::Full(full, if random.bool() { full } else { usize::MAX }));
        }
        jobs += 1;
    }
    println!("{jobs} jobs");
}
