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
    /// The user has gone. If the program was waiting, it was for that user's keys.
    HungUp,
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
    /// The files that a failed write has cut short, and those made since.
    expendable: RefCell<HashSet<Inode>>,
    /// The first change that the host did not take, until a person has been told of it.
    lost_write: RefCell<Option<String>>,
    /// The directory entries, by image and offset, of the files that a full image has cut short.
    cut_files: RefCell<HashSet<(PathBuf, u64)>>,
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
            expendable: Default::default(),
            lost_write: Default::default(),
            cut_files: Default::default(),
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

    /// For a file that is new, or that a write has failed to fill. It holds nothing that others lack.
    pub(crate) fn set_expendable(&self, inode: Inode, is_so: bool) {
        let expendable = &mut self.expendable.borrow_mut();
        match is_so && self.lost_write.borrow().is_some() {
            true => expendable.insert(inode),
            false => expendable.remove(&inode),
        };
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

    pub(crate) fn note_lost_write(&self, path: &Path, cause: impl Display) {
        let message = || format!("cannot write {}: {cause}", printable(path));
        self.lost_write.borrow_mut().get_or_insert_with(message);
        self.has_failed.set(true);
    }

    /// A full floppy is an everyday matter to a program, so the run fails only if the file stays.
    pub(crate) fn note_cut_file(&self, image: &Path, entry: u64) {
        let has_failed = self.has_failed.get();
        self.note_lost_write(image, "the disk is full");
        self.has_failed.set(has_failed);
        self.cut_files.borrow_mut().insert((image.to_owned(), entry));
    }

    pub(crate) fn forget_cut_file(&self, image: &Path, entry: u64) {
        self.cut_files.borrow_mut().remove(&(image.to_owned(), entry));
    }

    /// Whether the file may be deleted or emptied.
    pub(crate) fn is_expendable(&self, inode: Inode) -> bool {
        self.lost_write.borrow().is_none() || self.expendable.borrow().contains(&inode)
    }

    pub(crate) fn note_refusal(&self) {
        self.has_failed.set(true);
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

    /// Whether [`Self::publish`] would try to give the host anything.
    pub fn is_due(&self, pause: Option<Pause>) -> bool {
        self.build.as_ref().is_some_and(|build| match pause {
            None => true,
            Some(Pause::ForData) => false,
            // A failure that a script was not told of is news to a person.
            Some(Pause::ForTyping) if !self.has_typist.get() => true,
            Some(_) => build.staging.borrow().has_news,
        })
    }

    /// Gives the host a build's changes, unless there is an `objection`, when the program pauses or,
    /// with `None`, has ended. Returns messages about what failed. A file whose date `is_recent` by the
    /// guest's clock gets the host's present time.
    pub fn publish(
        &self,
        pause: Option<Pause>,
        objection: Option<String>,
        is_recent: impl Fn(Timestamp) -> bool,
    ) -> Vec<String> {
        crate::write_pending();
        let (is_due, is_typing) = (self.is_due(pause), pause == Some(Pause::ForTyping));
        self.has_typist.update(|has| has || is_typing);
        // A person who is told of a failure can try again. A script goes on as if there were none.
        let must_tell = is_typing || pause.is_none();
        if !self.is_at_rest.replace(true) && pause.is_some() {
            self.temporaries.borrow_mut().pause(is_typing);
        }
        let Some(staging) = &mut self.build.as_ref().map(|build| build.staging.borrow_mut()) else {
            let lost_write = self.lost_write.borrow_mut().take_if(|_| must_tell);
            let matters = self.has_failed() || !self.cut_files.borrow().is_empty();
            return Vec::from_iter(lost_write.filter(|_| matters));
        };
        staging.pauses += 1;
        if !is_due {
            return Vec::new();
        }
        let mut publisher = Publisher { workspace: self, staging, pause, is_recent: &is_recent };
        let lost_write = self.lost_write.borrow().clone();
        let earlier = lost_write.clone().or(objection).map(Failure::Earlier);
        let failure = earlier.or_else(|| publisher.publish().err());
        publisher.staging.has_news = false;
        let Some(failure) = failure else { return Vec::new() };
        let is_partial = matches!(failure, Failure::Removal(..));
        if !must_tell && !is_partial {
            return Vec::new();
        }
        self.has_failed.set(true);
        let mut messages = vec![failure.to_string()];
        if !is_partial {
            // What a failed write has cut is not worth keeping.
            if self.has_typist.get() && lost_write.is_none() {
                messages.extend(publisher.rescue());
            }
            if pause.is_none() || publisher.can_start_afresh() {
                staging.roll_back();
                self.lost_write.take();
            }
        }
        messages
    }
}
