//! Changes that a build keeps to itself.

use std::cell::RefCell;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;

use cap_std::fs::Metadata;
use rustix::fs::{Access, AtFlags, accessat};
use rustix::io::Errno;

use super::{Layer, Store};
use crate::board::Turn;
use crate::host::Inode;
use crate::host::publish::is_temporary;
use crate::host::staging::{
    Change, ChangedDirectory, Content, Done, Key, Private, Source, Staging, Version, directory_mark,
};

use crate::scratch::LITTER_PREFIX;
use crate::site::{Labels, NEW_FILE, Site, set_mode};

pub struct Staged<'a> {
    pub store: &'a Store,
    pub staging: &'a RefCell<Staging>,
}

fn key_of(site: &Site) -> io::Result<Key> {
    Ok((Inode::of(&site.parent().metadata()?), site.name().to_owned()))
}

/// Tells the program now what the host would tell it without a build.
fn check_changeable(site: &Site) -> io::Result<()> {
    let wanted = Access::WRITE_OK | Access::EXEC_OK;
    match accessat(site.parent().directory()?, ".", wanted, AtFlags::EACCESS) {
        Err(error @ (Errno::ACCESS | Errno::ROFS)) => Err(error.into()),
        _ => Ok(()),
    }
}

impl Staged<'_> {
    fn is_empty(&self) -> bool {
        self.staging.borrow().directories.is_empty()
    }

    pub fn change_at(&self, site: &Site) -> Option<Change> {
        let key = Some(site).filter(|_| !self.is_empty()).and_then(|site| key_of(site).ok())?;
        self.staging.borrow().get(&key).cloned()
    }

    fn directory<T>(&self, site: &Site, look: impl FnOnce(&ChangedDirectory) -> T) -> Option<T> {
        let found = Some(site).filter(|_| !self.is_empty())?.metadata().ok()?;
        self.staging.borrow().directories.get(&Inode::of(&found)).map(look)
    }

    pub fn generation(&self, directory: &Site) -> Option<u64> {
        self.directory(directory, |directory| directory.generation)
    }

    /// Where `site` leads if it is a link that the run has left alone.
    fn target(&self, site: Site) -> io::Result<Site> {
        if self.store.is_link(&site.path) { site.canonical() } else { Ok(site) }
    }

    pub fn is_exposed(&self, site: Site) -> bool {
        let change = self.target(site).ok().and_then(|site| self.change_at(&site));
        change.is_none_or(|change| change.private().is_none())
    }

    pub fn note_opened(&self, site: Site, found: Option<&Metadata>) {
        if let Ok(key) = self.target(site).and_then(|site| key_of(&site))
            && let staging = &mut self.staging.borrow_mut()
            && staging.get(&key).is_none()
        {
            staging.note_seen(key, found.map(Version::of));
        }
    }

    pub fn keep_labels(&self, site: Site) -> io::Result<()> {
        if self.is_exposed(site.clone()) {
            let (site, _) = self.resolve(site)?;
            let staging = &mut self.staging.borrow_mut();

            staging.done.push(Done::Labelled(Labels::of(site)?));
            staging.has_news = true;
        }
        Ok(())
    }

    pub fn stop_joining(&self, site: &Site) {
        if let Ok(key) = key_of(site) {
            self.staging.borrow_mut().get_mut(&key).map(Change::stop_joining);
        }
    }

    /// Lists the directory of a name that is about to change.
    fn enter(&self, site: &Site) -> io::Result<Key> {
        let key = key_of(site)?;
        let staging = &mut self.staging.borrow_mut();
        let known = staging.directories.get(&key.0);
        // The host may have given the inode of a directory that is gone to this one.
        if known.is_none_or(|known| known.changes.is_empty()) {
            let (site, generation) =
                (site.parent().canonical()?, known.map_or(0, |own| own.generation));
            let shown = self.store.shown(&site.path.join("x")).with_file_name("");
            let (changes, mark) = (Default::default(), directory_mark(&site.entry()?));
            staging
                .directories
                .insert(key.0, ChangedDirectory { site, shown, changes, generation, mark });
            staging.mark(&self.store.workspace.board(), mark);
        }
        Ok(key)
    }

    /// Returns what the name had.
    fn stage(&self, site: &Site, content: Option<Content>) -> io::Result<Option<Content>> {
        let key = self.enter(site)?;
        let staging = &mut self.staging.borrow_mut();
        if content.is_some() && staging.get(&key).is_some_and(Change::removes_directory) {
            staging.make_way(&key)?;
        }
        let old = staging.stage(&key, content);
        let is_temporary = |base: Version| is_temporary(&self.store.workspace, &key, base.inode);
        if let Some(change) = staging.get_mut(&key).filter(|change| change.private().is_some()) {
            change.hides_temporary |= change.is_blind && change.base.is_some_and(is_temporary);
        }
        Ok(old)
    }

    /// Gives a name to the file that `make` makes in the scratch directory.
    fn stage_new(
        &self,
        site: &Site,
        is_new: bool,
        joins: bool,
        make: impl FnOnce(&Site) -> io::Result<File>,
    ) -> io::Result<File> {
        let order = self.staging.borrow_mut().next();
        let own = self.store.workspace.scratch.site()?.join(order.to_string());
        let file = make(&own)?;
        let inode = Inode::of(&Metadata::from_file(&file)?);
        let private = Private { site: own, inode, is_new, joins };
        self.stage(site, Some(Content { source: Source::Private(private), order })).map(|_| file)
    }

    fn check_free(&self, site: &Site) -> io::Result<()> {
        let is_taken = match (self.change_at(site), site.entry()) {
            (Some(change), _) => change.content.is_some(),
            (None, Err(error)) if error.kind() != ErrorKind::NotFound => return Err(error),
            (None, found) => found.is_ok(),
        };
        if is_taken { Err(Errno::EXIST.into()) } else { Ok(()) }
    }
}

