//! From host names, whether they exist or not, to 8.3 names, and back.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};

use super::tree::{Place, Tree};
use super::{names, stems};
use crate::long_name::folded;
use crate::{Details, FsError, FsResult, LetterCase, LongName, Lookup, ShortName};

impl Tree {
    /// The entry that is spelled `host`, or else the only one that differs from it in letter case.
    pub fn entry_called(&mut self, parent: &Path, host: &OsStr) -> Option<(ShortName, OsString)> {
        let page = self.page;
        // A directory that cannot be listed may still have the name.
        self.try_refresh(parent).ok();
        if !self.is_omitted(parent, host) && self.store.metadata(&parent.join(host)).is_ok() {
            self.listing(parent).add(host.to_owned(), page);
        }
        let listing = self.listing(parent);
        let found = match listing.dos_name(host, page) {
            Some(_) => host,
            None => listing.in_other_case(host, page)?,
        };
        Some((listing.dos_name(found, page)?, found.to_owned()))
    }

    /// `long` as one name on the host.
    fn meant(&self, long: &LongName) -> FsResult<OsString> {
        let bytes = long.text.as_encoded_bytes();
        if matches!(bytes, b"" | b"." | b"..") || bytes.iter().any(|byte| b"/\0".contains(byte)) {
            return Err(FsError::FileNotFound);
        }
        let build = self.store.workspace.build.as_ref().filter(|_| long.case == LetterCase::Typed);
        let expected =
            build.and_then(|build| build.stems.borrow().as_expected(&long.text, self.page));
        Ok(expected.unwrap_or_else(|| long.text.clone()))
    }

    /// An 8.3 name whose base the build knows means what it was given for, in any letter case.
    fn settled_name(&self, long: &LongName) -> Option<ShortName> {
        let stems = self.store.workspace.build.as_ref()?.stems.borrow();
        let name = ShortName::of_host(&long.text, self.page)?;
        (long.case == LetterCase::Typed && stems.has_meaning(name)).then_some(name)
    }

    pub fn short_name(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        let (page, settled) = (self.page, self.settled_name(long));
        if let Some(build) =
            self.store.workspace.build.as_ref().filter(|_| long.case == LetterCase::Typed)
        {
            build
                .mentions
                .borrow_mut()
                .note_asked_whole(&long.spelled(page).unwrap_or_default(), page);
        }
        let (parent, host) = (self.directory(directory)?, self.meant(long)?);
        let found = self.entry_called(&parent, &host);
        let found = found.filter(|(_, own)| long.case != LetterCase::Twin || *own == host);
        match (lookup, found, settled) {
            (Lookup::OrNew, _, Some(name)) | (_, Some((name, _)), _) => Ok(name),
            (Lookup::OrNew, ..) => Ok(self.listing(&parent).reserve(&host, page)),
            (_, _, Some(name)) => {
                self.child(parent, name)?.found.and(Some(name)).ok_or(FsError::FileNotFound)
            }
            _ => Err(FsError::FileNotFound),
        }
    }

    pub fn long_name(&mut self, place: &Place) -> LongName {
        // A directory that cannot be listed shows no twin.
        self.try_refresh(&place.parent).ok();
        let has_twin = self.listing(&place.parent).has_twin(place.host_name());
        let case = if has_twin { LetterCase::Twin } else { LetterCase::Stored };
        LongName { text: place.host_name().into(), case }
    }

    /// As `locate`, for an entry that may be made with these details.
    pub fn locate_new(&mut self, path: &[ShortName], details: &Details) -> FsResult<Place> {
        let Place { parent, path: usual, found } = self.locate(path)?;
        let long = details
            .long
            .as_ref()
            .filter(|long| found.is_none() && self.settled_name(long).is_none());
        let Some((long, &name)) = long.zip(path.last()) else {
            return Ok(Place { parent, path: usual, found });
        };
        let (host, page) = (self.meant(long)?, self.page);
        let found = self.inspect(&parent.join(&host))?;
        if found.is_none() {
            self.listing(&parent).bind(name, &host, page);
        }
        Ok(Place { path: parent.join(host), parent, found })
    }

    /// The place of an entry whose name changes only in letter case.
    pub fn respelled(&self, entry: &Place, long: &LongName) -> FsResult<Place> {
        let host = self.meant(&LongName::stored(&long.text))?;
        let [old, new] = [entry.host_name(), &host].map(|name| name.to_str().map(folded));
        let place =
            Place { parent: entry.parent.clone(), path: entry.parent.join(host), found: None };
        if old == new { Ok(place) } else { Err(FsError::Exists) }
    }

    /// The DOS path of a host path that need not exist. What the program creates there gets that
    /// path, and in a build other new files with its base get its stem.
    pub fn plan_path(&mut self, relative: &Path) -> FsResult<Vec<ShortName>> {
        let (mut at, mut path, page) = (PathBuf::new(), Vec::new(), self.page);
        for component in relative.components().filter(|part| *part != Component::CurDir) {
            let Component::Normal(given) = component else { return Err(FsError::PathNotFound) };
            self.admit(&at, given);
            let found = self.entry_called(&at, given);
            let (name, host) = match (self.exact_alias(&at, given), found) {
                (Some(alias), _) => (alias, given.to_owned()),
                (None, Some(found)) => found,
                (None, None) => {
                    let name = self.listing(&at).reserve(given, page);
                    self.listing(&at).promise(name, given);
                    (name, given.to_owned())
                }
            };
            path.push(name);
            at.push(host);
        }
        if let (Some(&name), Some(stem)) = (path.last(), at.file_stem())
            && !self.store.metadata(&at).is_ok_and(|found| found.is_dir())
        {
            self.store.workspace.expect_stem(name, stem);
        }
        Ok(path)
    }

    /// `foo.c` beside `Foo.c` is an 8.3 name, but `FOO.OBJ` could be either's output. So in a
    /// build both stems go by their aliases. So does one with accents, which tools mangle.
    fn exact_alias(&mut self, parent: &Path, host: &OsStr) -> Option<ShortName> {
        let (stems, page) = (self.store.workspace.build.as_ref()?.stems.clone(), self.page);
        let listing = self.listing(parent);
        ShortName::of_host(host, page)?;
        if host.is_ascii() && !listing.has_twin(host) && !stems.borrow().has_alias(host, page) {
            return None;
        }
        let is_free = |name| listing.host_name(name).is_none_or(|holder| holder == host);
        let alias = stems.borrow_mut().alias(host, page, is_free);
        listing.promise(alias, host);
        Some(alias)
    }

    /// Where `name` is or would be. A build's alias counts too, since debug information has those.
    pub fn probable_path(&mut self, parent: &Path, name: ShortName) -> PathBuf {
        let page = self.page;
        match self.child(parent.to_owned(), name) {
            Ok(place) if place.found.is_some() => place.path,
            place => {
                let hosts =
                    stems::has_form_of_alias(name).then(|| self.listing(parent).host_names());
                let aliased =
                    hosts.into_iter().flatten().find(|host| stems::usual_alias(host, page) == name);
                let path = aliased.map(|host| parent.join(host)).or(place.ok().map(|at| at.path));
                path.unwrap_or_else(|| parent.join(names::lower_case(name, page)))
            }
        }
    }
}
