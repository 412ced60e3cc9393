//! Opening and creating host files.

use std::cell::Cell;
use std::fs::File;
use std::io;
use std::path::Path;

use cap_std::fs::{Metadata, OpenOptionsExt};

use super::attributes::is_read_only;
use super::cache::{Descriptor, Inode};
use super::file::HostFile;
use super::line_ends::{self, LineEnds};
use super::tree::{Place, or_dot};
use super::{HostDrive, entry_of};
use crate::locks;
use crate::sharing::Claim;
use crate::{
    Access, Attributes, FsError, FsResult, IfExists, MAX_FILE_SIZE, OpenOptions, Opened, Sharing,
    ShortName,
};

/// How often to look again when another process takes or frees a name first.
const RACES: usize = 4;

/// Should a FIFO or terminal have taken a file's place, opening it neither waits nor attaches.
fn host_options(write: bool) -> cap_std::fs::OpenOptions {
    let mut options = cap_std::fs::OpenOptions::new();
    options.read(true).write(write).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    options
}

impl HostDrive {
    /// Opens a file or directory for its attributes.
    pub(super) fn peek(&self, path: &Path) -> io::Result<File> {
        Ok(self.tree.root.open_with(or_dot(path), &host_options(false))?.into_std())
    }

    pub(super) fn open_file(
        &mut self,
        path: &[ShortName],
        options: OpenOptions,
    ) -> FsResult<Opened> {
        let name = *path.last().ok_or(FsError::AccessDenied)?;
        // A file opened again needs no look-up.
        if let Some(host) = self.tree.remembered(path)
            && self.last_opened.as_os_str() == host.as_os_str()
            && let Ok(opened) = self.open_existing(name, &host, options)
        {
            return Ok(opened);
        }
        let mut result = Err(FsError::AccessDenied);
        for _ in 0..RACES {
            let place = self.tree.locate(path)?;
            result = match &place.found {
                Some(_) if options.if_exists == IfExists::Fail => return Err(FsError::Exists),
                Some(metadata) if metadata.is_dir() => return Err(FsError::AccessDenied),
                Some(_) => self.open_existing(name, &place.path, options),
                None if options.create => self.create(name, &place, options),
                None => return Err(FsError::FileNotFound),
            };
            if !matches!(result, Err(FsError::Exists | FsError::FileNotFound)) {
                self.last_opened = if result.is_ok() { place.path } else { Default::default() };
                return result;
            }
        }
        // A dangling link: neither there nor free.
        result.or(Err(FsError::AccessDenied))
    }

    fn open_existing(
        &mut self,
        name: ShortName,
        path: &Path,
        options: OpenOptions,
    ) -> FsResult<Opened> {
        if options.if_exists == IfExists::Fail {
            return Err(FsError::Exists);
        }
        if options.modifies() && self.read_only {
            return Err(FsError::AccessDenied);
        }
        let fail = |error| self.tree.error(path, &error);
        let root = &self.tree.root;
        let file = root.open_with(path, &host_options(options.modifies())).or_else(|error| {
            let write_only = options.access == Access::Write;
            if write_only {
                root.open_with(path, host_options(true).read(false))
            } else {
                Err(error)
            }
        });
        let file = file.map_err(fail)?.into_std();
        let metadata = Metadata::from_file(&file).map_err(fail)?;
        if metadata.is_dir() || options.modifies() && is_read_only(&metadata) {
            return Err(FsError::AccessDenied);
        }
        if !metadata.is_file() {
            return Err(self.tree.refuse_special(path));
        }
        if metadata.len() > MAX_FILE_SIZE.into() {
            let text = "too big for DOS, whose files are smaller than 2 GiB";
            self.tree.notices.add(&self.tree.shown(path), text);
            return Err(FsError::AccessDenied);
        }
        if !locks::claim(&file, Claim::of(&options)) {
            return Err(FsError::SharingViolation);
        }
        if options.if_exists == IfExists::Replace {
            file.set_len(0).map_err(fail)?;
            return self.start_empty(name, path, file, options, true);
        }
        let mut entry = entry_of(name, &metadata, self.attributes.get(Some(&file), &metadata));
        let mut handle = self.handle(path, file, &metadata, options);
        if options.access != Access::Write && self.crlf.matches(path) {
            let text = line_ends::translate(&handle.descriptor.file, metadata.len());
            handle.translated = text.map_err(fail)?;
            entry.size = handle.translated.as_ref().map_or(entry.size, |text| text.len() as u32);
        } else if name.extension() != b"BAT" {
            handle.line_ends = LineEnds::Unknown;
        }
        let unarchived =
            (!entry.attributes.contains(Attributes::ARCHIVE)).then_some(entry.attributes);
        let file = self.handles.insert((handle, unarchived))?;
        Ok(Opened { file, entry, existed: true })
    }

    fn create(&mut self, name: ShortName, place: &Place, options: OpenOptions) -> FsResult<Opened> {
        self.check_writable()?;
        let file = self.tree.change(&place.parent, |tree| {
            tree.root.open_with(&place.path, host_options(true).create_new(true))
        });
        let file = file.map_err(|error| self.tree.error(&place.path, &error))?.into_std();
        self.tree.note_created(place);
        if !locks::claim(&file, Claim::of(&options)) {
            return Err(FsError::SharingViolation);
        }
        self.start_empty(name, &place.path, file, options, false)
    }

    fn start_empty(
        &mut self,
        name: ShortName,
        path: &Path,
        file: File,
        options: OpenOptions,
        existed: bool,
    ) -> FsResult<Opened> {
        let attributes = options.new_attributes();
        let fail = |error| self.tree.error(path, &error);
        if existed || attributes != Attributes::ARCHIVE {
            self.attributes.set(&file, attributes).map_err(fail)?;
        }
        let metadata = Metadata::from_file(&file).map_err(fail)?;
        let mut handle = self.handle(path, file, &metadata, options);
        handle.created = Some(options.now);
        let entry =
            crate::Entry { name, attributes, modified: options.now, size: 0, first_cluster: 0 };
        Ok(Opened { file: self.handles.insert((handle, None))?, entry, existed })
    }

    fn handle(
        &self,
        path: &Path,
        file: File,
        metadata: &Metadata,
        options: OpenOptions,
    ) -> HostFile {
        let mut handle = HostFile::new(Descriptor {
            file,
            inode: Inode::of(metadata),
            shown: self.tree.shown(path),
            notices: self.tree.notices.clone(),
            failed: Cell::new(false),
        });
        handle.writable = options.access != Access::Read;
        handle.denies_writing = matches!(options.sharing, Sharing::DenyAll | Sharing::DenyWrite);
        handle.shared = match options.sharing {
            Sharing::Compatibility | Sharing::DenyAll => false,
            Sharing::DenyWrite => handle.writable,
            Sharing::DenyRead | Sharing::DenyNone => true,
        };
        handle
    }
}
