//! From options to a machine's configuration and its drives.

mod drives;
mod environment;
mod program;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use jiff::tz::Offset;
use rundos_dos::{Config, Driver, Location, MAX_TAIL, Services, split_drive};
use rundos_release::Release;
use rundos_roms::CodePage;

pub use self::drives::Drives;
use self::environment::Environment;
use crate::Error;
use crate::options::Options;

const DRIVE_C: u8 = 2;
/// No driver that fits in memory has a bigger file.
const MAX_DRIVER_FILE: u64 = 1 << 20;

/// What a command line turns into, with the text in the code page.
struct Launcher<'a> {
    page: CodePage,
    /// Where relative host paths start.
    base: &'a Path,
    drives: Drives,
    directory: Location,
    environment: Environment,
}

pub fn configure(options: &Options, base: &Path) -> Result<(Config, Drives), Error> {
    let page = options.dos.codepage;
    let drives = Drives::mount(options, base)?;
    let environment = Environment::new(&drives.shell(), &options.dos.variables, page)?;
    let directory = Location { drive: DRIVE_C, names: Vec::new() };
    let mut launcher = Launcher { page, base, drives, directory, environment };
    if let Some(directory) = &options.files.cwd {
        launcher.enter(directory)?;
    }
    let (program, tail) = launcher.command(options)?;
    let keys = options.io.keys.as_deref().map(|script| rundos_pc::parse_key_script(script, page));
    let reads_screen = options.io.keys.is_some()
        || options.io.screen_text.is_some()
        || options.io.screenshot.is_some();
    let config = Config {
        release: Release::CURRENT,
        services: Services { memory: options.machine.memory_services(), ..Services::default() },
        cpu: options.machine.processor(),
        memory_kib: options.machine.memory,
        version: options.dos.dos_version,
        code_page: page,
        start: options.machine.clock.unwrap_or_else(now),
        counted_clock: options.machine.clock.is_some(),
        mips: options.machine.mips,
        terminals: [false; 3],
        mirror_output: reads_screen,
        keys: keys
            .transpose()
            .map_err(|error| Error::usage(format!("--keys: {error}")))?
            .unwrap_or_default(),
        drivers: options
            .dos
            .devices
            .iter()
            .map(|line| launcher.driver(line))
            .collect::<Result<_, _>>()?,
        directory: launcher.directory.text(),
        environment: launcher.environment.into_strings()?,
        program: program.text(),
        tail,
    };
    Ok((config, launcher.drives))
}

/// The C library reads just the one zone file, where a time zone crate would scan them all.
fn now() -> u64 {
    let now = jiff::Timestamp::now();
    // SAFETY: `tm` is plain data, and both pointers are valid for the call.
    let seconds_east = unsafe {
        let mut fields: libc::tm = std::mem::zeroed();
        libc::localtime_r(&(now.as_second() as _), &mut fields);
        fields.tm_gmtoff
    };
    let zone = Offset::from_seconds(seconds_east as i32).unwrap_or(Offset::UTC);
    rundos_dos::time::since_epoch(zone.to_datetime(now)).unwrap_or(0)
}

/// Text from the command line in the code page. What is not UTF-8 is taken to be in it already.
fn encode(text: &OsStr, page: CodePage) -> Result<Vec<u8>, Error> {
    let Some(text) = text.to_str() else { return Ok(text.as_bytes().to_vec()) };
    rundos_dos::text::encode(text, page).map_err(|character| {
        let page = page.number();
        Error::usage(format!(
            "code page {page} has no {character:?} for {text:?}; try another --codepage"
        ))
    })
}