impl Layer for Staged<'_> {
    fn resolve(&self, site: Site) -> io::Result<(Site, Option<Turn>)> {
        if self.is_empty() || site.name().is_empty() {
            return Ok((site, None));
        }
        let target = self.target(site.clone())?;
        let Some(change) = self.change_at(&target) else { return Ok((site, None)) };
        Ok((self.staging.borrow().site_of(&change.content.ok_or(Errno::NOENT)?.source), None))
    }

    fn amend_listing(&self, directory: &Site, names: &mut Vec<OsString>) {
        names.retain(|name| !name.as_bytes().starts_with(LITTER_PREFIX.as_bytes()));
        self.directory(directory, |ChangedDirectory { changes, .. }| {
            names.retain(|name| !changes.contains_key(name));
            let own = changes.iter().filter(|(_, change)| change.content.is_some());
            names.extend(own.map(|(name, _)| name.clone()));
        });
    }

    fn create(&self, site: Site, joins: bool) -> io::Result<File> {
        self.check_free(&site)?;
        let joins = joins && self.change_at(&site).is_none();
        self.stage_new(&site, true, joins, |own| {
            own.create(NEW_FILE).inspect(|file| set_mode(file, NEW_FILE))
        })
    }

    fn make_private(&self, site: Site, model: &File, keeps_contents: bool) -> io::Result<()> {
        let make = |own: &Site| match keeps_contents {
            true => own.create_copy(model),
            false => own.create_like(model),
        };
        self.stage_new(&self.target(site)?, false, false, make).map(drop)
    }

    fn remove_file(&self, site: Site) -> io::Result<()> {
        if self.change_at(&site).is_none() {
            check_changeable(&site)?;
        }
        match self.stage(&site, None)? {
            Some(Content { source: Source::Private(private), .. }) => private.site.remove(),
            _ => Ok(()),
        }
    }

    fn create_directory(&self, site: Site) -> io::Result<()> {
        self.check_free(&site)?;
        let key = self.enter(&site)?;
        let staging = &mut self.staging.borrow_mut();
        if staging.get(&key).is_some_and(Change::removes_directory) {
            staging.set(&key, None);
            return Ok(());
        }
        staging.make_way(&key)?;
        let site = staging.site(&key);
        site.root.create_dir(&site.path)?;
        staging.note_published(key, Version::at(&site));
        staging.done.push(Done::Made(site));
        staging.has_news = true;
        Ok(())
    }

    fn remove_directory(&self, site: Site) -> io::Result<()> {
        if !site.entry()?.is_dir() {
            return Err(Errno::NOTDIR.into());
        }
        if !self.store.names(&site.path)?.is_empty() {
            return Err(Errno::NOTEMPTY.into());
        }
        check_changeable(&site)?;
        let key = self.enter(&site)?;
        let staging = &mut self.staging.borrow_mut();
        staging.note_published(key.clone(), Version::at(&site));
        staging.stage(&key, None);
        Ok(())
    }

    fn rename(&self, from: Site, to: Site) -> io::Result<()> {
        self.check_free(&to)?;
        let (source, target) = (self.enter(&from)?, self.enter(&to)?);
        let content = match self.change_at(&from) {
            Some(mut change) => {
                change.stop_joining();
                change.content.ok_or(Errno::NOENT)?
            }
            None if from.entry()?.is_file() => {
                check_changeable(&from)?;
                Content { source: Source::Moved(source), order: self.staging.borrow_mut().next() }
            }
            None => {
                let staging = &mut self.staging.borrow_mut();
                staging.make_way(&target)?;
                let [from, to] = [from, to]
                    .map(|site| Ok::<_, io::Error>(site.parent().canonical()?.join(site.name())));
                let to = to?;
                staging.rename_on_host(&from?, &to)?;
                staging.note_published(source, None);
                staging.note_published(target, Version::at(&to));
                return Ok(());
            }
        };
        self.stage(&to, Some(content))?;
        self.stage(&from, None).map(drop)
    }
}
