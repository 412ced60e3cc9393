//! Opening and creating host files.

use std::fs::File;
use std::io;
use std::path::Path;

use cap_std::fs::{Metadata, MetadataExt};

use super::attributes::is_read_only;
use super::cache::{Descriptor, Inode};
use super::file::HostFile;
use super::tree::Place;
use super::{HostDrive, entry_of};
use crate::locks;
use crate::notices::printable;
use crate::sharing::Claim;
use crate::{
    Access, Attributes, Entry, FsError, FsResult, IfExists, MAX_FILE_SIZE, OpenOptions, Opened,
    Sharing, ShortName,
};

/// How often to look again when another process takes or frees a name first.
const RACES: usize = 64;

impl HostDrive {
    /// Opens a file or directory for its attributes.
    pub(super) fn peek(&self, path: &Path) -> io::Result<File> {
        self.tree.store.open(path, Access::Read)
    }

    pub(super) fn open_file(
        &mut self,
        path: &[ShortName],
        options: OpenOptions,
    ) -> FsResult<Opened> {
        let name = *path.last().ok_or(FsError::AccessDenied)?;
        let (handle, entry, existed) = self.find_and_open(path, name, options)?;
        if options.intent == crate::Intent::Size {
            return Ok(Opened { file: self.handles.insert(handle)?, entry, existed });
        }
        let used = self.note_used(path, &self.last_opened);
        if handle.is_new {
            self.note_written(used);
        }
        self.tree.store.workspace.temporaries.borrow_mut().trim();
        let file = self.handles.insert(handle)?;
        self.handles.get(file)?.unwritten = Some(used);
        Ok(Opened { file, entry, existed })
    }

    fn find_and_open(
        &mut self,
        path: &[ShortName],
        name: ShortName,
        options: OpenOptions,
    ) -> FsResult<(HostFile, Entry, bool)> {
        // A file opened again needs no look-up.
        if let Some(host) = self.tree.remembered(path)
            && self.last_opened.as_os_str() == host.as_os_str()
            && let Ok((handle, entry)) = self.open_existing(name, &host, options)
        {
            return Ok((handle, entry, true));
        }
        for _ in 0..RACES {
            let place = match options.create || options.modifies() {
                true => self.tree.locate_new(path, options.details)?,
                false => self.tree.locate_to_read(path)?,
            };
            let result = match &place.found {
                Some(_) if options.if_exists == IfExists::Fail => return Err(FsError::Exists),
                Some(metadata) if metadata.is_dir() => return Err(FsError::AccessDenied),
                Some(_) => self.open_existing(name, &place.path, options),
                None if options.create => self.create(name, &place, options),
                None => {
                    if options.access != Access::Write {
                        self.tree.store.note_opened(&place.path, None);
                    }
                    return Err(FsError::FileNotFound);
                }
            };
            if !matches!(result, Err(FsError::Exists | FsError::FileNotFound)) {
                self.last_opened = if result.is_ok() { place.path } else { Default::default() };
                return result.map(|(handle, entry)| (handle, entry, place.found.is_some()));
            }
        }
        // A dangling link: neither there nor free.
        Err(FsError::AccessDenied)
    }

