//! The changes to host directories that a build keeps to itself until it publishes them.
//!
//! They are filed by the directory's inode, because drives may overlap and links give a directory
//! several paths. Making or renaming a directory happens on the host at once, and is undone if the
//! build is not published.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::UNIX_EPOCH;

use cap_std::fs::{Metadata, MetadataExt};

use super::Inode;
use super::stems::stable_hash;
use super::temporaries::MAX_CLAIMS;
use crate::board::Board;
use crate::image::HeldBlocks;
use crate::site::{Labels, Site};

/// A directory's inode and a name in it.
pub type Key = (Inode, OsString);

/// What tells that somebody has changed a host file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Version {
    pub inode: Inode,
    /// The size and the time of anything but a directory.
    contents: Option<(u64, i64, i64)>,
}

impl Version {
    pub fn of(found: &Metadata) -> Self {
        let contents = (found.len(), found.mtime(), found.mtime_nsec());
        Self { inode: Inode::of(found), contents: (!found.is_dir()).then_some(contents) }
    }

    pub fn at(site: &Site) -> Option<Self> {
        site.entry().ok().as_ref().map(Self::of)
    }

    pub fn is_directory(&self) -> bool {
        self.contents.is_none()
    }
}

/// A file in the scratch directory.
#[derive(Clone)]
pub struct Private {
    pub site: Site,
    pub inode: Inode,
    /// It replaces no file, so its mode is one that the umask or a default ACL has yet to limit.
    pub is_new: bool,
    /// The program would have opened the file had it been there, and has only appended, as to a
    /// log. If another run has made it in the meantime, this one's text is added to it.
    pub joins: bool,
}

#[derive(Clone)]
pub enum Source {
    Private(Private),
    /// The host's file of another name.
    Moved(Key),
}

#[derive(Clone)]
pub struct Content {
    pub source: Source,
    /// Counts up through the run.
    pub order: u64,
}

#[derive(Clone)]
pub struct Change {
    /// `None` if the name is free.
    pub content: Option<Content>,
    /// What the host had under the name when the run first read or changed it.
    pub base: Option<Version>,
    /// The run never opened the name before it changed it.
    pub is_blind: bool,
    /// The base is another run's temporary file, which this one only hides with its own.
    pub hides_temporary: bool,
}

impl Change {
    pub fn private(&self) -> Option<&Private> {
        match &self.content.as_ref()?.source {
            Source::Private(private) => Some(private),
            Source::Moved(_) => None,
        }
    }

    pub fn origin(&self) -> Option<&Key> {
        match &self.content.as_ref()?.source {
            Source::Moved(origin) => Some(origin),
            Source::Private(_) => None,
        }
    }

    pub fn stop_joining(&mut self) {
        if let Some(Content { source: Source::Private(private), .. }) = &mut self.content {
            private.joins = false;
        }
    }

    pub fn removes_directory(&self) -> bool {
        self.content.is_none() && self.base.is_some_and(|base| base.is_directory())
    }
}

/// A build's mark on a directory that it works in. The host soon gives an inode to another one.
pub fn directory_mark(found: &Metadata) -> u64 {
    let born = found.created().ok().and_then(|at| at.into_std().duration_since(UNIX_EPOCH).ok());
    Inode::of(found).hash() ^ stable_hash(born.unwrap_or_default().as_nanos().to_le_bytes())
}

pub struct ChangedDirectory {
    pub site: Site,
    pub shown: PathBuf,
    pub changes: BTreeMap<OsString, Change>,
    /// Counts the changes to its names, which its change time on the host does not show.
    pub generation: u64,
    pub mark: u64,
}

/// What has happened on the host already.
pub enum Done {
    Made(Site),
    Renamed(Site, Site),
    Labelled(Labels),
}

