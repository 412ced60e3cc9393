//! Finds host files by DOS path, reading as few directories as a live view allows.

use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use cap_std::fs::{Metadata, MetadataExt};
use rundos_roms::CodePage;

use super::listing::Listing;
use super::names;
use super::store::Store;
use super::time::now;
use crate::notices::Notices;
use crate::{FsError, FsResult, ShortName};

/// Symbolic links can make a tree endless.
const MAX_DIRECTORIES: usize = 100_000;
/// A directory this small is simply read again whenever there is doubt.
const SMALL: usize = 100;
/// A larger one is, once this many times the cost of reading it has passed.
const PATIENCE: u32 = 20;

/// Changes whenever a directory's names do, except within one tick of the host's file clock.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    inode: u64,
    changed: Duration,
    generation: u64,
}

impl Stamp {
    /// A file system with coarse times, such as FAT, may keep them in another zone than ours.
    fn is_recent(&self, known_for: Duration) -> bool {
        match self.changed.subsec_nanos() {
            0 => known_for < Duration::from_secs(2),
            _ => now().abs_diff(self.changed) < Duration::from_millis(20),
        }
    }
}

struct Scan {
    stamp: Stamp,
    first_seen: Instant,
    /// Someone else may have made a change that the stamp does not show.
    doubtful: bool,
    due: Instant,
}

struct Directory {
    /// Before the first scan, only the names that were looked up.
    listing: Listing,
    scan: Option<Scan>,
}

/// A DOS path on the host.
pub struct Place {
    pub parent: PathBuf,
    /// Where the file is or would be created, from the root.
    pub path: PathBuf,
    /// Of a regular file or a directory, with links followed.
    pub found: Option<Metadata>,
}

pub struct Tree {
    pub store: Store,
    pub page: CodePage,
    pub notices: Notices,
    /// The only dot names that are there, on a drive that omits the others.
    admitted: Option<HashSet<PathBuf>>,
    directories: HashMap<OsString, Directory>,
}

impl Tree {
    pub fn new(store: Store, page: CodePage, omits_dot_names: bool) -> Self {
        let (notices, directories) = Default::default();
        Self { store, page, notices, admitted: omits_dot_names.then(HashSet::new), directories }
    }

    pub fn is_omitted(&self, parent: &Path, host: &OsStr) -> bool {
        names::is_dot_name(host)
            && self.admitted.as_ref().is_some_and(|known| !known.contains(&parent.join(host)))
    }

    /// The user has given this name.
    pub fn admit(&mut self, parent: &Path, host: &OsStr) {
        self.admitted.iter_mut().for_each(|known| _ = known.insert(parent.join(host)));
    }

    pub fn set_code_page(&mut self, page: CodePage) {
        if std::mem::replace(&mut self.page, page) != page {
            self.directories.clear();
        }
    }

    /// `path` as the user would write it.
    pub fn shown(&self, path: &Path) -> PathBuf {
        self.store.shown(path)
    }

    pub fn error(&self, path: &Path, error: &io::Error) -> FsError {
        self.notices.translate(&self.shown(path), error)
    }

    pub fn listing(&mut self, directory: &Path) -> &mut Listing {
        &mut self.directory_state(directory).listing
    }

    fn directory_state(&mut self, directory: &Path) -> &mut Directory {
        if self.directories.len() > MAX_DIRECTORIES {
            self.directories.clear();
        }
        self.directories.entry(directory.into()).or_insert_with(|| {
            let stems = self.store.workspace.build.as_ref().map(|build| build.stems.clone());
            Directory { listing: Listing::new(stems), scan: None }
        })
    }

    /// Where `path` was when last seen. Makes no system call.
    pub fn remembered(&self, path: &[ShortName]) -> Option<PathBuf> {
        let mut host = PathBuf::with_capacity(64);
        for &name in path {
            host.push(self.directories.get(host.as_os_str())?.listing.host_name(name)?);
        }
        Some(host)
    }

    pub fn directory(&mut self, path: &[ShortName]) -> FsResult<PathBuf> {
        if path.is_empty() {
            return Ok(PathBuf::new());
        }
        match self.locate_to_read(path) {
            Ok(Place { path, found: Some(metadata), .. }) if metadata.is_dir() => Ok(path),
            Err(error @ (FsError::Io | FsError::TooManyOpen)) => Err(error),
            _ => Err(FsError::PathNotFound),
        }
    }

    pub fn locate(&mut self, path: &[ShortName]) -> FsResult<Place> {
        let (&name, above) = path.split_last().ok_or(FsError::AccessDenied)?;
        if let Some(parent) = self.remembered(above)
            && let Ok(place) = self.child(parent, name)
        {
            return Ok(place);
        }
        let parent = self.directory(above)?;
        self.child(parent, name)
    }

    /// As `locate`, where a guess at a name that the program has cut can destroy nothing.
    pub fn locate_to_read(&mut self, path: &[ShortName]) -> FsResult<Place> {
        let place = self.locate(path)?;
        let name = path.last().filter(|_| place.found.is_none());
        Ok(name.and_then(|&name| self.uncut(&place.parent, name)).unwrap_or(place))
    }

    /// As `locate`, for something that must exist.
    pub fn existing(&mut self, path: &[ShortName]) -> FsResult<(Place, Metadata)> {
        let mut place = self.locate(path)?;
        let metadata = place.found.take().ok_or(FsError::FileNotFound)?;
        Ok((place, metadata))
    }

