//! DOS attributes of host files: read-only in the permissions, the rest in an extended attribute.

use std::collections::HashMap;
use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;

use cap_std::fs::{Metadata, MetadataExt};

use super::cache::Inode;
use crate::os::{get_attribute, set_attribute};
use crate::{Attributes, MAX_LONG_NAME};

/// Holds the attribute byte as text, such as `0x22`. Wine and Samba read the same.
const NAME: &std::ffi::CStr = c"user.DOSATTRIB";
/// Holds the long name that a file was made under before DOS cut it.
const GIVEN_NAME: &std::ffi::CStr = c"user.rundos.given";
const OWNER_WRITES: u32 = 0o200;

pub fn is_read_only(metadata: &Metadata) -> bool {
    metadata.is_file() && metadata.mode() & OWNER_WRITES == 0
}

/// The bits that the extended attribute holds, and their values where there is none.
fn stored_bits(metadata: &Metadata) -> (Attributes, Attributes) {
    if metadata.is_dir() {
        (Attributes::SETTABLE, Attributes::empty())
    } else {
        (Attributes::SETTABLE - Attributes::READ_ONLY, Attributes::ARCHIVE)
    }
}

fn load(file: &File) -> Option<Attributes> {
    let mut value = [0; 256];
    let length = get_attribute(file, NAME, &mut value).ok()?;
    let text = value[..length].strip_prefix(b"0x")?.split(|&byte| byte == 0).next()?;
    let bits = u32::from_str_radix(str::from_utf8(text).ok()?, 16).ok()?;
    Some(Attributes::from_bits_truncate(bits as u8))
}

/// Gives a new file the attributes and permissions of another.
pub fn copy(from: &File, to: &File) -> io::Result<()> {
    if let Some(attributes) = load(from) {
        // Without extended attributes they last for the run.
        save(to, attributes).ok();
    }
    let mode = from.metadata()?.permissions().mode();
    match to.set_permissions(Permissions::from_mode(mode & 0o777)) {
        // The file system, such as FAT, has no permissions.
        Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        result => result,
    }
}

fn save(file: &File, attributes: Attributes) -> rustix::io::Result<()> {
    set_attribute(file, NAME, Some(format!("{:#x}", attributes.bits()).as_bytes()))
}

#[derive(Default)]
pub struct AttributeStore {
    given_names: HashMap<Inode, Vec<u8>>,
    /// What the host could not store lasts for the run.
    unsaved: HashMap<Inode, Attributes>,
}

impl AttributeStore {
    /// `file` is `None` where the host does not let us open it.
    pub fn get(&self, file: Option<&File>, metadata: &Metadata) -> Attributes {
        let (mask, usual) = stored_bits(metadata);
        let unsaved = self.unsaved.get(&Inode::of(metadata)).copied();
        let mut attributes = unsaved.or_else(|| load(file?)).unwrap_or(usual) & mask;
        attributes.set(Attributes::DIRECTORY, metadata.is_dir());
        if is_read_only(metadata) {
            attributes |= Attributes::READ_ONLY;
        }
        attributes
    }

    pub fn set(&mut self, file: &File, wanted: Attributes) -> io::Result<()> {
        let metadata = &Metadata::from_file(file)?;
        let (mask, usual) = stored_bits(metadata);
        let stored = wanted & mask;
        let changes = stored != self.get(Some(file), metadata) & mask;
        let read_only = metadata.is_file() && wanted.contains(Attributes::READ_ONLY);
        let set_mode = |mode| file.set_permissions(Permissions::from_mode(mode));
        let mut mode = metadata.mode() & 0o7777;
        // Extended attributes can be changed only while the file is writable.
        if is_read_only(metadata) && (changes || !read_only) {
            mode |= OWNER_WRITES;
            set_mode(mode)?;
        }
        if changes {
            self.unsaved.remove(&Inode::of(metadata));
            let saved =
                if stored == usual { set_attribute(file, NAME, None) } else { save(file, stored) };
            if saved.is_err() {
                self.unsaved.insert(Inode::of(metadata), stored);
            }
        }
        if read_only && mode & OWNER_WRITES != 0 {
            set_mode(mode & !0o222)?;
        }
        Ok(())
    }

    pub fn note_given_name(&mut self, file: &File, metadata: &Metadata, given: &[u8]) {
        if set_attribute(file, GIVEN_NAME, Some(given)).is_err() {
            self.given_names.insert(Inode::of(metadata), given.to_vec());
        }
    }

    pub fn has_given_name(&self, file: &File, metadata: &Metadata, given: &[u8]) -> bool {
        let mut value = [0; MAX_LONG_NAME];
        get_attribute(file, GIVEN_NAME, &mut value).is_ok_and(|length| value[..length] == *given)
            || self.given_names.get(&Inode::of(metadata)).is_some_and(|name| name == given)
    }

    /// The host may give a removed file's inode to a new one.
    pub fn forget(&mut self, metadata: &Metadata) {
        self.given_names.remove(&Inode::of(metadata));
        self.unsaved.remove(&Inode::of(metadata));
    }
}