#[derive(Default)]
pub struct Staging {
    pub directories: HashMap<Inode, ChangedDirectory>,
    /// What the run found when it opened a name, and the count of pauses then.
    seen: HashMap<Key, (Option<Version>, u64)>,
    /// The host files that the run has changed where they are, as by appending.
    touched: HashSet<Inode>,
    pub done: Vec<Done>,
    pub images: Vec<Rc<HeldBlocks>>,
    pub count: u64,
    pub pauses: u64,
    /// The files and directories that the run has marked as in use.
    marks: HashSet<u64>,
    /// Something has changed since the last attempt to publish.
    pub has_news: bool,
}

impl Staging {
    pub fn next(&mut self) -> u64 {
        self.count += 1;
        self.count
    }

    /// Tells other builds that this one uses something.
    pub fn mark(&mut self, board: &Board, subject: u64) {
        if self.marks.len() < MAX_CLAIMS && self.marks.insert(subject) {
            board.mark(subject);
        }
    }

    /// Takes the mark off each directory in which the run has nothing of its own left.
    pub fn leave_directories(&mut self, board: &Board) {
        for directory in self.directories.values().filter(|own| own.changes.is_empty()) {
            if self.marks.remove(&directory.mark) {
                board.unmark(directory.mark);
            }
        }
    }

    pub fn get(&self, (directory, name): &Key) -> Option<&Change> {
        self.directories.get(directory)?.changes.get(name)
    }

    /// The directory must be listed.
    pub fn site(&self, (directory, name): &Key) -> Site {
        self.directories[directory].site.join(name)
    }

    pub fn shown(&self, (directory, name): &Key) -> PathBuf {
        self.directories[directory].shown.join(name)
    }

    pub fn site_of(&self, source: &Source) -> Site {
        match source {
            Source::Private(private) => private.site.clone(),
            Source::Moved(origin) => self.site(origin),
        }
    }

    pub fn changes(&self) -> impl Iterator<Item = (Key, &Change)> {
        self.directories.iter().flat_map(|(&inode, directory)| {
            directory.changes.iter().map(move |(name, change)| ((inode, name.clone()), change))
        })
    }

    /// An output may rest on all that was read, so the first version counts, until a pause.
    pub fn note_seen(&mut self, key: Key, version: Option<Version>) {
        if let Some(version) = version.filter(|_| !self.seen.contains_key(&key)) {
            // The host may have given it the inode of a private file that is gone.
            self.touched.remove(&version.inode);
        }
        let seen = self.seen.entry(key).or_insert((version, self.pauses));
        if seen.0.is_none() || seen.1 < self.pauses {
            *seen = (version, self.pauses);
        }
    }

    pub fn note_published(&mut self, key: Key, version: Option<Version>) {
        self.seen.remove(&key);
        self.note_seen(key, version);
    }

    pub fn note_touched(&mut self, inode: Inode) {
        self.touched.insert(inode);
    }

    /// Whether nobody else has changed the host's entry between two looks at it.
    pub fn is_unchanged(&self, before: Option<Version>, now: Option<Version>) -> bool {
        let inode = |version: Option<Version>| version.map(|version| version.inode);
        before == now
            || inode(before) == inode(now)
                && inode(now).is_some_and(|own| self.touched.contains(&own))
    }

    /// Gives a name its content, or frees it, and returns what it had. The directory must be listed.
    pub fn stage(&mut self, key: &Key, content: Option<Content>) -> Option<Content> {
        let mut change = self.get(key).cloned().unwrap_or_else(|| {
            let now = Version::at(&self.site(key));
            // A file that the user has deleted during a pause may simply be made again.
            let seen =
                self.seen.get(key).filter(|&&(_, then)| now.is_some() || then == self.pauses);
            let base = seen.map_or(now, |&(version, _)| version);
            Change { content: None, base, is_blind: seen.is_none(), hides_temporary: false }
        });
        let old = std::mem::replace(&mut change.content, content);
        let is_as_on_host = match &change.content {
            Some(Content { source: Source::Moved(origin), .. }) => origin == key,
            Some(_) => false,
            // A file that has appeared since must not come into view in place of the one deleted.
            None => change.base.is_none() && (old.is_some() || self.site(key).entry().is_err()),
        };
        self.set(key, (!is_as_on_host).then_some(change));
        old
    }

