//! All that is mounted on one letter: at its root, at directories, and waiting its turn.

mod calls;
mod medium;
mod search;

use std::path::Path;

use self::medium::Medium;
use crate::handles::Handles;
use crate::{Drive, FileId, FsError, FsResult, MountError, MountOptions, ShortName};

/// An open file stays with its disk, in the drive or out of it.
#[derive(Clone, Copy)]
struct OpenFile {
    medium: usize,
    generation: u32,
    file: FileId,
}

pub struct MountTable {
    /// The first is what the root has until something is mounted there.
    media: Vec<Medium>,
    /// Each mount point with its medium, the root first.
    points: Vec<(Vec<ShortName>, usize)>,
    /// The media that take turns at the root, the present one first.
    turns: Vec<usize>,
    handles: Handles<OpenFile>,
    change_line: bool,
}

impl Default for MountTable {
    fn default() -> Self {
        Self {
            media: vec![Medium::empty()],
            points: vec![(Vec::new(), 0)],
            turns: Vec::new(),
            handles: Handles::new(),
            change_line: false,
        }
    }
}

impl MountTable {
    /// Mounts at `options.point`. A second disk at the root waits its turn.
    pub fn add(&mut self, path: &Path, options: MountOptions) -> Result<(), MountError> {
        let point = options.point.clone();
        // An installer may ask for its first disk again, which cannot be locked twice.
        let is_same = |own: &Medium| own.is_at(path) && own.options.read_only == options.read_only;
        let medium = match self.media.iter().position(is_same) {
            Some(known) => known,
            None => {
                self.media.push(Medium::mount(path, options)?);
                self.media.len() - 1
            }
        };
        if point.is_empty() {
            self.turns.push(medium);
            self.points[0].1 = self.turns[0];
        } else {
            self.points.push((point, medium));
        }
        Ok(())
    }

    /// A lone directory needs no table.
    pub fn into_drive(mut self) -> Box<dyn Drive> {
        if let ([_, only], [_]) = (&mut self.media[..], &self.points[..])
            && !only.is_file()
            && let Some(drive) = only.drive.take()
        {
            return drive;
        }
        Box::new(self)
    }

    /// The medium that has `path`, and how many names lead to its root.
    fn route(&self, path: &[ShortName]) -> (usize, usize) {
        let above = self.points.iter().filter(|(point, _)| path.starts_with(point));
        let deepest = above.max_by_key(|(point, _)| point.len());
        deepest.map_or((0, 0), |(point, medium)| (*medium, point.len()))
    }

    fn checked(&mut self, medium: usize) -> &mut Medium {
        self.change_line |= self.media[medium].check() && medium == self.points[0].1;
        &mut self.media[medium]
    }

    /// What stands for the whole drive.
    fn chief(&mut self) -> &mut Medium {
        let first = self.points.iter().map(|point| point.1).find(|&medium| medium != 0);
        self.checked(first.unwrap_or(0))
    }

    fn root(&mut self) -> FsResult<&mut dyn Drive> {
        self.checked(self.points[0].1).drive()
    }

    fn at<T>(
        &mut self,
        path: &[ShortName],
        action: impl FnOnce(&mut dyn Drive, &[ShortName]) -> FsResult<T>,
    ) -> FsResult<T> {
        let (medium, depth) = self.route(path);
        let result = action(self.checked(medium).drive()?, &path[depth..]);
        // DOS has now seen the disk.
        self.change_line = false;
        result
    }

    /// As `at`, for a change that must leave the way to each mount point as it is.
    fn change<T>(
        &mut self,
        path: &[ShortName],
        refusal: FsError,
        action: impl FnOnce(&mut dyn Drive, &[ShortName]) -> FsResult<T>,
    ) -> FsResult<T> {
        if self.is_way(path) { Err(refusal) } else { self.at(path, action) }
    }

    fn with<T>(
        &mut self,
        file: FileId,
        action: impl FnOnce(&mut dyn Drive, FileId) -> FsResult<T>,
    ) -> FsResult<T> {
        let open = *self.handles.get(file)?;
        let medium = self.checked(open.medium);
        if medium.generation != open.generation {
            return Err(FsError::DiskChanged);
        }
        action(medium.drive()?, open.file)
    }

    fn drives(&mut self) -> impl Iterator<Item = &mut Box<dyn Drive>> {
        self.media.iter_mut().filter_map(|medium| medium.drive.as_mut())
    }
}
