//! Assemble, run, compare: the one runner of probes, corners and cases.
//!
//! What `NAME.asm`, `NAME.bat` or `NAME.sh` has to print is in `NAME.txt`, beside it or in
//! `../expected`. Without such a file, a line that prints a case ends in `;= result`, or in
//! `;= result for 16 bits / result for 32`.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::{Outcome, RUNDOS, Scratch, tests_dir, tool};

/// A script's status on a host that lacks what it needs.
const SKIPPED: i32 = 77;

#[derive(Clone, Default)]
pub struct Case<'a> {
    pub source: PathBuf,
    /// The program's file. By default it is called as the source is.
    pub program: Option<&'a str>,
    pub options: &'a [&'a str],
    /// Makes the files that the program needs.
    pub prepare: Option<&'a dyn Fn(&Scratch)>,
    /// C: is a FAT16 image with so many sectors for its root directory.
    pub image_root: Option<u16>,
    /// For a DPMI client.
    pub width: Option<u8>,
    /// The names of the lines in which rundos differs on purpose.
    pub different: &'a [&'a str],
    /// The starts of the lines that tell of the hooks themselves.
    pub sees_hooks: &'a [&'a str],
}

fn name_of(line: &str) -> &str {
    line.rsplit_once(": ").map_or(line, |(name, _)| name)
}

