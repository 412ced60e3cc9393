//! Names that are no 8.3 names. DOS calls take them as the user wrote them, but give back aliases.

use std::sync::Arc;

use rundos_dos::DosError;
use rundos_fs::Attributes;

use super::{Dos, Found};
use crate::failure::{Failure, Result};
use crate::{paths, wildcards};

impl Dos<'_, '_, '_> {
    /// The name that the drive has for an existing file.
    pub fn long_name(&mut self, path: &[u8]) -> Result<Option<Vec<u8>>> {
        Ok(self.guest.long_name(path)?)
    }

    /// The name that the drive has for a file, if the last name of `path` is only its alias.
    pub fn name_behind_alias(&mut self, path: &[u8]) -> Result<Option<Vec<u8>>> {
        let Some(long) = self.long_name(path)? else { return Ok(None) };
        Ok((self.upper(&long)? != self.upper(paths::name(path))?).then_some(long))
    }

    /// Whether the last name is no 8.3 name, and is just what an existing file is called.
    pub fn is_exact(&mut self, path: &[u8]) -> Result<bool> {
        let name = paths::name(path);
        let long = if paths::is_short(name) { None } else { self.long_name(path)? };
        long.map_or(Ok(false), |long| Ok(self.upper(&long)? == self.upper(name)?))
    }

    /// The name to show for a file that a search in the directory of `pattern` has found.
    pub fn shown_name(&mut self, pattern: &[u8], found: &Found) -> Result<Vec<u8>> {
        let wanted = self.services().long_names && !found.is_link();
        let path = paths::beside(pattern, found.name());
        let long = match wanted {
            true if self.keeps_host_spellings() => self.long_name(&path)?,
            true => self.name_behind_alias(&path)?,
            false => None,
        };
        Ok(long.unwrap_or_else(|| found.name().to_vec()))
    }

    pub fn keeps_host_spellings(&self) -> bool {
        self.services().long_names
    }

    /// Whether a new file is to be spelled as in `path`. A name with a capital in its extension is
    /// in the manner of DOS, and gets the drive's usual case.
    fn keeps_case(&self, path: &[u8]) -> bool {
        let name = paths::name(path);
        self.services().long_names
            && name.iter().any(u8::is_ascii_lowercase)
            && !paths::split_extension(name).1.iter().any(u8::is_ascii_uppercase)
    }

    /// AX for a call that gives a file the name `path`: the classic function, or its 71xxh form.
    pub(super) fn naming_function(&self, function: u8, path: &[u8]) -> u16 {
        const LONG_NAMES: u8 = 0x71;
        u16::from_be_bytes(if self.keeps_case(path) {
            [LONG_NAMES, function]
        } else {
            [function, 0]
        })
    }

    /// The true name, but with the last name as written wherever DOS would change it. Only then
    /// can the call that gets it keep a long name, or refuse to destroy what a cut one means.
    pub fn full_name(&mut self, path: &[u8]) -> Result<Vec<u8>> {
        let (directory, name) = paths::split(path);
        if path.ends_with(b"\\") {
            return Err(Failure::Dos(DosError::PathNotFound));
        }
        if !self.services().exact_names || paths::is_short(name) && !wildcards::occur_in(name) {
            let full = self.true_name(path)?;
            let is_respelled = self.keeps_case(path) && !paths::is_device(&full);
            return Ok(if is_respelled { paths::beside(&full, name) } else { full });
        }
        Ok(paths::join(&self.true_name(directory)?, name))
    }

    /// The one spelling of a full name by which files can be told apart.
    pub fn identity(&mut self, full_name: &[u8]) -> Result<Vec<u8>> {
        let name = paths::name(full_name);
        let is_settled = paths::is_device(full_name)
            || wildcards::occur_in(name)
            || match paths::is_short(name) {
                true => !self.keeps_case(full_name),
                false => self.services().long_names && !self.is_exact(full_name)?,
            };
        if is_settled { Ok(full_name.to_vec()) } else { self.true_name(full_name) }
    }

    /// The path that `pattern` makes of the name of the file `source`.
    pub fn derived_name(&mut self, pattern: &[u8], source: &[u8]) -> Result<Vec<u8>> {
        let own = if paths::is_device(source) { &source[3..] } else { paths::name(source) };
        let short = wildcards::fill(pattern, own);
        if !wildcards::occur_in(pattern) {
            return Ok(short);
        }
        let is_alias = self.name_behind_alias(source)?.is_some();
        // An 8.3 name that needs an alias is that of a device, such as `aux.c`.
        if let Some(long) =
            self.long_name(source)?.filter(|long| !is_alias || !paths::is_short(long))
        {
            let path = wildcards::fill(pattern, &long);
            if self.services().long_names || self.is_exact(&path)? {
                return Ok(path);
            }
        }
        // Aliases are given out directory by directory.
        match self.name_behind_alias(&short)?.filter(|_| is_alias) {
            Some(other) => Err(Failure::Message(format!(
                "{} stands for another file, {}; try --long-names",
                self.shown(&short)?,
                self.shown(&other)?
            ))),
            None => Ok(short),
        }
    }

    /// As `derived_name`, for a file to be made. An 8.3 name that passes whole from one host
    /// directory to another is not the user's typing, so it keeps its letter case.
    pub fn target_name(&mut self, pattern: &[u8], source: &[u8]) -> Result<Vec<u8>> {
        if self.keeps_host_spellings()
            && wildcards::occur_in(pattern)
            && !paths::is_device(source)
            && let Some(spelling) = self.guest.host_spelling(source)?
            && paths::is_short(&spelling.name)
            && paths::name(&wildcards::fill(pattern, &spelling.name)) == spelling.name
            && let Some(name) = self.guest.reserve_spelling(pattern, &spelling)?
        {
            return Ok(paths::beside(pattern, &name.dotted()));
        }
        self.derived_name(pattern, source)
    }

    /// The matches of `search` whose own names fit the last name of `pattern`.
    fn find_fitting(
        &mut self,
        search: &[u8],
        pattern: &[u8],
        also: Attributes,
    ) -> Result<Arc<[Found]>> {
        let found = self.find_all(search, also)?;
        let pattern = self.upper(paths::name(pattern))?;
        let dos_decides = !self.services().long_names && paths::is_short(&pattern);
        self.once(|dos| {
            let mut fitting = Vec::new();
            for file in found.iter() {
                let path = paths::beside(search, file.name());
                let long = if file.is_link() { None } else { dos.name_behind_alias(&path)? };
                let short_fits = wildcards::matches(&pattern, file.name());
                let fits = match long {
                    Some(long) => {
                        wildcards::matches(&pattern, &dos.upper(&long)?)
                            || short_fits && pattern.contains(&b'~')
                    }
                    None => short_fits || dos_decides,
                };
                fitting.extend(fits.then_some(*file));
            }
            Ok(fitting.into())
        })
    }

    /// As `find_all`, but where long names are on, wildcards go by them.
    pub fn find_named(&mut self, pattern: &[u8], also: Attributes) -> Result<Arc<[Found]>> {
        let name = paths::name(pattern);
        if self.services().long_names && wildcards::occur_in(name) && name != b"*.*" {
            self.find_fitting(&paths::beside(pattern, b"*.*"), pattern, also)
        } else {
            self.find_all(pattern, also)
        }
    }

    pub fn exists(&mut self, pattern: &[u8], also: Attributes) -> Result<bool> {
        if self.services().long_names && wildcards::occur_in(pattern) {
            return Ok(!self.find_named(pattern, also)?.is_empty());
        }
        Ok(self.find_first(pattern, also)?.is_some())
    }

    /// The name of a host file that `pattern` takes only because DOS ignores what follows a star.
    pub fn unnamed_match(&mut self, pattern: &[u8], also: Attributes) -> Result<Option<String>> {
        if self.services().long_names || !wildcards::has_text_after_star(paths::name(pattern)) {
            return Ok(None);
        }
        let found = self.find_strictly(pattern, also)?;
        let wanted = self.upper(paths::name(pattern))?;
        self.once(|dos| {
            let misfits = found.iter().filter(|file| !wildcards::matches(&wanted, file.name()));
            for file in misfits.filter(|file| !file.is_link()) {
                if let Some(own) = dos.guest.host_spelling(&paths::beside(pattern, file.name()))?
                    && !wildcards::matches(&wanted, &dos.upper(&own.name)?)
                {
                    return dos.shown(&own.name).map(Some);
                }
            }
            Ok(None)
        })
    }

    pub fn refuse_unnamed_matches(&mut self, pattern: &[u8], also: Attributes) -> Result<()> {
        let Some(file) = self.unnamed_match(pattern, also)? else { return Ok(()) };
        Err(Failure::Message(format!(
            "Refused {}: DOS ignores what follows a *, so it would take {file}; try --long-names",
            self.shown(paths::name(pattern))?
        )))
    }

    /// For a command that destroys what it finds: `*.DOC` does not take `A.DOCX` for its alias,
    /// nor `*.HTML` take `A.HTM` because DOS cuts the pattern.
    pub fn find_strictly(&mut self, pattern: &[u8], also: Attributes) -> Result<Arc<[Found]>> {
        let services = self.services();
        if services.exact_names && !services.long_names && wildcards::occur_in(pattern) {
            self.find_fitting(pattern, pattern, also)
        } else {
            self.find_named(pattern, also)
        }
    }
}
