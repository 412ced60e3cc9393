//! One use of an option, and how later ones override earlier ones.

use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, Id};

use crate::Error;
use crate::build::anchor_variable;

/// The fields for `--build` and `--env`.
const BUILD: &str = "build";
const VARIABLES: &str = "variables";

pub struct Setting {
    pub id: Id,
    pub value: Option<OsString>,
    /// As clap is to get it. A flag that a file turns off has none.
    pub words: Vec<OsString>,
    /// The line of a file, or the variable. The command line needs no name.
    pub origin: Option<String>,
    /// That of the file.
    pub directory: Option<PathBuf>,
}

fn definition<'p>(parser: &'p Command, id: &Id) -> Option<&'p Arg> {
    parser.get_arguments().find(|option| option.get_id() == id)
}

/// The options of a run, which the help and the version are not.
pub fn options(parser: &Command) -> impl Iterator<Item = &Arg> {
    parser.get_arguments().filter(|option| {
        !option.is_positional()
            && !matches!(option.get_action(), ArgAction::Help | ArgAction::Version)
    })
}

pub fn is_repeatable(option: &Arg) -> bool {
    matches!(option.get_action(), ArgAction::Append)
}

/// Whether values have the form `NAME=PATH`, as those of `--drive` do.
pub fn assigns_path(option: &Arg) -> bool {
    option.get_value_names().unwrap_or_default().iter().any(|name| name.contains("=PATH"))
}

pub fn split_at_equals(text: &[u8]) -> (&[u8], Option<&[u8]>) {
    let mut parts = text.splitn(2, |&byte| byte == b'=');
    (parts.next().unwrap_or_default(), parts.next())
}

pub fn conflict(parser: &Command, one: &Id, other: &Id) -> bool {
    let bars = |one, other| {
        let barred = definition(parser, one).map(|own| parser.get_arg_conflicts_with(own));
        barred.is_some_and(|barred| barred.iter().any(|option| option.get_id() == other))
    };
    bars(one, other) || bars(other, one)
}

impl Setting {
    /// Takes an option off the front of `words`, if a known one is there.
    pub fn take(parser: &Command, words: &mut &[OsString], origin: Option<&str>) -> Option<Self> {
        let (option, attached) = match words.first()?.as_bytes() {
            [b'-', b'-', long @ ..] => {
                let (name, value) = split_at_equals(long);
                let is_it =
                    |option: &&Arg| option.get_long().is_some_and(|own| own.as_bytes() == name);
                (options(parser).find(is_it)?, value)
            }
            [b'-', letter, value @ ..] => {
                let option =
                    options(parser).find(|option| option.get_short() == Some((*letter).into()));
                (option?, (!value.is_empty()).then(|| value.strip_prefix(b"=").unwrap_or(value)))
            }
            _ => return None,
        };
        let has_own_word = attached.is_none()
            && option.get_action().takes_values()
            && !option.is_require_equals_set();
        let (own, rest) = words.split_at_checked(1 + usize::from(has_own_word))?;
        *words = rest;
        Some(Self {
            id: option.get_id().clone(),
            value: attached.map(|value| OsStr::from_bytes(value).into()).or(own.get(1).cloned()),
            words: own.to_vec(),
            origin: origin.map(str::to_owned),
            directory: None,
        })
    }

    pub fn error(&self, cause: impl Display) -> Error {
        Error::usage(format!("{}: {cause}", self.origin.as_deref().unwrap_or("the command line")))
    }

    /// The drive or port of a `NAME=PATH`.
    fn subject(&self) -> Option<Vec<u8>> {
        let name = split_at_equals(self.value.as_ref()?.as_bytes()).0;
        Some(name.strip_suffix(b":").unwrap_or(name).to_ascii_uppercase())
    }

    /// Options that may be repeated add up, unless both are for one drive or port.
    fn replaces(&self, earlier: &Self, parser: &Command) -> bool {
        match definition(parser, &self.id).filter(|_| self.id == earlier.id) {
            Some(option) if is_repeatable(option) => {
                // The disks of one drive are a list.
                assigns_path(option)
                    && self.id != "next_disks"
                    && self.subject() == earlier.subject()
            }
            Some(_) => true,
            None => conflict(parser, &self.id, &earlier.id),
        }
    }
}

#[derive(Default)]
pub struct Settings(Vec<Setting>);

impl Settings {
    pub fn iter(&self) -> impl Iterator<Item = &Setting> {
        self.0.iter().filter(|setting| !setting.words.is_empty())
    }

    /// Adds the settings of one source, and drops the earlier ones that cannot stand beside them.
    pub fn override_with(&mut self, parser: &Command, later: Vec<Setting>) {
        self.0.retain(|earlier| {
            let mut counting =
                later.iter().filter(|own| !own.words.is_empty() || own.id == earlier.id);
            !counting.any(|own| own.replaces(earlier, parser))
        });
        self.0.extend(later);
    }

    /// Whether an option such as `-c` leaves no place for a program.
    pub fn bars_program(&self, parser: &Command) -> bool {
        let program = parser.get_positionals().map(Arg::get_id).next();
        program.is_some_and(|program| self.iter().any(|own| conflict(parser, &own.id, program)))
    }

    pub fn words(&self) -> Vec<OsString> {
        let is_build = self.iter().any(|setting| setting.id == BUILD);
        let words = |setting: &Setting| match (&setting.value, &setting.directory) {
            // Only then may a variable hold host paths.
            (Some(value), Some(directory)) if is_build && setting.id == VARIABLES => {
                vec!["--env".into(), anchor_variable(value, directory)]
            }
            _ => setting.words.clone(),
        };
        self.iter().flat_map(words).collect()
    }
}