impl Case<'_> {
    /// `source` is under `tests`.
    pub fn of(source: impl AsRef<Path>) -> Self {
        Self { source: tests_dir().join(source), ..Self::default() }
    }

    fn is(&self, extension: &str) -> bool {
        self.source.extension().is_some_and(|own| own == extension)
    }

    fn run_script(&self, scratch: &Scratch) -> Outcome {
        let mut bash = Command::new("timeout");
        bash.args(["-k2", "60", "bash", "-c", r#"source "$LIB/lib.sh"; source "$0""#]);
        bash.arg(&self.source).env("RUNDOS", RUNDOS).env("TZ", "UTC");
        bash.env("HERE", self.source.parent().unwrap()).env("LIB", tests_dir().join("cases/lib"));
        scratch.isolate(bash).output().unwrap().into()
    }

    fn run(&self, extra: &[&str]) -> (Scratch, Outcome) {
        let scratch = Scratch::new();
        self.prepare.inspect(|prepare| prepare(&scratch));
        if self.is("sh") {
            let outcome = self.run_script(&scratch);
            return (scratch, outcome);
        }
        let stem = self.source.file_stem().unwrap().to_str().unwrap();
        let own = format!("{stem}.{}", if self.is("bat") { "bat" } else { "com" });
        let program = self.program.unwrap_or(&own);
        if self.is("bat") {
            scratch.write(program, fs::read_to_string(&self.source).unwrap().replace('\n', "\r\n"));
        } else {
            let width = self.width.map(|width| format!("-DWIDTH={width}"));
            scratch.assemble_with(program, &self.source, width.as_deref());
        }
        if extra.contains(&"--device") {
            let inert = extra.contains(&"../INERT.SYS").then_some("-DINERT");
            scratch.assemble_with(extra[extra.len() - 1], "support/hooks.asm", inert);
        }
        let (mut args, image) = ([self.options, extra].concat(), scratch.path("../disk.img"));
        if let Some(sectors) = self.image_root {
            let shape = ["-C", "-T", "65000", "-h", "16", "-s", "63", "-r", &sectors.to_string()];
            tool(Command::new("mformat").args(shape).arg("-i").arg(&image));
            tool(Command::new("mcopy").arg("-i").arg(&image).arg(scratch.path(program)).arg("::"));
            args.extend(["--drive", "C=../disk.img"]);
        }
        let mut command = scratch.command(&[&args[..], &["--timeout", "60", program]].concat());
        let outcome = command.env("TZ", "UTC").output().unwrap().into();
        (scratch, outcome)
    }

    /// The lines that are wanted, and those of `printed` to compare them with.
    fn lines(&self, printed: &str) -> [Vec<String>; 2] {
        let beside = self.source.with_extension("txt");
        let apart = beside.with_file_name("../expected").join(beside.file_name().unwrap());
        let printed = printed.lines().map(str::to_owned);
        if let Ok(wanted) = fs::read(&beside).or_else(|_| fs::read(apart)) {
            let wanted = String::from_utf8_lossy(&wanted).replace('\r', "");
            return [wanted.lines().map(str::to_owned).collect(), printed.collect()];
        }
        let source = fs::read_to_string(&self.source).unwrap();
        let wanted = source.lines().filter_map(|line| {
            let (name, result) = (line.split('"').nth(1)?, line.split_once(";= ")?.1);
            let Some(width) = self.width else { return Some(format!("{name}: {result}")) };
            let (narrow, wide) = result.split_once(" / ").unwrap_or((result, result));
            Some(format!(
                "{}: {}",
                name.split(": ").next()?,
                if width == 16 { narrow } else { wide }
            ))
        });
        let printed = printed.filter(|line| self.width.is_some() || line.contains(": "));
        let mut both: [Vec<_>; 2] = [wanted.collect(), printed.collect()];
        // A routine's lines need not be printed where they stand.
        both.iter_mut().for_each(|lines| lines.sort());
        both
    }

    /// What is wrong with the lines, if anything. Those that `different` names have to differ.
    fn compare(&self, [wanted, got]: [Vec<String>; 2], different: &[&str], said: &str) -> String {
        let nothing = &"nothing".to_owned();
        let rows = (0..wanted.len().max(got.len()))
            .map(|at| [&wanted, &got].map(|lines| lines.get(at).unwrap_or(nothing)))
            .filter(|[wanted, got]| (wanted == got) == different.contains(&name_of(wanted)))
            .map(|[wanted, got]| format!("  want {wanted}\n  got  {got}\n"));
        match rows.take(20).collect::<String>() {
            rows if rows.is_empty() && !said.contains("took another way") => rows,
            rows => format!("{} {:?}:\n{rows}{said}\n", self.source.display(), self.width),
        }
    }

    /// Services are suspended and resumed all the time there, and must give the same results.
    fn faults_under_hooks(&self) -> String {
        let [inert, hooked] = ["../INERT.SYS", "../HOOKS.SYS"].map(|driver| {
            let clock = ["--clock", "1995-01-01T12:00:00"];
            self.run(&[&clock[..], &["--console", "--device", driver]].concat()).1
        });
        let lines = [&inert, &hooked].map(|outcome| {
            let is_blind = |line: &&str| !self.sees_hooks.iter().any(|it| line.starts_with(it));
            let lines = outcome.stdout.lines().filter(is_blind).map(str::to_owned);
            lines.chain([format!("status {}", outcome.status)]).collect()
        });
        self.compare(lines, &[], &format!("under hooks; {}", hooked.stderr))
    }

    /// Says what is wrong, if anything.
    pub fn judge(&self) -> (Scratch, Outcome, String) {
        let (scratch, outcome) = self.run(&[]);
        if self.is("sh") && outcome.status == SKIPPED {
            // Past the harness, which hides what a passing test prints.
            write!(std::io::stderr(), "{}: skipped: {}", self.source.display(), outcome.stderr)
                .ok();
            return (scratch, outcome, String::new());
        }
        let mut faults = self.compare(self.lines(&outcome.stdout), self.different, &outcome.stderr);
        if !self.is("sh") && self.image_root.is_none() {
            faults += &self.faults_under_hooks();
        }
        (scratch, outcome, faults)
    }

    pub fn check(&self) -> (Scratch, Outcome) {
        let (scratch, outcome, faults) = self.judge();
        assert!(faults.is_empty(), "{faults}");
        assert_eq!(outcome.status, 0, "{outcome:?}");
        (scratch, outcome)
    }
}
