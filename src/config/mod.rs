//! Options from RUNDOS_OPTIONS, from files and from the command line, merged into one list of words.
//!
//! Nothing here knows an option by name unless it must: what there is, and what each takes, is read
//! from clap's definition, and clap parses the result.

mod file;
mod setting;
mod values;

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use clap::error::ErrorKind;
use clap::{ArgMatches, Command};

use self::file::Program;
use self::setting::{Setting, Settings};
use crate::Error;

pub const VARIABLE: &str = "RUNDOS_OPTIONS";
/// The name of the option, and of its key in a file.
const CONFIG: &str = "config";

pub enum Refusal {
    /// What clap has to say, which may be the help.
    Usage(clap::Error),
    Settings(Error),
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Settings(error)
    }
}

/// The first paragraph of clap's message, which is the one that names the cause.
pub fn cause(error: &clap::Error) -> String {
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines().take_while(|line| !line.is_empty());
    lines.map(str::trim).collect::<Vec<_>>().join(" ")
}

/// Collects the settings, each source overriding those before it.
struct Merger<'a> {
    /// It takes no program name before the words.
    parser: &'a mut Command,
    /// Where the relative path of a file on the command line starts.
    base: &'a Path,
    settings: Settings,
    /// Those that have been read, by absolute paths.
    files: Vec<PathBuf>,
    wants_program: bool,
    program: Option<Program>,
}

impl<'a> Merger<'a> {
    fn new(parser: &'a mut Command, base: &'a Path) -> Self {
        let (settings, files) = Default::default();
        Self { parser, base, settings, files, wants_program: true, program: None }
    }

    /// A setting from a file or the variable is tried alone, so that a fault has its place named.
    fn check(&mut self, setting: &Setting) -> Result<(), Error> {
        match self.parser.try_get_matches_from_mut(&setting.words) {
            Err(error) if error.kind() != ErrorKind::MissingRequiredArgument => {
                Err(setting.error(cause(&error)))
            }
            _ => Ok(()),
        }
    }

    /// Takes the options off the front of `words`, reading the files among them. Returns the others.
    fn take_options(
        &mut self,
        words: &mut &[OsString],
        origin: Option<&str>,
    ) -> Result<Vec<Setting>, Error> {
        let mut others = Vec::new();
        while let Some(setting) = Setting::take(self.parser, words, origin) {
            if let Some(path) = setting.value.as_ref().filter(|_| setting.id == CONFIG) {
                self.read_file(&self.base.join(path), 0)?;
                // All that follows the name of a command belongs to it.
                if self.program.as_ref().is_some_and(|own| own.is_command) {
                    break;
                }
            } else {
                others.push(setting);
            }
        }
        Ok(others)
    }

    fn take_variable(&mut self, text: &OsStr) -> Result<(), Error> {
        let failure = |cause: &str| Error::usage(format!("{VARIABLE}: {cause}"));
        let words =
            shlex::bytes::split(text.as_bytes()).ok_or_else(|| failure("a quote is not closed"))?;
        let words: Vec<_> = words.into_iter().map(OsString::from_vec).collect();
        let mut rest = &words[..];
        self.wants_program = false;
        let settings = self.take_options(&mut rest, Some(VARIABLE))?;
        self.wants_program = true;
        if let Some(word) = rest.first() {
            return Err(failure(&format!("'{}' is no option of rundos", word.display())));
        }
        settings.iter().try_for_each(|setting| self.check(setting))?;
        self.settings.override_with(self.parser, settings);
        Ok(())
    }

    /// The words for clap. `rest` is what followed the options on the command line.
    fn words(&self, rest: &[OsString]) -> Vec<OsString> {
        let files = self.files.iter().flat_map(|file| [format!("--{CONFIG}").into(), file.into()]);
        let mut words: Vec<OsString> = files.chain(self.settings.words()).collect();
        let Some(program) =
            self.program.as_ref().filter(|_| !self.settings.bars_program(self.parser))
        else {
            return [words, rest.to_vec()].concat();
        };
        let arguments = match rest.split_first() {
            _ if program.is_command => rest,
            Some((first, arguments)) if first == "--" => arguments,
            // The help, or a mistyped option.
            Some((first, _)) if first.as_bytes().starts_with(b"--") => {
                return [words, rest.to_vec()].concat();
            }
            _ => rest,
        };
        words.push("--".into());
        [&words, &program.words, arguments].concat()
    }

    fn finish(mut self, given: Vec<Setting>, rest: &[OsString]) -> Result<ArgMatches, Refusal> {
        self.settings.override_with(self.parser, given);
        let words = self.words(rest);
        self.parser.try_get_matches_from_mut(words).map_err(|error| self.blame(error))
    }

    /// Names the file or the variable if what it has is the cause of an error.
    fn blame(&mut self, error: clap::Error) -> Refusal {
        let is_alike =
            |own: clap::Error| own.kind() == error.kind() && cause(&own) == cause(&error);
        let mut stored = self.settings.iter().filter(|setting| setting.origin.is_some());
        match stored.find(|setting| {
            self.parser.try_get_matches_from_mut(&setting.words).is_err_and(is_alike)
        }) {
            Some(setting) => setting.error(cause(&error)).into(),
            None => Refusal::Usage(error),
        }
    }
}

/// Parses `words`, on top of the files that they name and the options in `variable`.
pub fn parse(
    parser: &mut Command,
    variable: Option<&OsStr>,
    mut words: &[OsString],
    base: &Path,
) -> Result<ArgMatches, Refusal> {
    let mut merger = Merger::new(parser, base);
    variable.map_or(Ok(()), |text| merger.take_variable(text))?;
    let given = merger.take_options(&mut words, None)?;
    merger.finish(given, words)
}

/// Parses `options` on top of the files that they name, for a program that is already chosen.
pub fn parse_with_program(
    parser: &mut Command,
    mut options: &[OsString],
    program: &[OsString],
    base: &Path,
) -> Result<ArgMatches, Refusal> {
    let mut merger = Merger { wants_program: false, ..Merger::new(parser, base) };
    let given = merger.take_options(&mut options, None)?;
    merger.finish(given, &[options, &["--".into()], program].concat())
}
