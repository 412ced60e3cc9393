//! From options to a machine's configuration and its drives.

mod command;
mod drives;
mod environment;
mod files;
mod hints;
mod paths;
mod program;
mod source_date;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rundos_dos::{Config, Driver, FileServices, Location, Services, ShellServices, SourceDate};
use rundos_roms::CodePage;

pub use self::drives::Drives;
use self::environment::Environment;
pub use self::files::Files;
use self::hints::Hints;
pub use self::paths::{base_directory, translate_paths};
pub use self::program::in_any_case;
use crate::Error;
use crate::build::{Arguments, Report, Tools};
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
    is_build: bool,
    report: Report,
}

pub fn configure(options: &Options, base: &Path) -> Result<(Config, Files), Error> {
    let page = options.dos.codepage;
    let mut launcher = Launcher::new(options, base)?;
    launcher.set_variables(&options.dos.variables)?;
    let (program, tail) = launcher.command(options)?;
    let keys = options.io.keys.as_deref().map(|script| rundos_pc::parse_key_script(script, page));
    let reads_screen = options.io.keys.is_some()
        || options.io.screen_text.is_some()
        || options.io.screenshot.is_some();
    let depfile =
        options.files.depfile.as_ref().map(|path| (base.join(path), launcher.tools(&program)));
    let files = FileServices {
        long_names: options.files.long_names || options.files.build,
        scratch_drive: launcher.drives.scratch_drive,
        shell_drive: Some(launcher.drives.shell_drive),
    };
    let response_prefix = launcher.response_prefix(options)?;
    let shell = ShellServices { errexit: options.dos.errexit, response_prefix };
    let (clock, epoch) = (options.machine.clock, source_date::source_date()?);
    let files_start = clock.unwrap_or_else(now);
    let real_start = clock.is_none().then_some(files_start);
    let source_date = epoch.map(|shown| SourceDate { shown, real_start });
    let config = Config {
        services: Services {
            files,
            memory: options.machine.memory_services(),
            shell,
            source_date,
            load_segment: options.dos.load_segment,
            no_sound: options.machine.no_sound,
        },
        cpu: options.machine.processor(),
        memory_kib: options.machine.memory,
        version: options.dos.dos_version,
        code_page: page,
        country: options.dos.country.unwrap_or(rundos_dos::Country::usual(page)),
        start: clock.or(epoch).unwrap_or(files_start),
        counted_clock: clock.or(epoch).is_some(),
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
    let hints = Hints::new(options, base);
    let files = Files::new(launcher.drives, launcher.report, hints, depfile, files_start);
    Ok((config, files))
}

fn now() -> u64 {
    let now = rundos_fs::time_zone().to_datetime(jiff::Timestamp::now());
    rundos_dos::time::since_epoch(now).unwrap_or(0)
}

/// Text from the command line in the code page. What is not UTF-8 is taken to be in it already.
pub fn encode(text: &OsStr, page: CodePage) -> Result<Vec<u8>, Error> {
    let Some(text) = text.to_str() else { return Ok(text.as_bytes().to_vec()) };
    rundos_dos::text::encode(text, page).map_err(|character| {
        let page = page.number();
        Error::usage(format!(
            "code page {page} has no {character:?} for {text:?}; try another --codepage"
        ))
    })
}

impl<'a> Launcher<'a> {
    fn new(options: &Options, base: &'a Path) -> Result<Self, Error> {
        let drives = Drives::mount(options, base)?;
        let mut launcher = Self {
            page: options.dos.codepage,
            base,
            environment: Environment::new(&drives.shell(), drives.temporary()),
            drives,
            directory: Location { drive: DRIVE_C, names: Vec::new() },
            is_build: options.files.build,
            report: Report::default(),
        };
        if !options.machine.no_sound {
            launcher.environment.set(b"BLASTER", rundos_pc::BLASTER.into());
        }
        launcher.enter_start(options)?;
        launcher.report.note_start(&launcher.drives, &launcher.directory);
        Ok(launcher)
    }

    fn arguments(&mut self) -> Arguments<'_> {
        Arguments::new(self.page, (self.base, &self.directory), &mut self.drives, &mut self.report)
    }

    fn tools(&mut self, program: &Location) -> Tools {
        let path = self.environment.path();
        let on_path = path.iter().filter_map(|text| self.follow(text)).map(|(at, _)| at);
        let mut directories: Vec<_> = on_path.chain([program.parent()]).collect();
        directories.retain(|directory| *directory != self.directory);
        Tools { program: program.clone(), directories }
    }

    fn set_variables(&mut self, given: &[OsString]) -> Result<(), Error> {
        for variable in given {
            let Some((name, value)) = environment::parse(variable, self.page)? else { continue };
            let value = match self.is_build {
                true => self.arguments().value(value.as_bytes())?,
                false => encode(&value, self.page)?,
            };
            self.environment.set(&name, value);
        }
        Ok(())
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
            line: self.page.upper(&line),
            image: std::fs::read(&path).map_err(|error| failure(&error))?,
            name,
        })
    }
}
