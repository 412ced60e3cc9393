//! Deleting and renaming all that matches a pattern, as FCB calls and server calls do.

use rundos_fs::{Attributes, Details, Entry, Kind, Pattern, Property, ShortName, starred};

use super::Location;
use super::namesakes::Namesake;
use crate::error::attempt;
use crate::runtime::Dos;
use crate::{DosError, DosResult};

impl Dos<'_> {
    /// What a search would show other than by its alias alone, taken before anything changes.
    pub(super) fn matches(
        &mut self,
        pattern: &Location,
        wanted: Attributes,
    ) -> DosResult<Vec<Entry>> {
        self.once(|dos| {
            dos.refuse_device(pattern, DosError::AccessDenied)?;
            let own = Pattern::without_aliases(pattern.name(), dos.machine.code_page());
            let (mut search, mut found) = dos.start_search(pattern, own, wanted)?;
            let mut entries = Vec::new();
            while let Some(entry) = found {
                entries.extend((!is_dots(entry.name)).then_some(entry));
                found = dos.continue_search(&mut search)?;
            }
            Ok(entries)
        })
    }

    /// Succeeds if anything was deleted. Directories are passed over, and so are read-only files
    /// unless `wanted` has that bit.
    pub(super) fn delete_all(
        &mut self,
        directory: &Location,
        entries: &[Entry],
        wanted: Attributes,
    ) -> DosResult<()> {
        let mut result = Err(DosError::FileNotFound);
        for entry in entries {
            let location = directory.child(entry.name);
            self.uncache(&location)?;
            let deleted = self.once(|dos| {
                attempt(dos.on_drive(location.drive, true, |drive| {
                    if entry.attributes.contains(Attributes::LABEL) {
                        return drive.set(&[], Property::Label(None));
                    }
                    if (entry.attributes & wanted).contains(Attributes::READ_ONLY)
                        && !entry.is_directory()
                    {
                        drive.set(&location.names, Property::Attributes(Attributes::ARCHIVE))?;
                    }
                    drive.remove(&location.names, Kind::File)
                }))
            })?;
            result = result.or(deleted);
        }
        Ok(result?)
    }

    /// A `?` in the new name keeps the old name's character. The first failure ends it.
    pub(super) fn rename_all(
        &mut self,
        pattern: &Location,
        template: &Location,
        wanted: Attributes,
    ) -> DosResult<()> {
        let entries = self.matches(pattern, wanted)?;
        if entries.is_empty() {
            return Err(DosError::FileNotFound.into());
        }
        let new = template.name();
        for entry in entries {
            let keep = |at: usize| if new.0[at] == b'?' { entry.name } else { new }.0[at];
            let name = ShortName(std::array::from_fn(keep));
            let (from, directory) = (pattern.parent().child(entry.name), template.parent());
            self.uncache(&from)?;
            self.once(|dos| {
                if entry.attributes.contains(Attributes::LABEL) {
                    return dos.on_drive(directory.drive, true, |drive| {
                        drive.set(&[], Property::Label(Some(name)))
                    });
                }
                let text = dos.machine.code_page().decode_all(&starred(new)).to_lowercase();
                let namesake = new.has_wildcards().then(|| dos.namesake(&from, &directory, &text));
                let (name, long) = match namesake.transpose()? {
                    Some(Namesake::Kept(name, long)) => (name, Some(long)),
                    _ => (name, None),
                };
                dos.rename_location(
                    &from,
                    &directory.child(name),
                    &Details { long, ..Details::default() },
                )
            })?;
        }
        Ok(())
    }
}

pub(super) fn is_dots(name: ShortName) -> bool {
    name == ShortName::DOT || name == ShortName::DOT_DOT
}
