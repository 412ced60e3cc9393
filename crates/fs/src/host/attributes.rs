//! DOS attributes of host files: read-only in the permissions, the rest in an extended attribute.

use std::collections::HashMap;
use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;

use cap_std::fs::{Metadata, MetadataExt};

use super::cache::Inode;
use crate::os::{get_attribute, set_attribute};
use crate::{Attributes, Details, MAX_LONG_NAME};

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

fn save(file: &File, attributes: Attributes) -> rustix::io::Result<()> {
    set_attribute(file, NAME, Some(format!("{:#x}", attributes.bits()).as_bytes()))
}

/// `own` is what the umask, a default ACL or the replaced file allows. As in DOS, the copy of a
/// read-only file can be written.
fn mode_of_copy(own: u32, original: u32, existed: bool) -> u32 {
    const READ: u32 = 0o444;
    const EXECUTE: u32 = 0o111;
    // Of a replaced file's permissions, only those go that would show what the original hides.
    let allowed = if existed { (original & READ) / 4 * 7 } else { original };
    let kept = own & (allowed | !0o077);
    kept | original & EXECUTE & ((kept & READ) >> 2)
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

    /// Gives an entry that has just been made, or emptied if it `existed`, what it is to have.
    pub fn give(&mut self, file: &File, details: &Details, existed: bool) {
        let has_any = details.given.is_some() || details.mode.is_some();
        let Some(Ok(metadata)) = has_any.then(|| Metadata::from_file(file)) else { return };
        if let Some(given) = details.given.as_ref().filter(|_| !existed)
            && set_attribute(file, GIVEN_NAME, Some(given)).is_err()
        {
            self.given_names.insert(Inode::of(&metadata), given.clone());
        }
        let mode = details.mode.map(|original| mode_of_copy(metadata.mode(), original, existed));
        if let Some(mode) = mode.filter(|&mode| mode != metadata.mode()) {
            // Not every file system has permissions, and only its owner can change a file's.
            file.set_permissions(Permissions::from_mode(mode & 0o7777)).ok();
        }
    }

    pub fn given_name(&self, file: Option<&File>, metadata: &Metadata) -> Option<Vec<u8>> {
        let mut value = [0; 2 * MAX_LONG_NAME];
        let stored = file.and_then(|file| get_attribute(file, GIVEN_NAME, &mut value).ok());
        let stored = stored.map(|length| value[..length].to_vec());
        stored.or_else(|| self.given_names.get(&Inode::of(metadata)).cloned())
    }

    /// The host may give a removed file's inode to a new one.
    pub fn forget(&mut self, metadata: &Metadata) {
        self.given_names.remove(&Inode::of(metadata));
        self.unsaved.remove(&Inode::of(metadata));
    }
}
