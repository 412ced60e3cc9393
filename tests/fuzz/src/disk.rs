//! Images and archives in temporary files.

use std::io::Write;

use rundos_fs::{
    Access, Cursor, Drive, Entry, FsResult, IfExists, Lookup, MountError, MountOptions,
    OpenOptions, ShortName,
};
use tempfile::NamedTempFile;

pub struct Image(NamedTempFile);

impl Image {
    /// Zeros follow `start`, up to `size`.
    pub fn new(start: &[u8], size: usize) -> Self {
        let mut file = NamedTempFile::new().unwrap();
        file.write_all(start).unwrap();
        file.as_file().set_len(size.max(start.len()) as u64).unwrap();
        Self(file)
    }

    pub fn blank() -> Self {
        // `build.rs` keeps the boot sector and the FATs.
        Self::new(include_bytes!(concat!(env!("OUT_DIR"), "/blank.img")), 160 << 10)
    }

    pub fn mount(&self, read_only: bool) -> Result<Box<dyn Drive>, MountError> {
        rundos_fs::mount(self.0.path(), MountOptions { read_only, ..MountOptions::default() })
    }
}

pub fn name(text: &str) -> ShortName {
    ShortName::parse(text).unwrap()
}

pub fn creating() -> OpenOptions<'static> {
    let existing = OpenOptions::existing(Access::ReadWrite);
    OpenOptions { create: true, if_exists: IfExists::Replace, ..existing }
}

/// The directories of a damaged image may lead in a circle.
const MAX_ENTRIES: usize = 24;

pub type Path = Vec<ShortName>;

/// Each directory comes before what is in it.
fn list(drive: &mut dyn Drive, directory: &[ShortName], found: &mut Vec<(Path, Entry)>) {
    let mut cursor = Cursor::default();
    while found.len() < MAX_ENTRIES
        && let Ok(Some((entry, next))) = drive.find(directory, &ShortName::ANY.into(), cursor)
    {
        cursor = next;
        if entry.name.is_valid() {
            let path = [directory, &[entry.name]].concat();
            found.push((path.clone(), entry));
            if entry.is_directory() {
                list(drive, &path, found);
            }
        }
    }
}

fn read(drive: &mut dyn Drive, path: &[ShortName], entry: &Entry) -> FsResult<()> {
    if let Some(long) = drive.details(path)?.long {
        _ = drive.short_name(&path[..path.len() - 1], &long, Lookup::Existing);
    }
    let file = drive.open(path, OpenOptions::existing(Access::Read))?.file;
    for position in [0, entry.size / 2, entry.size] {
        _ = drive.read(file, position, &mut [0; 1500]);
    }
    drive.close(file, None)
}

pub fn read_all(drive: &mut dyn Drive) -> Vec<(Path, Entry)> {
    drive.volume();
    _ = drive.free_clusters();
    let mut entries = Vec::new();
    list(drive, &[], &mut entries);
    for (path, entry) in &entries {
        _ = read(drive, path, entry);
        _ = drive.cd_record(path);
    }
    entries
}

/// Reads the container that has `start`, which gives its format, and then `rest`.
pub fn read_container(start: &[u8], rest: &[u8]) {
    if let Ok(mut drive) = Image::new(&[start, rest].concat(), 0).mount(true) {
        read_all(drive.as_mut());
    }
}
