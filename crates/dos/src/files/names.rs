//! From one name in a path to the 8.3 name that it means.
//!
//! DOS cuts `report2024.txt` to REPORT20.TXT and refuses `in.txt.out`. On a host, both are ordinary
//! names. So a file that has exactly that name comes first.

use rundos_fs::{Details, LongName, Lookup, ShortName, has_wildcards};

use super::Location;
use super::path::{dos_name, not_found};
use super::resolve::Purpose;
use crate::DosResult;
use crate::error::attempt;
use crate::runtime::Dos;

/// A name that lost characters on its way to 8.3.
pub(super) struct Cut {
    pub location: Location,
    pub given: Vec<u8>,
}

/// What the 8.3 names of a path do not say.
#[derive(Default)]
pub(super) struct Trail {
    pub cuts: Vec<Cut>,
    /// What the last name is to be called if it is made.
    pub long: Option<LongName>,
}

/// Dots and blanks at the end of a long name do not count.
pub(super) fn trimmed(name: &[u8]) -> &[u8] {
    let padding = name.iter().rev().take_while(|byte| b". ".contains(byte)).count();
    &name[..name.len() - padding]
}

/// A host may have both `Makefile` and `makefile`, and then the first needs its exact spelling.
pub(super) fn is_mixed_case(name: &[u8]) -> bool {
    name.iter().any(u8::is_ascii_uppercase) && name.iter().any(u8::is_ascii_lowercase)
}

/// Programs pass names as they were in an FCB: `NAME    .EXT`.
fn unpadded(component: &[u8]) -> Vec<u8> {
    let parts = component.splitn(2, |&byte| byte == b'.').map(<[u8]>::trim_ascii_end);
    trimmed(&parts.collect::<Vec<_>>().join(&b'.')).to_vec()
}

impl Dos<'_> {
    pub(super) fn has_long_names(&self) -> bool {
        self.config().services.files.long_names
    }

    /// In a call from before long names. `purpose` is `None` for a directory on the way.
    pub(super) fn classic_name(
        &mut self,
        directory: &Location,
        component: &[u8],
        purpose: Option<Purpose>,
        trail: &mut Trail,
    ) -> DosResult<ShortName> {
        let page = self.machine.code_page();
        let by_dos = dos_name(component, purpose.is_some(), page);
        let is_short = ShortName::exact(component, page).is_some();
        if has_wildcards(component) || is_short && !is_mixed_case(&page.masked(component)) {
            return Ok(by_dos?);
        }
        let is_device = by_dos.is_ok_and(|name| self.device_named(name).is_some());
        if !(is_device && is_short)
            && let Some(name) = self.existing_name(directory, component)?
        {
            return Ok(name);
        }
        let (bare, given) = (unpadded(component), component.trim_ascii_end());
        if by_dos.is_ok() && ShortName::exact(&bare, page).is_some() {
            return Ok(by_dos?);
        }
        if given != component
            && let Some(name) = self.existing_name(directory, given)?
        {
            return Ok(name);
        }
        let keeps_long = self.has_long_names() && purpose.is_some_and(Purpose::makes);
        if keeps_long && !is_device && self.is_long_name(given) && !given.starts_with(b" ") {
            return self.new_name(directory, given, trail);
        }
        let name = by_dos?;
        if !is_device && name.dotted().len() < bare.len() {
            let location = self.machine.mounted_place(directory.child(name));
            trail.cuts.push(Cut { location, given: given.to_vec() });
        }
        Ok(name)
    }

    /// In functions 71xxh, which cut nothing.
    pub(super) fn long_component(
        &mut self,
        directory: &Location,
        component: &[u8],
        purpose: Option<Purpose>,
        trail: &mut Trail,
    ) -> DosResult<ShortName> {
        let (name, makes) = (trimmed(component), purpose.is_some_and(Purpose::makes));
        // A host may have a name that ends in a dot, though we make none.
        if name != component
            && let Some(short) = self.existing_name(directory, component)?
        {
            return Ok(short);
        }
        if let Some(short) = ShortName::exact(name, self.machine.code_page()) {
            // A new name keeps its letter case, which takes a long name.
            let keeps_case = makes && short.dotted() != name;
            if self.device_named(short).is_some() {
                return Ok(short);
            } else if !keeps_case {
                // Of host names that differ only in case, the one in lower case has the plain name.
                let may_be_twin =
                    self.machine.code_page().masked(name).iter().any(u8::is_ascii_uppercase);
                let twin = if may_be_twin { self.existing_name(directory, name)? } else { None };
                return Ok(twin.unwrap_or(short));
            }
        }
        if makes && self.is_long_name(name) {
            return self.new_name(directory, name, trail);
        }
        Ok(self.existing_name(directory, name)?.ok_or(not_found(purpose.is_some()))?)
    }

    /// Whether a file may be given this name.
    pub(super) fn is_long_name(&self, name: &[u8]) -> bool {
        !name.iter().any(|&byte| byte < b' ') && self.typed(name).is_valid()
    }

    pub(super) fn typed(&self, name: &[u8]) -> LongName {
        LongName::typed(name, self.machine.code_page())
    }

    /// `directory` is as the program sees it.
    fn look_up(
        &mut self,
        directory: &Location,
        long: &LongName,
        lookup: Lookup,
    ) -> DosResult<ShortName> {
        let place = self.machine.mounted_place(directory.clone());
        self.on_drive(place.drive, false, |drive| drive.short_name(&place.names, long, lookup))
    }

    fn existing_name(&mut self, directory: &Location, long: &[u8]) -> DosResult<Option<ShortName>> {
        Ok(attempt(self.look_up(directory, &self.typed(long), Lookup::Existing))?.ok())
    }

    /// The 8.3 name under which to make something that is called `long`.
    pub(super) fn new_name(
        &mut self,
        directory: &Location,
        long: &[u8],
        trail: &mut Trail,
    ) -> DosResult<ShortName> {
        let long = trail.long.insert(self.typed(long));
        self.look_up(directory, long, Lookup::OrNew)
    }

    /// `None` if there is no such entry.
    pub(super) fn details_at(&mut self, location: &Location) -> DosResult<Option<Details>> {
        Ok(attempt(self.on_drive(location.drive, false, |d| d.details(&location.names)))?.ok())
    }

    pub(super) fn long_name_at(&mut self, location: &Location) -> DosResult<Option<LongName>> {
        Ok(self.details_at(location)?.and_then(|details| details.long))
    }

    /// The name to show. It is the 8.3 name where the code page cannot spell another.
    pub(super) fn spelled_name_at(&mut self, location: &Location) -> DosResult<Option<Vec<u8>>> {
        Ok(self.long_name_at(location)?.and_then(|long| long.spelled(self.machine.code_page())))
    }
}
