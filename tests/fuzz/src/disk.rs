//! FAT images in temporary files.

use std::io::Write;

use rundos_fs::{Access, Drive, IfExists, MountError, MountOptions, OpenOptions, ShortName};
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
