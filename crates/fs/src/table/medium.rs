//! One mounted directory or file. A file that the host overwrites is mounted anew.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use crate::mount::{mount_directory, mount_file};
use crate::notices::printable;
use crate::watch::Watch;
use crate::{Drive, FsError, FsResult, MemoryDrive, MountError, MountOptions};

pub struct Medium {
    /// `None` while the file is nothing that can be mounted.
    pub drive: Option<Box<dyn Drive>>,
    pub path: PathBuf,
    pub options: MountOptions,
    /// A directory has none.
    watch: Option<Rc<Watch>>,
    /// How often the host has overwritten it.
    pub generation: u32,
    pub notices: Vec<String>,
}

impl Medium {
    pub fn mount(path: &Path, options: MountOptions) -> Result<Self, MountError> {
        let watch = (!path.is_dir()).then(|| Watch::new(path)).transpose()?.map(Rc::new);
        let drive = match &watch {
            Some(watch) => mount_file(path, watch, &options)?,
            None => mount_directory(path, options.clone())?,
        };
        Ok(Self { drive: Some(drive), path: path.into(), options, watch, ..Self::empty() })
    }

    pub fn empty() -> Self {
        let (path, options, watch, generation, notices) = Default::default();
        let drive = Some(Box::new(MemoryDrive::new([])) as _);
        Self { drive, path, options, watch, generation, notices }
    }

    pub fn is_file(&self) -> bool {
        self.watch.is_some()
    }

    pub fn is_at(&self, path: &Path) -> bool {
        self.watch.as_ref().is_some_and(|own| path.canonicalize().is_ok_and(|it| it == own.real()))
    }

    /// The media check. True if the file is another disk now.
    pub fn check(&mut self) -> bool {
        let Some(old) = self.watch.as_ref().filter(|watch| watch.has_changed()) else {
            return false;
        };
        let Ok(watch) = Watch::new(old.real()).map(Rc::new) else { return false };
        // The old disk gives up its lock first.
        self.notices.extend(self.drive.take().iter_mut().flat_map(|old| old.take_notices()));
        match mount_file(&self.path, &watch, &self.options) {
            Ok(drive) => self.drive = Some(drive),
            Err(error) => self.notices.push(format!("{}: {error}", printable(&self.path))),
        }
        self.watch = Some(watch);
        self.generation += 1;
        true
    }

    pub fn drive(&mut self) -> FsResult<&mut dyn Drive> {
        Ok(self.drive.as_mut().ok_or(FsError::NotReady)?.as_mut())
    }
}
