//! A scratch drive C:, an assembler and the rundos binary, for end-to-end tests.
#![allow(dead_code, reason = "each test binary uses its own part")]

mod case;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::SystemTime;

use tempfile::TempDir;

#[allow(unused_imports, reason = "each test binary uses its own part")]
pub use self::case::Case;

/// `make test-arm64` names another, which runs an ARM64 build.
pub const RUNDOS: &str = match option_env!("RUNDOS_UNDER_TEST") {
    Some(other) => other,
    None => env!("CARGO_BIN_EXE_rundos"),
};

pub fn tests_dir() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests")
}

/// Runs a host tool that must succeed, and returns its standard output.
pub fn tool(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let said = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{command:?}: {}{}", said[0], said[1]);
    output.stdout
}

#[derive(Debug)]
pub struct Outcome {
    pub status: i32,
    pub bytes: Vec<u8>,
    /// Standard output without carriage returns.
    pub stdout: String,
    pub stderr: String,
}

/// A temporary directory whose subdirectory `c` is drive C:, so that `../x` is outside it.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        let scratch = Self(TempDir::new().unwrap());
        fs::create_dir(scratch.path("")).unwrap();
        scratch
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join("c").join(name)
    }

    pub fn write(&self, name: &str, data: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, data).unwrap();
        self
    }

    /// Now, by the clock that dates files. Under faketime the process has another.
    pub fn file_time(&self) -> SystemTime {
        let file = tempfile::tempfile_in(self.0.path()).unwrap();
        file.metadata().unwrap().modified().unwrap()
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Assembles a file under `tests/`. Sources may include their neighbours and the common frames.
    pub fn assemble_file(&self, name: &str, source: impl AsRef<Path>) -> &Self {
        self.assemble_with(name, source, None)
    }

    pub fn assemble_with(
        &self,
        name: &str,
        source: impl AsRef<Path>,
        option: Option<&str>,
    ) -> &Self {
        let source = tests_dir().join(source);
        let target = self.path(name);
        fs::create_dir_all(target.parent().unwrap()).unwrap();
        let mut nasm = Command::new("nasm");
        let common = ["conformance/src", "cases/lib", "dpmi/probes"].map(|it| tests_dir().join(it));
        for directory in [source.with_file_name("")].iter().chain(&common) {
            nasm.arg(format!("-I{}/", directory.display()));
        }
        tool(nasm.args(option).arg(&source).arg("-o").arg(target));
        self
    }

    /// Assembles NASM text as it is.
    pub fn assemble(&self, name: &str, source: &str) -> &Self {
        let path = self.0.path().join("source.asm");
        fs::write(&path, source).unwrap();
        self.assemble_file(name, path)
    }

    /// Assembles the body of a .COM program.
    pub fn com(&self, name: &str, body: &str) -> &Self {
        self.assemble(name, &format!("org 100h\n{body}\n"))
    }

    /// Assembles a .COM program written with the macros of `probe.inc`.
    pub fn probe(&self, name: &str, body: &str) -> &Self {
        self.assemble(name, &format!("%include \"probe.inc\"\n{body}\nDONE\n"))
    }

    /// rundos, in C:, with no input.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = self.isolate(Command::new(RUNDOS));
        command.args(args);
        command
    }

    fn isolate(&self, mut command: Command) -> Command {
        // A background job and nohup ignore these, and rundos would keep to that.
        for signal in [libc::SIGINT, libc::SIGHUP] {
            // SAFETY: the default action needs no handler.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        command.current_dir(self.path("")).env_remove("DISPLAY").env("SDL_AUDIODRIVER", "dummy");
        command.env_remove("WAYLAND_DISPLAY").env_remove("SOURCE_DATE_EPOCH").stdin(Stdio::null());
        command
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        self.run_with_input(args, b"")
    }

    pub fn run_with_input(&self, args: &[&str], input: &[u8]) -> Outcome {
        let guard: &[&str] = if args.contains(&"--timeout") { &[] } else { &["--timeout", "60"] };
        let mut command = self.command(&[guard, args].concat());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = std::thread::scope(|scope| {
            // The program need not read all of its input.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        output.into()
    }
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: String::from_utf8_lossy(&output.stdout).replace('\r', ""),
            stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
            bytes: output.stdout,
        }
    }
}
