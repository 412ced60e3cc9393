//! What the host drives of one run share.

use std::cell::{Cell, Ref, RefCell};
use std::collections::HashSet;
use std::ffi::OsStr;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::rc::{Rc, Weak};

use rundos_roms::CodePage;

use crate::board::Board;
use crate::host::temporaries::Temporaries;
use crate::host::{Descriptor, Failure, Inode, Mentions, Publisher, Staging, Stems};
use crate::scratch::ScratchDirectory;
use crate::{ShortName, Timestamp, Usage, printable};

/// How many published files a build marks as possibly temporary. Each mark is a host lock.
const MAX_MARKS: usize = 256;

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

/// Dropping it removes the scratch drive, and undoes what a build has not published.
pub struct Workspace {
    pub(crate) build: Option<Build>,
    pub(crate) scratch: ScratchDirectory,
    pub(crate) usage: RefCell<Usage>,
    pub(crate) board: Rc<Board>,
    pub(crate) temporaries: RefCell<Temporaries>,
    /// The handles that can write.
    writers: RefCell<Vec<Weak<Descriptor>>>,
    /// The files that the run has made or emptied.
    emptied: RefCell<HashSet<Inode>>,
    /// The first change that the host did not take, until a person has been told of it.
    lost_write: RefCell<Option<String>>,
    has_failed: Cell<bool>,
    has_typist: Cell<bool>,
    /// The program has changed nothing since it last waited for input.
    is_at_rest: Cell<bool>,
    marks: Cell<usize>,
    has_seen_secret: Cell<bool>,
}

impl Default for Workspace {
    fn default() -> Self {
        let board = Rc::<Board>::default();
        Self {
            build: None,
            scratch: Default::default(),
            usage: Default::default(),
            temporaries: Temporaries::new(Rc::clone(&board)).into(),
            board,
            writers: Default::default(),
            emptied: Default::default(),
            lost_write: Default::default(),
            has_failed: Default::default(),
            has_typist: Default::default(),
            is_at_rest: Default::default(),
            marks: Default::default(),
            has_seen_secret: Default::default(),
        }
    }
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

    pub(crate) fn note_emptied(&self, inode: Inode) {
        self.emptied.borrow_mut().insert(inode);
    }

    /// For a private file, and the host's file that it has become.
    pub(crate) fn note_same_file(&self, private: Inode, published: Inode) {
        let usage = &mut self.usage.borrow_mut();
        if usage.has_made(private) {
            usage.note_made(published);
        }
    }

    pub(crate) fn has_mark_to_spare(&self) -> bool {
        self.marks.replace(self.marks.get() + 1) < MAX_MARKS
    }

    pub fn note_lost_write(&self, path: &Path, cause: impl Display) {
        let message = || format!("cannot write {}: {cause}", printable(path));
        self.lost_write.borrow_mut().get_or_insert_with(message);
        self.has_failed.set(true);
    }

    /// Whether the file may be deleted or emptied.
    pub(crate) fn is_expendable(&self, inode: Inode) -> bool {
        self.lost_write.borrow().is_none() || self.emptied.borrow().contains(&inode)
    }

    /// Whether a change that the program made has not reached the host.
    pub fn has_failed(&self) -> bool {
        self.has_failed.get()
    }

    pub fn is_at_rest(&self) -> bool {
        self.is_at_rest.get()
    }

    /// The files that [`Self::publish`] would put in place, in the order in which they were made.
    pub fn unpublished(&self) -> Vec<PathBuf> {
        let Some(staging) = self.build.as_ref().map(|build| build.staging.borrow()) else {
            return Vec::new();
        };
        let files =
            staging.changes().filter_map(|(key, own)| Some((own.content.as_ref()?.order, key)));
        let mut files: Vec<_> = files.map(|(order, key)| (order, staging.shown(&key))).collect();
        files.sort();
        files.into_iter().map(|(_, shown)| shown).collect()
    }

    /// For a run that was stopped. Returns the message about a write that had failed by then.
    pub fn abandon(&self) -> Option<String> {
        crate::write_pending();
        self.build.as_ref().inspect(|build| build.staging.borrow_mut().roll_back());
        self.lost_write.take()
    }

    /// Gives the host a build's changes, when the program pauses or, with `None`, has ended. Returns
    /// messages about what failed. A file whose date `is_recent` by the guest's clock gets the
    /// host's present time.
    pub fn publish(
        &self,
        pause: Option<Pause>,
        is_recent: impl Fn(Timestamp) -> bool,
    ) -> Vec<String> {
        crate::write_pending();
        let is_typing = pause == Some(Pause::ForTyping);
        self.has_typist.update(|has| has || is_typing);
        // A person who is told of a failure can try again. A script cannot.
        let gives_up = is_typing || pause.is_none();
        if !self.is_at_rest.replace(true) && pause.is_some() {
            self.temporaries.borrow_mut().pause(is_typing);
        }
        let Some(staging) = &mut self.build.as_ref().map(|build| build.staging.borrow_mut()) else {
            return Vec::from_iter(self.lost_write.borrow_mut().take_if(|_| gives_up));
        };
        staging.pauses += 1;
        if pause == Some(Pause::ForData)
            || !std::mem::take(&mut staging.has_news) && pause.is_some()
        {
            return Vec::new();
        }
        let mut publisher = Publisher { workspace: self, staging, pause, is_recent: &is_recent };
        let lost_write = self.lost_write.borrow().clone();
        let mut messages = match lost_write.ok_or_else(|| publisher.publish()) {
            Err(Ok(())) => return Vec::new(),
            Err(Err(failure @ Failure::Removal(..))) => {
                self.has_failed.set(true);
                return vec![failure.to_string()];
            }
            _ if !gives_up => return Vec::new(),
            Ok(message) => vec![message],
            Err(Err(failure)) if self.has_typist.get() => {
                [vec![failure.to_string()], publisher.rescue()].concat()
            }
            Err(Err(failure)) => vec![failure.to_string()],
        };
        self.has_failed.set(true);
        // A file that is still being written must stay the run's own.
        let is_open = |inode| self.writers(inode).next().is_some();
        let mut privates = staging.changes().filter_map(|(_, change)| change.private());
        let is_writing = pause.is_some() && privates.any(|own| is_open(own.inode));
        drop(privates);
        if !is_writing {
            staging.roll_back();
            self.lost_write.take();
        }
        messages[0].push_str("; no change of the build is kept");
        messages
    }
}
