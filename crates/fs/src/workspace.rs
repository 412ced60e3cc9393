//! What the host drives of one run share.

mod losses;
mod publishing;

use std::cell::{Cell, Ref, RefCell};

use std::ffi::OsStr;

use std::rc::{Rc, Weak};

use rundos_roms::CodePage;

use self::losses::Losses;
pub use self::publishing::Pause;
use crate::board::Board;
use crate::host::temporaries::Temporaries;
use crate::host::{Descriptor, Inode, LinkTarget, Mentions, Staging, Stems};
use crate::scratch::ScratchDirectory;
use crate::{ShortName, Usage};

/// What only a build has.
#[derive(Default)]
pub(crate) struct Build {
    pub staging: RefCell<Staging>,
    pub stems: Rc<RefCell<Stems>>,
    pub mentions: RefCell<Mentions>,
}

/// Dropping it removes the scratch drive, and undoes what a build has not published.
#[derive(Default)]
pub struct Workspace {
    pub(crate) build: Option<Build>,
    pub(crate) scratch: ScratchDirectory,
    pub(crate) usage: RefCell<Usage>,
    pub(crate) link_targets: RefCell<Vec<LinkTarget>>,

    pub(crate) temporaries: RefCell<Temporaries>,
    /// The handles that can write.
    writers: RefCell<Vec<Weak<Descriptor>>>,
    pub(crate) losses: Losses,
    has_typist: Cell<bool>,
    /// The program has changed nothing since it last waited for input.
    is_at_rest: Cell<bool>,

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
            build.mentions.borrow_mut().add(&page.spell_all(text, b' '));
        }
    }

    /// Shows all the text that a build has read, which only grows.
    pub fn with_text_read(&self, look: impl FnOnce(&[u8])) {
        self.build.as_ref().inspect(|build| look(&build.mentions.borrow().text));
    }

    pub(crate) fn note_writer(&self, writer: &Rc<Descriptor>) {
        let writers = &mut self.writers.borrow_mut();
        writers.retain(|own| own.strong_count() > 0);
        writers.push(Rc::downgrade(writer));
    }

    pub(crate) fn writers(&self, inode: Inode) -> impl Iterator<Item = Rc<Descriptor>> {
        let open: Vec<_> = self.writers.borrow().iter().filter_map(Weak::upgrade).collect();
        open.into_iter().filter(move |own| own.inode == inode)
    }

    pub(crate) fn note_activity(&self) {
        self.is_at_rest.set(false);
    }

    /// For a file that the run changes where it is.
    pub(crate) fn note_touched(&self, inode: Inode) {
        match &self.build {
            Some(build) => build.staging.borrow_mut().note_touched(inode),
            None => self.temporaries.borrow_mut().note_written(),
        }
    }

    pub(crate) fn note_saved(&self) {
        self.build.as_ref().inspect(|build| build.staging.borrow_mut().has_news = true);
    }

    /// For a private file, and the host's file that it has become.
    pub(crate) fn note_same_file(&self, private: Inode, published: Inode) {
        let usage = &mut self.usage.borrow_mut();
        if usage.has_made(private) {
            usage.note_made(published);
        }
    }

    /// Whether a change that the program made has not reached the host.
    pub fn has_failed(&self) -> bool {
        self.losses.has_failed.get()
    }

    pub(crate) fn board(&self) -> Rc<Board> {
        Rc::clone(&self.temporaries.borrow().board)
    }
}
