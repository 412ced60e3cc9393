//! Finds host files by DOS path, reading as few directories as a live view allows.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, Instant};

use cap_std::fs::{Dir, Metadata, MetadataExt};
use rundos_roms::CodePage;

use super::listing::Listing;
use super::names;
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
}

impl Stamp {
    fn is_recent(&self) -> bool {
        let tick = if self.changed.subsec_nanos() == 0 { 2000 } else { 20 };
        now().abs_diff(self.changed) < Duration::from_millis(tick)
    }
}

struct Scan {
    stamp: Stamp,
    /// Someone else may have made a change that the stamp does not show.
    doubtful: bool,
    due: Instant,
}

#[derive(Default)]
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
    pub root: Dir,
    pub page: CodePage,
    pub notices: Notices,
    location: PathBuf,
    directories: HashMap<OsString, Directory>,
}

/// The root's own path is empty.
pub fn or_dot(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

impl Tree {
    pub fn new(location: &Path, page: CodePage) -> io::Result<Self> {
        let root = Dir::open_ambient_dir(location, cap_std::ambient_authority())?;
        let (notices, directories) = Default::default();
        Ok(Self { root, page, notices, location: location.to_owned(), directories })
    }

    pub fn set_code_page(&mut self, page: CodePage) {
        if std::mem::replace(&mut self.page, page) != page {
            self.directories.clear();
        }
    }

    /// `path` as the user would write it.
    pub fn shown(&self, path: &Path) -> PathBuf {
        if self.location == Path::new(".") { or_dot(path).into() } else { self.location.join(path) }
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
        self.directories.entry(directory.into()).or_default()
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
        match self.locate(path) {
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

    /// As `locate`, for something that must exist.
    pub fn existing(&mut self, path: &[ShortName]) -> FsResult<(Place, Metadata)> {
        let mut place = self.locate(path)?;
        let metadata = place.found.take().ok_or(FsError::FileNotFound)?;
        Ok((place, metadata))
    }

    fn child(&mut self, parent: PathBuf, name: ShortName) -> FsResult<Place> {
        if !name.is_valid() {
            return Err(FsError::FileNotFound);
        }
        if let Some(place) = self.listed(&parent, name)? {
            return Ok(place);
        }
        let page = self.page;
        let lower = names::lower_case(name, page);
        let plain = names::plain(OsStr::new(&lower), page) == Some(name);
        let scanned = self.directory_state(&parent).scan.is_some();
        let mut certain = false;
        if scanned || !lower.is_ascii() {
            certain = self.refresh(&parent)?;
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
            self.refresh(&parent)?;
            if let Some(place) = self.listed(&parent, name)? {
                return Ok(place);
            }
        }
        let path =
            parent.join(self.listing(&parent).former_host_name(name).unwrap_or(lower.as_ref()));
        Ok(Place { path, parent, found: None })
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

    /// The metadata of `path`, or of its target if it is a link.
    pub fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        let metadata = self.root.symlink_metadata(or_dot(path))?;
        if metadata.is_symlink() { self.root.metadata(path) } else { Ok(metadata) }
    }

    fn inspect(&self, path: &Path) -> FsResult<Option<Metadata>> {
        match self.metadata(path) {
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
        let is_root = directory.as_os_str().is_empty();
        let metadata = if is_root { self.root.dir_metadata() } else { self.metadata(directory) }?;
        let changed = Duration::new(metadata.ctime().max(0) as u64, metadata.ctime_nsec() as u32);
        Ok(Stamp { inode: metadata.ino(), changed })
    }

    /// Reads the directory if it may have changed. Returns whether the listing is sure to be whole.
    pub fn refresh(&mut self, directory: &Path) -> FsResult<bool> {
        self.try_refresh(directory).map_err(|error| match self.error(directory, &error) {
            FsError::FileNotFound => FsError::PathNotFound,
            other => other,
        })
    }

    fn try_refresh(&mut self, directory: &Path) -> io::Result<bool> {
        let stamp = self.stamp(directory)?;
        let Directory { listing, scan } = self.directory_state(directory);
        if let Some(scan) = scan.as_ref().filter(|scan| scan.stamp == stamp)
            && (!scan.doubtful || listing.len() > SMALL && Instant::now() < scan.due)
        {
            return Ok(!scan.doubtful);
        }
        log::debug!("reading {}", self.shown(directory).display());
        let (started, doubtful, page) = (Instant::now(), stamp.is_recent(), self.page);
        let entries = self.root.read_dir(or_dot(directory))?;
        let hosts = entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<_>>()?;
        let Directory { listing, scan } = self.directory_state(directory);
        listing.update(hosts, page);
        if scan.is_none() {
            listing.sort();
        }
        *scan = Some(Scan { stamp, doubtful, due: started + started.elapsed() * PATIENCE });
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

    pub fn dos_path(&mut self, relative: &Path) -> FsResult<Vec<ShortName>> {
        let (mut directory, mut path, page) = (PathBuf::new(), Vec::new(), self.page);
        for component in relative.components().filter(|part| *part != Component::CurDir) {
            let Component::Normal(host) = component else { return Err(FsError::PathNotFound) };
            if let Some(name) = names::plain(host, page) {
                self.child(directory.clone(), name)?;
            }
            if self.listing(&directory).dos_name(host, page).is_none() {
                self.refresh(&directory)?;
            }
            path.push(self.listing(&directory).dos_name(host, page).ok_or(FsError::FileNotFound)?);
            directory.push(host);
        }
        Ok(path)
    }
}

impl Place {
    pub fn host_name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }
}
