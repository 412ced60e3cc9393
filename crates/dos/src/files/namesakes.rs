//! Naming a new entry after an existing one, so that a copy or a move keeps a long name.

use rundos_fs::{LetterCase, LongName, Lookup, ShortName, fill_template, has_wildcards};

use super::Location;
use super::names::is_mixed_case;
use super::path::split_last;
use super::resolve::{Naming, Purpose, Resolved};
use crate::DosResult;
use crate::runtime::Dos;

/// What a template makes of a name.
pub(super) enum Namesake {
    /// It follows DOS's rules, as if it had been typed.
    Typed(Vec<u8>),
    /// It needs this long name, and has or will have this 8.3 one.
    Kept(ShortName, LongName),
}

impl Dos<'_> {
    fn is_alias(&self, name: ShortName, long: &LongName) -> bool {
        ShortName::of_host(&long.text, self.machine.code_page()) != Some(name)
    }

    /// The long name of `source`, if it can and should go with it to `drive`.
    pub(super) fn name_to_carry(
        &mut self,
        source: &Location,
        drive: u8,
    ) -> DosResult<Option<LongName>> {
        let Some(long) = self.long_name_at(source)? else { return Ok(None) };
        // Letter case alone is no reason to give a floppy VFAT's records.
        let suits_image = long.is_valid()
            && long.case != LetterCase::Twin
            && (self.has_long_names() || self.is_alias(source.name(), &long));
        Ok((suits_image || self.volume(drive)?.disk_sectors == 0).then_some(long))
    }

    pub(super) fn namesake(
        &mut self,
        source: &Location,
        directory: &Location,
        template: &str,
    ) -> DosResult<Namesake> {
        let page = self.machine.code_page();
        let own = self.name_to_carry(source, directory.drive)?;
        let is_alias = own.as_ref().is_some_and(|own| self.is_alias(source.name(), own));
        let short = || page.decode_all(&source.name().dotted()).to_lowercase().into();
        let text =
            fill_template(template, &own.as_ref().map_or_else(short, |own| own.text.clone()));
        let has_case = |own: &LongName| {
            is_mixed_case(own.text.as_encoded_bytes()) && ShortName::of_host(&text, page).is_some()
        };
        let Some(own) = own.filter(|own| is_alias || own.text == text || has_case(own)) else {
            // Not every capital of a code page has its small letter there.
            let encode =
                |c: char| page.spell(c).or_else(|| c.to_uppercase().find_map(|c| page.spell(c)));
            return Ok(Namesake::Typed(
                text.to_string_lossy().chars().filter_map(encode).flatten().collect(),
            ));
        };
        let long = LongName { text, ..own };
        let name = self.on_drive(directory.drive, false, |d| {
            d.short_name(&directory.names, &long, Lookup::OrNew)
        })?;
        Ok(Namesake::Kept(name, long))
    }

    /// Where the shell's copy of `source` goes. The last name of `text` may be a template.
    pub(super) fn resolve_copy(
        &mut self,
        text: &[u8],
        naming: Naming,
        purpose: Purpose,
        source: &Location,
    ) -> DosResult<Resolved> {
        let page = self.machine.code_page();
        let (above, mut template) = split_last(text, page);
        let original = self.details_at(source)?.unwrap_or_default();
        // Each directory has its own aliases, so in `COPY %F OUT\%F` the second means the first.
        if ShortName::exact(template, page) == Some(source.name())
            && original.long.as_ref().is_some_and(|long| self.is_alias(source.name(), long))
        {
            template = b"*.*";
        }
        let mut path = if has_wildcards(template) {
            let directory =
                self.translate(&[above, b"*"].concat(), Naming::Short, Purpose::Search)?;
            let typed = page.decode_all(template);
            let cased = if naming == Naming::Long { typed } else { typed.to_lowercase() };
            match self.namesake(source, &directory.location.parent(), &cased)? {
                Namesake::Typed(name) => self.resolve(&[above, &name].concat(), naming, purpose)?,
                Namesake::Kept(name, long) => {
                    let mut path =
                        self.resolve(&[above, &name.dotted()].concat(), Naming::Short, purpose)?;
                    path.details.long = Some(long);
                    path
                }
            }
        } else {
            self.resolve(text, naming, purpose)?
        };
        path.details.mode = original.mode;
        if path.location.name() == source.name() {
            path.details.given = path.details.given.or(original.given);
        }
        Ok(path)
    }
}
