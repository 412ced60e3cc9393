//! What the host drives of one run share.

use std::cell::{Cell, Ref, RefCell};
use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rundos_roms::CodePage;

use crate::host::{Mentions, Staging, Stems};
use crate::scratch::ScratchDirectory;
use crate::{ShortName, Timestamp, Usage};

/// Why a program has nothing to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pause {
    /// It reads a pipe as a file.
    ForData,
    ForPipedKeys,
    /// A terminal or a window has the keys.
    ForTyping,
}

/// What only a build has.
#[derive(Default)]
pub(crate) struct Build {
    pub staging: RefCell<Staging>,
    pub stems: Rc<RefCell<Stems>>,
    pub mentions: RefCell<Mentions>,
}

/// Dropping it removes the scratch drive, and the files of a build that were not published.
#[derive(Default)]
pub struct Workspace {
    pub(crate) scratch: ScratchDirectory,
    pub(crate) build: Option<Build>,
    pub(crate) usage: RefCell<Usage>,
    has_seen_secret: Cell<bool>,
}

impl Workspace {
    /// New files stay private until [`Self::publish`], an alias stands for a stem in every
    /// directory, and sources are shown in the code page.
    pub fn for_build() -> Self {
        Self { build: Some(Build::default()), ..Self::default() }
    }

    pub fn usage(&self) -> Ref<'_, Usage> {
        self.usage.borrow()
    }

    /// Whether the run has opened a host file that not everybody may read.
    pub fn has_seen_secret(&self) -> bool {
        self.has_seen_secret.get()
    }

    pub(crate) fn note_mode(&self, mode: u32) {
        self.has_seen_secret.update(|has| has || mode & 0o044 != 0o044);
    }

    /// The long stem that the base of `name` is an alias for.
    pub fn long_stem(&self, name: ShortName) -> Option<String> {
        Some(self.build.as_ref()?.stems.borrow().aliased(name)?.to_string_lossy().into_owned())
    }

    /// Gives `stem` to new files that have the base of `name`, unless that has a meaning already.
    pub fn expect_stem(&self, name: ShortName, stem: &OsStr) {
        if let Some(build) = &self.build {
            build.stems.borrow_mut().expect(name, stem);
        }
    }

    /// As `expect_stem`, in the place of the stem that the base has.
    pub fn redirect_stem(&self, name: ShortName, stem: &OsStr) {
        if let Some(build) = &self.build {
            build.stems.borrow_mut().redirect(name, stem);
        }
    }

    /// Notes text in which the program may find long names, and then cut them.
    pub fn mention(&self, text: &str, page: CodePage) {
        if let Some(build) = &self.build {
            let text = text.chars().map(|character| page.encode(character).unwrap_or(b' '));
            build.mentions.borrow_mut().add(&text.collect::<Vec<_>>());
        }
    }

    /// The files that [`Self::publish`] would put in place.
    pub fn unpublished(&self) -> Vec<PathBuf> {
        self.build.as_ref().map(|build| build.staging.borrow().shown()).unwrap_or_default()
    }

    /// Puts each private file in its place, whole, and returns what failed. A file whose date
    /// `is_recent` by the guest's clock gets the host's present time.
    pub fn publish(&self, is_recent: impl Fn(Timestamp) -> bool) -> Vec<(PathBuf, io::Error)> {
        crate::write_pending();
        self.build.as_ref().map_or(Vec::new(), |build| build.staging.take().publish(&is_recent))
    }

    pub(crate) fn scratch_path(&self, name: impl AsRef<Path>) -> io::Result<PathBuf> {
        Ok(self.scratch.path()?.join(name))
    }
}
