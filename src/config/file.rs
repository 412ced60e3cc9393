//! Reading a file of options.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Command;
use rundos_roms::CodePage;
use toml::de::{DeTable, DeValue};

use super::setting::{Setting, conflict, options};
use super::{CONFIG, Merger, values};
use crate::Error;

const MAX_SIZE: u64 = 1 << 20;
const MAX_NESTING: usize = 16;
const PROGRAM: &str = "program";

pub struct Program {
    /// Its name, and arguments that come before the user's.
    pub words: Vec<OsString>,
    /// The file starts with `#!`.
    pub is_command: bool,
}

pub struct File<'p> {
    path: &'p Path,
    text: String,
    /// Where relative paths start. A link to the file may be anywhere.
    pub directory: PathBuf,
}

impl<'p> File<'p> {
    fn read(path: &'p Path) -> Result<Self, Error> {
        let failure =
            |cause: &dyn Display| Error::usage(format!("--config {}: {cause}", path.display()));
        let mut bytes = Vec::new();
        let opened = std::fs::File::open(path).map_err(|error| failure(&error))?;
        opened.take(MAX_SIZE + 1).read_to_end(&mut bytes).map_err(|error| failure(&error))?;
        if bytes.len() as u64 > MAX_SIZE {
            return Err(failure(&"the file is too big: the limit is 1 MiB"));
        }
        let real = path
            .canonicalize()
            .or_else(|_| std::path::absolute(path))
            .map_err(|error| failure(&error))?;
        let text = rundos_dos::text::decode(&bytes, CodePage::default());
        let file = Self { path, text, directory: real.parent().unwrap_or(&real).to_owned() };
        if let Some(at) = file.text.find('\0') {
            return Err(file.error(at, "this is not text; UTF-16 needs a byte-order mark"));
        }
        // Nothing says which code page such a file has, and a wrong guess would name other files.
        let is_wide = bytes.starts_with(b"\xFF\xFE") || bytes.starts_with(b"\xFE\xFF");
        if !is_wide && str::from_utf8(&bytes).is_err() {
            let lines = file
                .text
                .split_inclusive('\n')
                .scan(0, |at, line| Some((std::mem::replace(at, *at + line.len()), line)));
            let mut doubtful =
                lines.filter(|(_, line)| !line.is_ascii() && !line.trim_start().starts_with('#'));
            if let Some((at, _)) = doubtful.next() {
                return Err(file.error(at, "this is not UTF-8; save the file as UTF-8 or UTF-16"));
            }
        }
        Ok(file)
    }

    /// `at` is an offset into the text.
    pub fn place(&self, at: usize) -> String {
        let line = self.text.bytes().take(at).filter(|&byte| byte == b'\n').count() + 1;
        format!("{}:{line}", self.path.display())
    }

    pub fn error(&self, at: usize, cause: impl Display) -> Error {
        Error::usage(format!("{}: {cause}", self.place(at)))
    }

    fn table(&self) -> Result<DeTable<'_>, Error> {
        DeTable::parse(&self.text).map(|table| table.into_inner()).map_err(|error| {
            let at = error.span().unwrap_or_default().start;
            let hint = if error.message().contains("escape") { values::BACKSLASH_HINT } else { "" };
            self.error(at, format!("{}{hint}", error.message().trim_end()))
        })
    }
}

fn unknown_key(parser: &mut Command, key: &str) -> String {
    let similar = parser
        .try_get_matches_from_mut([format!("--{key}")])
        .err()
        .and_then(|error| Some(error.get(clap::error::ContextKind::SuggestedArg)?.to_string()));
    let hint = similar.map(|name| format!("; did you mean '{}'?", name.trim_start_matches('-')));
    format!("unknown key '{key}'{}", hint.unwrap_or_default())
}

impl Merger<'_> {
    fn settings_of(
        &mut self,
        file: &File,
        key: &str,
        at: usize,
        value: &toml::Spanned<DeValue>,
    ) -> Result<Vec<Setting>, Error> {
        let Some(option) = options(self.parser).find(|option| option.get_long() == Some(key))
        else {
            return Err(file.error(at, unknown_key(self.parser, key)));
        };
        values::settings(file, option, key, value)
    }

    /// `depth` counts the files that have led to this one.
    pub(super) fn read_file(&mut self, path: &Path, depth: usize) -> Result<(), Error> {
        let file = File::read(path)?;
        self.files.extend(std::path::absolute(path));
        let table = file.table()?;
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let (mut own, mut program) = (Vec::<Setting>::new(), None);
        for (key, value) in entries {
            if key.get_ref() == PROGRAM {
                program = Some(values::program(&file, value)?);
                continue;
            }
            for setting in self.settings_of(&file, key.get_ref(), key.span().start, value)? {
                self.check(&setting)?;
                let mut given =
                    own.iter().filter(|other| !other.words.is_empty() && !setting.words.is_empty());
                if let Some(other) =
                    given.find(|other| conflict(self.parser, &setting.id, &other.id))
                {
                    return Err(setting
                        .error(format!("this cannot be used with {}", other.words[0].display())));
                }
                match setting.value.as_ref().filter(|_| setting.id == CONFIG) {
                    Some(_) if depth == MAX_NESTING => {
                        return Err(setting.error("the files name each other in a circle"));
                    }
                    Some(inner) => self.read_file(Path::new(inner), depth + 1)?,
                    None => own.push(setting),
                }
            }
        }
        self.settings.override_with(self.parser, own);
        let words = program
            .or(self.program.take().map(|earlier| earlier.words))
            .filter(|_| self.wants_program);
        self.program =
            words.map(|words| Program { words, is_command: file.text.starts_with("#!") });
        Ok(())
    }
}