    pub fn set(&mut self, (directory, name): &Key, change: Option<Change>) -> Option<Change> {
        self.has_news = true;
        let directory = self.directories.get_mut(directory)?;
        directory.generation += 1;
        match change {
            Some(change) => directory.changes.insert(name.clone(), change),
            None => directory.changes.remove(name),
        }
    }

    pub fn get_mut(&mut self, (directory, name): &Key) -> Option<&mut Change> {
        self.directories.get_mut(directory)?.changes.get_mut(name)
    }

    /// A name like that of `key` which neither the host nor the run uses.
    pub fn free_name(&self, key: &Key, suffix: &str) -> Key {
        let numbered = |number: u32| {
            let number = if number == 1 { String::new() } else { number.to_string() };
            (key.0, [&key.1, OsStr::new(suffix), number.as_ref()].into_iter().collect())
        };
        let is_free = |key: &Key| self.get(key).is_none() && self.site(key).entry().is_err();
        (1..).map(numbered).find(is_free).unwrap_or_else(|| key.clone())
    }

    /// Frees on the host a name that the run has freed. What has it stays until the run is published.
    pub fn make_way(&mut self, key: &Key) -> io::Result<()> {
        if self.get(key).is_none() {
            return Ok(());
        }
        let aside = self.free_name(key, ".rundos-old");
        match self.rename_on_host(&self.site(key), &self.site(&aside)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => {}
        }
        let change = self.set(key, None);
        self.set(&aside, change);
        self.seen.remove(key);
        for change in self.directories.values_mut().flat_map(|own| own.changes.values_mut()) {
            if let Some(Content { source: Source::Moved(origin), .. }) = &mut change.content
                && origin == key
            {
                *origin = aside.clone();
            }
        }
        Ok(())
    }

    /// Both sites must be canonical, but for their last names.
    pub fn rename_on_host(&mut self, from: &Site, to: &Site) -> io::Result<()> {
        if from.entry()?.is_dir() {
            // A path through an overlapping drive cannot be followed, so that directory is held open.
            for directory in self.directories.values_mut().filter(|own| {
                !Rc::ptr_eq(&own.site.root, &from.root) && own.site.path != Path::new("")
            }) {
                if let Ok(handle) = directory.site.directory() {
                    directory.site = Site { root: Rc::new(handle), path: PathBuf::new() };
                }
            }
        }
        from.rename(to)?;
        for directory in self.directories.values_mut() {
            if let Ok(rest) = directory.site.path.strip_prefix(&from.path)
                && Rc::ptr_eq(&directory.site.root, &from.root)
            {
                let depth = directory.site.path.components().count();
                let root = directory.shown.ancestors().nth(depth).unwrap_or(Path::new(""));
                let path: PathBuf = to.path.components().chain(rest.components()).collect();
                (directory.shown, directory.site) = (root.join(&path), to.at(path));
            }
        }
        self.done.push(Done::Renamed(from.clone(), to.clone()));
        self.has_news = true;
        Ok(())
    }

    /// Drops every change, and puts back what has happened on the host, as far as it still can be.
    pub fn roll_back(&mut self) {
        for done in std::mem::take(&mut self.done).into_iter().rev() {
            match done {
                Done::Labelled(labels) => labels.restore().ok(),
                Done::Made(site) => site.remove_directory().ok(),
                Done::Renamed(from, to) => self.rename_on_host(&to, &from).ok(),
            };
        }
        self.done.clear();
        self.has_news = false;
        for directory in self.directories.values_mut() {
            directory.generation += 1;
            directory.changes.clear();
        }
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        self.roll_back();
    }
}
