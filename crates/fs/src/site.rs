//! A host path that cannot lead outside its drive, and whole-file operations on it.

use std::ffi::{CString, OsStr};
use std::fs::{File, Permissions};
use std::io::{self, Seek, Write};
use std::os::unix::fs::{FileExt, MetadataExt as _, PermissionsExt};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::fs::{Dir, Metadata, OpenOptions, OpenOptionsExt};
use rustix::fs::renameat;
use rustix::io::Errno;

use crate::{Access, os};

/// Should a FIFO or terminal have taken a file's place, opening it neither waits nor attaches.
const OPEN_FLAGS: i32 = libc::O_NONBLOCK | libc::O_NOCTTY;
/// From this, the umask or a default ACL makes the mode of a new file.
pub const NEW_FILE: u32 = 0o666;
/// Extended attributes can be set only with this permission.
pub const OWNER_WRITES: u32 = 0o200;
pub const ACL: &[u8] = b"system.posix_acl_access";

/// It holds no descriptor of its own, so a run can have any number.
#[derive(Clone)]
pub struct Site {
    pub root: Rc<Dir>,
    /// Empty for the root itself.
    pub path: PathBuf,
}

pub fn or_dot(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}

impl Site {
    pub fn name(&self) -> &OsStr {
        self.path.file_name().unwrap_or_default()
    }

    pub fn at(&self, path: impl Into<PathBuf>) -> Self {
        Self { root: Rc::clone(&self.root), path: path.into() }
    }

    pub fn parent(&self) -> Self {
        self.at(self.path.parent().unwrap_or(&self.path))
    }

    pub fn join(&self, name: impl AsRef<Path>) -> Self {
        self.at(self.path.join(name))
    }

    pub fn beside(&self, name: impl AsRef<OsStr>) -> Self {
        self.at(self.path.with_file_name(name))
    }

    /// The same place, by a path without links.
    pub fn canonical(&self) -> io::Result<Self> {
        let path = self.root.canonicalize(or_dot(&self.path))?;
        Ok(self.at(path.strip_prefix(".").unwrap_or(&path)))
    }

    /// Of a link, not of its target.
    pub fn entry(&self) -> io::Result<Metadata> {
        match self.path.as_os_str().is_empty() {
            true => self.root.dir_metadata(),
            false => self.root.symlink_metadata(&self.path),
        }
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        let entry = self.entry()?;
        if entry.is_symlink() { self.root.metadata(&self.path) } else { Ok(entry) }
    }

    pub fn directory(&self) -> io::Result<Dir> {
        self.root.open_dir(or_dot(&self.path))
    }

    fn open_with(&self, options: &mut OpenOptions) -> io::Result<File> {
        Ok(self.root.open_with(or_dot(&self.path), options.custom_flags(OPEN_FLAGS))?.into_std())
    }

    pub fn open(&self, access: Access) -> io::Result<File> {
        self.open_with(
            OpenOptions::new().read(access != Access::Write).write(access != Access::Read),
        )
    }

    /// Fails if the name is taken.
    pub fn create(&self, mode: u32) -> io::Result<File> {
        self.open_with(OpenOptions::new().read(true).write(true).create_new(true).mode(mode))
    }

    pub fn remove(&self) -> io::Result<()> {
        self.root.remove_file(&self.path)
    }

    pub fn remove_directory(&self) -> io::Result<()> {
        self.root.remove_dir(&self.path)
    }

    pub fn link(&self, to: &Self) -> io::Result<()> {
        self.root.hard_link(&self.path, &to.root, &to.path)
    }

    pub fn rename_over(&self, to: &Self) -> io::Result<()> {
        self.root.rename(&self.path, &to.root, &to.path)
    }

