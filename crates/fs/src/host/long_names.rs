//! From host names, whether they exist or not, to 8.3 names, and back.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};

use rundos_roms::CodePage;
use unicode_normalization::UnicodeNormalization;

use super::tree::Tree;
use super::{names, stems};
use crate::{FsError, FsResult, MAX_LONG_NAME, ShortName, Spelling};

/// A long name as one name on the host.
fn host_name(long: &[u8], page: CodePage) -> FsResult<OsString> {
    let is_name = !matches!(long, b"" | b"." | b"..")
        && long.len() <= MAX_LONG_NAME
        && !long.iter().any(|byte| *byte < b' ' || b"/\\".contains(byte));
    if is_name { Ok(page.decode_all(long).into()) } else { Err(FsError::FileNotFound) }
}

/// The host name in the code page, if DOS could give it back to us.
fn spelled(host: &OsStr, page: CodePage) -> Option<Vec<u8>> {
    let text =
        host.to_str().filter(|text| !text.ends_with(['.', ' ']) && !text.starts_with(' '))?;
    let is_allowed = |byte: &u8| *byte >= b' ' && !b"\\\"*:<>?|".contains(byte);
    let long: Vec<u8> =
        text.nfc().map(|c| page.encode(c).filter(is_allowed)).collect::<Option<_>>()?;
    let base = long.split(|&byte| byte == b'.').next()?.to_ascii_uppercase();
    let is_device = ShortName::from_parts(&base, b"").is_some_and(|name| names::is_device(&name));
    (!is_device).then_some(long)
}

impl Tree {
    /// The entry that is spelled `host`, or else the only one that differs from it in letter case.
    pub fn entry_called(&mut self, parent: &Path, host: &OsStr) -> Option<(ShortName, OsString)> {
        let page = self.page;
        // A directory that cannot be listed may still have the name.
        self.try_refresh(parent).ok();
        if self.store.metadata(&parent.join(host)).is_ok() {
            self.listing(parent).add(host.to_owned(), page);
        }
        let listing = self.listing(parent);
        let found = match listing.dos_name(host, page) {
            Some(_) => host,
            None => listing.in_other_case(host)?,
        };
        Some((listing.dos_name(found, page)?, found.to_owned()))
    }

    fn meant(&self, long: &[u8]) -> FsResult<OsString> {
        let (host, build) = (host_name(long, self.page)?, self.store.workspace.build.as_ref());
        let expected = build.and_then(|build| build.stems.borrow().as_expected(&host, self.page));
        Ok(expected.unwrap_or(host))
    }

    /// An 8.3 name whose base the build knows means what it was given for, in any letter case.
    fn settled_name(&self, long: &[u8]) -> Option<ShortName> {
        let stems = self.store.workspace.build.as_ref()?.stems.borrow();
        let name = names::plain(&host_name(long, self.page).ok()?, self.page)?;
        stems.has_meaning(name).then_some(name)
    }

    pub fn short_name(&mut self, directory: &[ShortName], long: &[u8]) -> FsResult<ShortName> {
        if let Some(build) = &self.store.workspace.build {
            build.mentions.borrow_mut().note_asked_whole(long, self.page);
        }
        let (parent, host) = (self.directory(directory)?, self.meant(long)?);
        if let Some((name, _)) = self.entry_called(&parent, &host) {
            return Ok(name);
        }
        let settled = self.settled_name(long).ok_or(FsError::FileNotFound)?;
        self.child(parent, settled)?.found.and(Some(settled)).ok_or(FsError::FileNotFound)
    }

    pub fn reserve_name(&mut self, directory: &[ShortName], long: &[u8]) -> FsResult<ShortName> {
        let (parent, page) = (self.directory(directory)?, self.page);
        if let Some(name) = self.settled_name(long) {
            return Ok(name);
        }
        let host = self.meant(long)?;
        let plain = names::plain(&host, page);
        let is_short = plain.is_some_and(|name| name.dotted() == long);
        if let Some((name, _)) = self.entry_called(&parent, &host) {
            self.respelling = Some((name, parent.join(host)));
            return Ok(name);
        }
        match plain {
            Some(name) if is_short => Ok(name),
            _ => Ok(self.listing(&parent).reserve(&host, page)),
        }
    }

    pub fn long_name(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        let Some(name) = path.last() else { return Ok(Vec::new()) };
        let (place, _) = self.existing(path)?;
        Ok(spelled(place.host_name(), self.page).unwrap_or_else(|| name.dotted()))
    }

    pub fn host_spelling(&mut self, path: &[ShortName]) -> FsResult<Spelling> {
        let ((place, _), page) = (self.existing(path)?, self.page);
        let name = spelled(place.host_name(), page).ok_or(FsError::FileNotFound)?;
        // A directory that cannot be listed shows no twin.
        self.try_refresh(&place.parent).ok();
        let has_twin = names::plain(place.host_name(), page)
            .is_some_and(|plain| self.listing(&place.parent).was_contested(plain, page));
        Ok(Spelling { name, has_twin })
    }

    pub fn reserve_spelling(
        &mut self,
        directory: &[ShortName],
        Spelling { name, has_twin }: &Spelling,
    ) -> FsResult<ShortName> {
        let (parent, page) = (self.directory(directory)?, self.page);
        let host = host_name(name, page)?;
        Ok(match self.entry_called(&parent, &host) {
            Some((name, found)) if found == host || !has_twin => name,
            _ => self.listing(&parent).reserve(&host, page),
        })
    }

    /// The DOS path of a host path that need not exist. What the program creates there gets that
    /// path, and in a build other new files with its base get its stem.
    pub fn plan_path(&mut self, relative: &Path) -> FsResult<Vec<ShortName>> {
        let (mut at, mut path, page) = (PathBuf::new(), Vec::new(), self.page);
        for component in relative.components().filter(|part| *part != Component::CurDir) {
            let Component::Normal(given) = component else { return Err(FsError::PathNotFound) };
            let found = self.entry_called(&at, given);
            let (name, host) = match (self.exact_alias(&at, given), found) {
                (Some(alias), _) => (alias, given.to_owned()),
                (None, Some(found)) => found,
                (None, None) => (self.listing(&at).reserve(given, page), given.to_owned()),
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
        names::plain(host, page)?;
        if host.is_ascii() && !listing.has_twin(host, page) && !stems.borrow().has_alias(host, page)
        {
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
                let mut hosts = self.listing(parent).host_names();
                let aliased = hosts.find(|host| stems::usual_alias(host, page) == name);
                let path = aliased.map(|host| parent.join(host)).or(place.ok().map(|at| at.path));
                path.unwrap_or_else(|| parent.join(names::lower_case(name, page)))
            }
        }
    }
}