impl Launcher<'_> {
    /// Where a DOS path leads from the starting directory.
    fn locate(&self, text: &[u8]) -> Option<Location> {
        let start = match split_drive(text).0 {
            Some(drive) if drive != self.directory.drive => Location { drive, names: Vec::new() },
            _ => self.directory.clone(),
        };
        start.follow(split_drive(text).1, self.page).ok()
    }

    fn locate_directory(&self, text: &[u8]) -> Option<Location> {
        let ends_in_name = !text.is_empty() && !text.ends_with(b":");
        self.locate(&[text, if ends_in_name { b"\\." } else { b"." }].concat())
    }

    fn enter(&mut self, text: &OsStr) -> Result<(), Error> {
        let found = self.locate_directory(&encode(text, self.page)?);
        let found =
            found.filter(|at| self.drives.entry(at).is_some_and(|entry| entry.is_directory()));
        self.directory = found.ok_or_else(|| {
            Error::usage(format!(
                "--cwd {}: no such directory on the mounted drives",
                text.display()
            ))
        })?;
        Ok(())
    }

    /// The program to start, and its command tail.
    fn command(&mut self, options: &Options) -> Result<(Location, Vec<u8>), Error> {
        if let Some(line) = &options.line {
            return Ok(self.shell_line(self.single_line(line)?));
        }
        let Some((name, arguments)) = options.program.split_first() else {
            return Ok((self.drives.shell(), Vec::new()));
        };
        let program = self.find_program(name)?;
        let mut tail = Vec::new();
        for argument in arguments {
            tail.push(b' ');
            tail.extend(self.single_line(argument)?);
        }
        if program.name().extension() == b"BAT" {
            return Ok(self.shell_line([program.text(), tail].concat()));
        }
        if tail.len() > MAX_TAIL {
            return Err(Error::usage(format!(
                "the command tail has {} characters, and DOS holds {MAX_TAIL}; \
                 shorten it, or use the program's response file",
                tail.len()
            )));
        }
        Ok((program, tail))
    }

    fn single_line(&self, text: &OsStr) -> Result<Vec<u8>, Error> {
        let bytes = encode(text, self.page)?;
        if bytes.iter().any(|byte| b"\r\n\0".contains(byte)) {
            return Err(Error::usage(format!("a DOS command is one line, and {text:?} is not")));
        }
        Ok(bytes)
    }

    /// The shell takes a line that is too long for a tail from a variable.
    fn shell_line(&mut self, line: Vec<u8>) -> (Location, Vec<u8>) {
        let mut tail = [b" /C ", &line[..]].concat();
        if tail.len() > MAX_TAIL {
            self.environment.set(rundos_shell::LONG_LINE_VARIABLE.as_bytes(), line);
            tail.truncate(3);
        }
        (self.drives.shell(), tail)
    }

    /// The path may have blanks in it: it is the longest start of the line that names a file.
    fn driver(&self, line: &OsStr) -> Result<Driver, Error> {
        let bytes = line.as_bytes();
        let ends = (0..=bytes.len()).filter(|&at| bytes.get(at).is_none_or(|&byte| byte == b' '));
        let path_of = |end: usize| PathBuf::from(OsStr::from_bytes(&bytes[..end]));
        let found = ends
            .rev()
            .find_map(|end| Some((end, program::find_host_file(&self.base.join(path_of(end)))?)));
        let failure = |cause: &dyn std::fmt::Display| {
            Error::usage(format!("--device {}: {cause}", line.display()))
        };
        let (end, path) = found.ok_or_else(|| failure(&"no such file on the host"))?;
        if path.metadata().is_ok_and(|file| file.len() > MAX_DRIVER_FILE) {
            return Err(failure(&"the file is too big to be a driver"));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy().replace(' ', "_");
        let line =
            [name.as_bytes(), &encode(OsStr::from_bytes(&bytes[end..]), self.page)?, b" "].concat();
        Ok(Driver {
            // CONFIG.SYS is read in upper case, and drivers count on it.
            line: line.iter().map(|&byte| self.page.to_upper(byte)).collect(),
            image: std::fs::read(&path).map_err(|error| failure(&error))?,
            name,
        })
    }
}