    /// Fails if the name is taken.
    pub fn rename(&self, to: &Self) -> io::Result<()> {
        let (source, target) = (self.parent().directory()?, to.parent().directory()?);
        match os::rename_if_absent((&source, self.name()), (&target, to.name())) {
            // Not every file system can do that in one step.
            Err(Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => match to.entry() {
                Ok(_) => Err(Errno::EXIST.into()),
                Err(_) => Ok(renameat(source, self.name(), target, to.name())?),
            },
            result => Ok(result?),
        }
    }

    /// Makes an empty file with the permissions of `model`, as far as the file system has any.
    pub fn create_like(&self, model: &File) -> io::Result<File> {
        let mode = model.metadata()?.mode() & 0o777;
        let file = self.create(mode | OWNER_WRITES)?;
        copy_attributes(model, &file, |name| name == ACL || is_of_user(name));
        set_mode(&file, mode);
        Ok(file)
    }

    /// Makes a copy of `from` with its permissions and date, or else nothing.
    pub fn create_copy(&self, from: &File) -> io::Result<File> {
        let file = self.create_like(from)?;
        let copied = copy_contents(from, &file).and_then(|()| copy_date(from, &file));
        copied.map(|()| file).inspect_err(|_| _ = self.remove())
    }

    /// Adds `text` in one write, which the host does not mix with others. Adds all or nothing, and
    /// gives the file's length before.
    pub fn append(&self, text: &[u8]) -> io::Result<u64> {
        let mut file = self.open_with(OpenOptions::new().append(true).create(true))?;
        let length = file.metadata()?.len();
        file.write_all(text).map(|()| length).inspect_err(|_| _ = file.set_len(length))
    }

    /// Gives the file new contents where it is. What it grows by comes first, so a full disk leaves
    /// it as it was.
    pub fn overwrite(&self, contents: &[u8]) -> io::Result<()> {
        let file = self.open(Access::Write)?;
        let length = file.metadata()?.len();
        let (head, growth) = contents.split_at(contents.len().min(length as usize));
        file.write_all_at(growth, length).inspect_err(|_| _ = file.set_len(length))?;
        file.write_all_at(head, 0)?;
        file.set_len(contents.len() as u64)
    }

    pub fn read(&self) -> io::Result<Vec<u8>> {
        let mut contents = Vec::new();
        io::copy(&mut self.open(Access::Read)?, &mut contents).map(|_| contents)
    }
}

/// What a program can change of an entry apart from its name and its contents.
pub struct Labels {
    site: Site,
    found: std::fs::Metadata,
    attributes: Vec<(CString, Vec<u8>)>,
}

impl Labels {
    pub fn of(site: Site) -> io::Result<Self> {
        let file = site.open(Access::Read)?;
        Ok(Self { found: file.metadata()?, attributes: attributes(&file, is_of_user), site })
    }

    pub fn restore(&self) -> io::Result<()> {
        let file = self.site.open(Access::Read)?;
        let now = file.metadata()?;
        if now.ino() != self.found.ino() {
            return Ok(());
        }
        set_mode(&file, now.mode() | OWNER_WRITES);
        for (name, _) in attributes(&file, is_of_user) {
            os::set_attribute(&file, &name, None).ok();
        }
        set_attributes(&file, &self.attributes);
        set_mode(&file, self.found.mode());
        // A file that has grown is no longer of that date.
        if now.len() == self.found.len() {
            file.set_modified(self.found.modified()?)
        } else {
            Ok(())
        }
    }
}

pub fn copy_contents(mut from: &File, mut to: &File) -> io::Result<()> {
    from.rewind()?;
    io::copy(&mut from, &mut to).map(drop)
}

/// Some file systems let nobody date a file.
pub fn copy_date(from: &File, to: &File) -> io::Result<()> {
    to.set_modified(from.metadata()?.modified()?).ok();
    Ok(())
}

/// FAT and many FUSE file systems have no permissions, and say so in different ways.
pub fn set_mode(file: &File, mode: u32) {
    file.set_permissions(Permissions::from_mode(mode)).ok();
}

pub fn is_of_user(name: &[u8]) -> bool {
    name.starts_with(b"user.")
}

fn attributes(file: &File, wanted: impl Fn(&[u8]) -> bool) -> Vec<(CString, Vec<u8>)> {
    let with_value = |name: CString| {
        let mut value = vec![0; 1 << 16];
        let length = os::get_attribute(file, &name, &mut value).ok()?;
        Some((name, value[..length].to_vec()))
    };
    let names = os::attribute_names(file).into_iter().filter(|name| wanted(name.to_bytes()));
    names.filter_map(with_value).collect()
}

fn set_attributes(file: &File, attributes: &[(CString, Vec<u8>)]) {
    for (name, value) in attributes {
        os::set_attribute(file, name, Some(value)).ok();
    }
}

/// Copies the extended attributes that are `wanted`, where both file systems have them.
pub fn copy_attributes(from: &File, to: &File, wanted: impl Fn(&[u8]) -> bool) {
    set_attributes(to, &attributes(from, wanted));
}
