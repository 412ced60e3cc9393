//! A read-only drive of files held in memory.

use rundos_roms::CodePage;

use crate::{
    Attributes, Cursor, Drive, Entry, FileId, FsError, FsResult, Geometry, IfExists, OpenOptions,
    Opened, Pattern, ShortName, Timestamp, Volume,
};

/// A root directory of given files. A file's `FileId` is its index.
pub struct MemoryDrive(Vec<(ShortName, Vec<u8>)>);

/// Copies what `contents` has at `position`, and returns the count.
pub(crate) fn read_slice(contents: &[u8], position: u32, buffer: &mut [u8]) -> usize {
    let rest = contents.get(position as usize..).unwrap_or_default();
    let count = rest.len().min(buffer.len());
    buffer[..count].copy_from_slice(&rest[..count]);
    count
}

impl MemoryDrive {
    pub fn new(files: impl IntoIterator<Item = (ShortName, Vec<u8>)>) -> Self {
        Self(files.into_iter().collect())
    }

    fn index(&self, path: &[ShortName]) -> FsResult<usize> {
        let [name] = path else { return Err(FsError::PathNotFound) };
        self.0.iter().position(|(own, _)| own == name).ok_or(FsError::FileNotFound)
    }

    fn describe(&self, index: usize) -> Entry {
        let (name, contents) = &self.0[index];
        let size = contents.len() as u32;
        Entry {
            name: *name,
            attributes: Attributes::READ_ONLY,
            modified: Timestamp::EPOCH,
            size,
            first_cluster: 0,
        }
    }

    fn contents(&self, file: FileId) -> FsResult<&[u8]> {
        Ok(&self.0.get(file.0 as usize).ok_or(FsError::AccessDenied)?.1)
    }
}

impl Drive for MemoryDrive {
    fn volume(&mut self) -> Volume {
        Volume::without_sectors(Geometry::made_up(1, 4096), true)
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        Ok(0)
    }

    fn set_code_page(&mut self, _: CodePage) {}

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        if path.is_empty() { Ok(Entry::root()) } else { Ok(self.describe(self.index(path)?)) }
    }

    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        if !directory.is_empty() {
            return Err(FsError::PathNotFound);
        }
        let found = (from.0 as usize..self.0.len()).find(|&at| pattern.takes(self.0[at].0, None));
        Ok(found.map(|at| (self.describe(at), Cursor(at as u32 + 1))))
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        match self.index(path) {
            Err(FsError::FileNotFound) if options.create => Err(FsError::WriteProtected),
            Err(error) => Err(error),
            Ok(_) if options.if_exists == IfExists::Fail => Err(FsError::Exists),
            Ok(_) if options.modifies() => Err(FsError::AccessDenied),
            Ok(at) => {
                Ok(Opened { file: FileId(at as u32), entry: self.describe(at), existed: true })
            }
        }
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        Ok(read_slice(self.contents(file)?, position, buffer))
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        Ok(self.contents(file)?.len() as u32)
    }

    fn close(&mut self, file: FileId, modified: Option<Timestamp>) -> FsResult<()> {
        self.commit(file, modified)
    }

    fn host_path(&mut self, _: &[ShortName]) -> String {
        "(built in)".into()
    }

    fn take_notices(&mut self) -> Vec<String> {
        Vec::new()
    }
}