    fn open_existing(
        &mut self,
        name: ShortName,
        path: &Path,
        options: OpenOptions,
    ) -> FsResult<(HostFile, Entry)> {
        if options.if_exists == IfExists::Fail {
            return Err(FsError::Exists);
        }
        if options.modifies() && self.read_only {
            if options.if_exists == IfExists::Replace || options.access == Access::Write {
                self.check_writable(path).ok();
            } else if let Some(text) = &self.refusal {
                let message = format!("{}: {text}", printable(&self.tree.shown(path)));
                self.tree
                    .store
                    .workspace
                    .usage
                    .borrow_mut()
                    .note_refusal(&self.origin.join(path), message);
            }
            return Err(FsError::AccessDenied);
        }
        if options.modifies() {
            self.check_unprotected(path)?;
        }
        let _turn = options.modifies().then(|| self.tree.store.turn(path));
        if let Some(site) = self.tree.store.public_site(path).filter(|_| options.modifies()) {
            let temporaries = &mut self.tree.store.workspace.temporaries.borrow_mut();
            match (options.if_exists, options.sharing) {
                // The new file goes where the host sees it.
                (IfExists::Replace, _) if options.create && temporaries.discard(&site) => {
                    return Err(FsError::FileNotFound);
                }
                (IfExists::Open, Sharing::DenyNone | Sharing::DenyRead) => temporaries.share(&site),
                (IfExists::Open, Sharing::DenyAll | Sharing::DenyWrite) if options.create => {
                    temporaries.share(&site)
                }
                _ => {}
            }
        }
        let access = if options.modifies() { Access::ReadWrite } else { Access::Read };
        let file = self.tree.store.open(path, access).or_else(|error| match options.access {
            Access::Write => self.tree.store.open(path, Access::Write),
            _ => Err(error),
        });
        let file = file.map_err(|error| self.tree.error(path, &error))?;
        let metadata = Metadata::from_file(&file).map_err(|error| self.tree.error(path, &error))?;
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
        self.tree.store.workspace.note_mode(metadata.mode());
        if options.if_exists == IfExists::Replace && self.is_read_back(path) {
            let inode = Inode::of(&metadata);
            self.check_expendable(path, inode)?;
            if !self.take_name(path, &file, inode)? {
                return self.open_existing(name, path, options);
            }
        }
        let mut handle = self.handle(path, file, &metadata, options)?;
        let (file, inode) = (&handle.descriptor.file, handle.descriptor.inode);
        if options.if_exists == IfExists::Replace {
            self.check_expendable(path, inode)?;
            if !self.take_name(path, file, inode)? {
                drop(handle);
                return self.open_existing(name, path, options);
            }
            self.tree.store.note_patched(path);
            handle.keep_old_contents();
            handle.descriptor.file.set_len(0).map_err(|error| self.tree.error(path, &error))?;
            return self.start_empty(name, path, handle, options, true);
        }
        self.tree.store.note_opened(path, Some(&metadata));
        let mut entry = entry_of(name, &metadata, self.attributes.get(Some(file), &metadata));
        if options.access != Access::Write && !handle.is_for_copy {
            self.prepare_text(path, &mut handle, &metadata)?;
        }
        entry.size = handle.translated.as_ref().map_or(entry.size, |(text, _)| text.len() as u32);
        handle.is_exposed = options.modifies() && self.tree.store.is_exposed(path);
        handle.unarchived = Some(entry.attributes).filter(|a| !a.contains(Attributes::ARCHIVE));
        Ok((handle, entry))
    }

    fn create(
        &mut self,
        name: ShortName,
        place: &Place,
        options: OpenOptions,
    ) -> FsResult<(HostFile, Entry)> {
        self.check_writable(&place.path)?;
        // No other run may come between the making of the file and the claims of its open.
        let _turn = self.tree.store.turn(&place.path);
        let joins = options.if_exists == IfExists::Open && options.sharing != Sharing::DenyAll;
        let file = self.tree.change(&place.parent, |tree| tree.store.create(&place.path, joins));
        let fail = |error| self.tree.error(&place.path, &error);
        let file = file.map_err(fail)?;
        let metadata = Metadata::from_file(&file).map_err(fail)?;
        self.tree.note_created(place);
        let handle = self.handle(&place.path, file, &metadata, options)?;
        self.start_empty(name, &place.path, handle, options, false)
    }

    fn start_empty(
        &mut self,
        name: ShortName,
        path: &Path,
        mut handle: HostFile,
        options: OpenOptions,
        existed: bool,
    ) -> FsResult<(HostFile, Entry)> {
        let attributes = options.new_attributes();
        if existed || attributes != Attributes::ARCHIVE {
            let set = self.attributes.set(&handle.descriptor.file, attributes);
            set.map_err(|error| self.tree.error(path, &error))?;
        }
        self.attributes.give(&handle.descriptor.file, options.details, existed);
        self.cache.borrow_mut().ends.note_changed(&handle.descriptor);
        self.tree.store.workspace.usage.borrow_mut().note_made(handle.descriptor.inode);
        self.tree.store.workspace.losses.set_expendable(handle.descriptor.inode, true);
        handle.descriptor.is_unsaved.set(true);
        (handle.is_new, handle.created) = (true, Some(options.now));
        Ok((handle, Entry { name, attributes, modified: options.now, size: 0, first_cluster: 0 }))
    }

    fn handle(
        &self,
        path: &Path,
        file: File,
        metadata: &Metadata,
        options: OpenOptions,
    ) -> FsResult<HostFile> {
        let (inode, claim) = (Inode::of(metadata), Claim::of(&options));
        let claimed = locks::announce(&file, inode, claim).ok_or(FsError::SharingViolation)?;
        let (store, notices) = (&self.tree.store, self.tree.notices.clone());
        let descriptor =
            Descriptor::new(file, inode, store.shown(path), notices, store.workspace.clone());
        let mut handle = HostFile::new(descriptor, claim, claimed);
        (handle.path, handle.public) = (Some(path.to_owned()), store.public_site(path));
        handle.writable = options.access != Access::Read;
        if handle.writable {
            store.workspace.note_writer(&handle.descriptor);
        }
        handle.is_for_copy = options.intent == crate::Intent::Copy;
        handle.shared = match options.sharing {
            Sharing::Compatibility | Sharing::DenyAll => false,
            Sharing::DenyWrite => handle.writable,
            Sharing::DenyRead | Sharing::DenyNone => true,
        };
        Ok(handle)
    }
}