    pub fn child(&mut self, parent: PathBuf, name: ShortName) -> FsResult<Place> {
        if !name.is_valid_in(self.page) {
            return Err(FsError::FileNotFound);
        }
        if let Some(place) = self.listed(&parent, name)? {
            return Ok(place);
        }
        let page = self.page;
        let lower = names::lower_case(name, page);
        let plain = ShortName::of_host(OsStr::new(&lower), page) == Some(name);
        let scanned = self.directory_state(&parent).scan.is_some();
        let mut certain = false;
        if scanned || !lower.is_ascii() {
            certain = self.refresh_if_allowed(&parent)?;
            if let Some(place) = self.listed(&parent, name)? {
                return Ok(place);
            }
        }
        // A name with a blank is listed under an alias, yet the program that made it can open it.
        if !certain || !plain {
            for spelling in [&lower, &names::upper_case(name, page)] {
                let path = parent.join(spelling);
                if let found @ Some(_) = self.inspect(&path)? {
                    if plain {
                        self.listing(&parent).add(spelling.into(), page);
                    }
                    return Ok(Place { parent, path, found });
                }
            }
        }
        if !scanned && !certain {
            self.refresh_if_allowed(&parent)?;
            if let Some(place) = self.listed(&parent, name)? {
                return Ok(place);
            }
        }
        let Some(host) = self.listing(&parent).new_host_name(name, page) else {
            return Ok(Place { path: parent.join(lower), parent, found: None });
        };
        // It can be there under another DOS name.
        let path = parent.join(host);
        Ok(Place { found: self.inspect(&path)?, path, parent })
    }

    /// A directory that cannot be listed may yet be entered and written.
    fn refresh_if_allowed(&mut self, directory: &Path) -> FsResult<bool> {
        match self.refresh(directory) {
            Err(FsError::AccessDenied) => Ok(false),
            result => result,
        }
    }

    fn listed(&mut self, parent: &Path, name: ShortName) -> FsResult<Option<Place>> {
        let Some(host) = self.listing(parent).host_name(name) else { return Ok(None) };
        let path = parent.join(host);
        let found = self.inspect(&path)?;
        if found.is_none() {
            self.listing(parent).remove(name);
        }
        Ok(found.is_some().then(|| Place { parent: parent.to_owned(), path, found }))
    }

    pub fn inspect(&self, path: &Path) -> FsResult<Option<Metadata>> {
        if path.parent().zip(path.file_name()).is_some_and(|(at, host)| self.is_omitted(at, host)) {
            return Ok(None);
        }
        match self.store.metadata(path) {
            Ok(metadata) if metadata.is_file() || metadata.is_dir() => Ok(Some(metadata)),
            Ok(_) => Err(self.refuse_special(path)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(self.error(path, &error)),
        }
    }

    pub fn refuse_special(&self, path: &Path) -> FsError {
        let text = "a FIFO, socket or device cannot be opened on a drive; pipe the data instead";
        self.notices.add(&self.shown(path), text);
        FsError::AccessDenied
    }

    fn stamp(&self, directory: &Path) -> io::Result<Stamp> {
        let metadata = self.store.metadata(directory)?;
        let changed = Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
        Ok(Stamp { inode: metadata.ino(), changed, generation: self.store.generation(directory) })
    }

    /// Reads the directory if it may have changed. Returns whether the listing is sure to be whole.
    pub fn refresh(&mut self, directory: &Path) -> FsResult<bool> {
        self.try_refresh(directory).map_err(|error| match self.error(directory, &error) {
            FsError::FileNotFound => FsError::PathNotFound,
            other => other,
        })
    }

    pub fn try_refresh(&mut self, directory: &Path) -> io::Result<bool> {
        let stamp = self.stamp(directory)?;
        let Directory { listing, scan } = self.directory_state(directory);
        let same = scan.as_ref().filter(|scan| scan.stamp == stamp);
        if let Some(scan) = same
            && (!scan.doubtful || listing.len() > SMALL && Instant::now() < scan.due)
        {
            return Ok(!scan.doubtful);
        }
        let started = Instant::now();
        let first_seen = same.map_or(started, |scan| scan.first_seen);
        let (doubtful, page) = (stamp.is_recent(started - first_seen), self.page);
        log::debug!("reading {}", self.shown(directory).display());
        let mut hosts = self.store.names(directory)?;
        hosts.retain(|host| !self.is_omitted(directory, host));
        let Directory { listing, scan } = self.directory_state(directory);
        listing.update(hosts, page);
        if scan.is_none() {
            listing.sort();
        }
        let due = started + started.elapsed() * PATIENCE;
        *scan = Some(Scan { stamp, first_seen, doubtful, due });
        Ok(true)
    }

    /// Runs a change of our own to `directory`, which then need not be read again. The caller
    /// brings the listing up to date.
    pub fn change<T>(&mut self, directory: &Path, change: impl FnOnce(&mut Self) -> T) -> T {
        let known = self.directory_state(directory).scan.as_ref().map(|scan| scan.stamp);
        let current = known.is_some() && known == self.stamp(directory).ok();
        let result = change(self);
        if current
            && let Ok(stamp) = self.stamp(directory)
            && let Some(scan) = &mut self.directory_state(directory).scan
        {
            (scan.stamp, scan.doubtful) = (stamp, true);
        }
        result
    }

    pub fn note_created(&mut self, place: &Place) {
        let page = self.page;
        self.listing(&place.parent).add(place.host_name().into(), page);
    }

    pub fn note_removed(&mut self, place: &Place) {
        let page = self.page;
        self.listing(&place.parent).vacate(place.host_name(), page);
        self.directories.remove(place.path.as_os_str());
    }
}

impl Place {
    pub fn host_name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }
}
