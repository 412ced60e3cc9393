//! Giving an open file its view: at the open if the user has chosen, else when it is first read.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use cap_std::fs::Metadata;

use super::file::HostFile;
use super::sources::{OtherText, kind_of};
use super::{HostDrive, Inode};
use crate::text::{self, Choice, HostText, Reason, View};
use crate::usage::{Recoded, Suspicion};
use crate::{FileId, FsResult};

/// A larger file is no source text, and is shown as it is.
const MAX_TEXT: u64 = 64 << 20;
/// Enough to tell most other files from text without reading them whole.
const HEAD: u64 = 4 << 10;

/// An open file that has no view yet, and is shown as it is meanwhile.
pub struct Undecided {
    path: PathBuf,
    reason: Reason,
    text: Option<Rc<HostText>>,
}

fn read_start(file: &File, length: u64) -> io::Result<Vec<u8>> {
    let (mut bytes, mut filled) = (vec![0; length as usize], 0);
    while let count @ 1.. = file.read_at(&mut bytes[filled..], filled as u64)? {
        filled += count;
    }
    bytes.truncate(filled);
    Ok(bytes)
}

/// `None` if the file is no text.
fn load(file: &File, size: u64, reason: Reason) -> io::Result<Option<HostText>> {
    if size > MAX_TEXT || size > HEAD && !HostText::can_start(&read_start(file, HEAD)?, reason) {
        return Ok(None);
    }
    let bytes = read_start(file, size)?;
    Ok(HostText::can_start(&bytes, reason).then_some(HostText { bytes, reason }))
}

/// What about the first bytes of a file could make a program fail.
fn suspicion(bytes: &[u8], reason: Reason) -> Option<Suspicion> {
    if reason == Reason::Source && text::before_ctrl_z(&text::unmarked(bytes)).contains(&0) {
        return Some(Suspicion::Nul);
    }
    let is_plain = !bytes.iter().any(|&byte| byte == b'\r' || text::is_binary(byte));
    (is_plain && bytes.contains(&b'\n')).then_some(Suspicion::LineFeeds)
}

impl HostDrive {
    /// The view with every conversion that the run makes.
    fn full_view(&self) -> View {
        let page = self.tree.store.workspace.build.as_ref().map(|_| self.tree.page);
        View { has_crlf: true, page }
    }

    fn is_own(&self, inode: Inode) -> bool {
        self.tree.store.workspace.usage().has_made(inode)
    }

    /// The file's text, if the user has asked that it be converted.
    fn asked_for(
        &self,
        path: &Path,
        file: &File,
        about: &Metadata,
    ) -> io::Result<Option<HostText>> {
        let applies = |&reason: &Reason| reason == Reason::Named || !self.is_own(Inode::of(about));
        let reason = self.sources.reason(path).filter(applies);
        reason.map_or(Ok(None), |reason| load(file, about.len(), reason))
    }

    /// The size that a search reports, if it is not the host's.
    pub(super) fn shown_size(&self, path: &Path, file: &File, about: &Metadata) -> Option<u32> {
        Some(self.asked_for(path, file, about).ok()??.shown(self.full_view()).len() as u32)
    }

    /// For a file that is opened for reading.
    pub(super) fn prepare_text(
        &self,
        path: &Path,
        handle: &mut HostFile,
        metadata: &Metadata,
    ) -> FsResult<()> {
        let asked = self.sources.reason(path);
        let Some(reason) = asked.or_else(|| kind_of(path)) else { return Ok(()) };
        // A file of an unknown kind is data if it is opened for update, or if the run made it.
        if reason == Reason::Contents && (handle.writable || self.is_own(handle.descriptor.inode)) {
            return Ok(());
        }
        let text = self.asked_for(path, &handle.descriptor.file, metadata);
        if let Some(text) = text.map_err(|error| self.tree.error(path, &error))? {
            let text = Rc::new(text);
            self.mention(&text.shown(self.full_view()));
            handle.translated = self.convert(path, &text, self.full_view());
        } else if asked.is_none() && self.sources.others == OtherText::Chosen {
            handle.undecided = Some(Undecided { path: path.to_owned(), reason, text: None });
        }
        Ok(())
    }

    fn mention(&self, shown: &[u8]) {
        if let Some(build) = &self.tree.store.workspace.build {
            build.mentions.borrow_mut().add(shown);
        }
    }

    /// `None` if the view changes nothing.
    fn convert(&self, path: &Path, text: &Rc<HostText>, view: View) -> Option<(Vec<u8>, Reason)> {
        if let Some(page) = view.page.filter(|_| text.is_unicode()) {
            if let Some((line, character, _)) = text.lossy_lines(page).first() {
                let message = format!("line {line} {}", text::substitution(*character, page));
                self.tree.notices.add(&self.tree.shown(path), message);
            }
            let (drive, path, text) = (self.number, self.origin.join(path), Rc::clone(text));
            let usage = &mut self.tree.store.workspace.usage.borrow_mut();
            usage.note_recoded(Recoded { drive, path, text, page });
        }
        Some((text.shown(view), text.reason)).filter(|(shown, _)| *shown != text.bytes)
    }

    fn suspect(&self, handle: &HostFile, bytes: &[u8], reason: Reason) {
        if let Some(suspicion) = suspicion(bytes, reason) {
            let usage = &mut self.tree.store.workspace.usage.borrow_mut();
            usage.note_suspect(handle.descriptor.inode, &handle.descriptor.shown, suspicion);
        }
    }

    /// The file's text, if a view could change it.
    fn examine(&self, handle: &HostFile, reason: Reason, is_shell: bool) -> Option<HostText> {
        let (file, view) = (&handle.descriptor.file, self.full_view());
        let size = file.metadata().ok()?.len();
        let may_convert = view.page.is_some() || reason == Reason::Source && !is_shell;
        let text = may_convert.then(|| load(file, size, reason).ok()?).flatten();
        if text.is_none() && !is_shell {
            self.suspect(handle, &read_start(file, size.min(HEAD)).ok()?, reason);
        }
        let shown = text.as_ref()?.shown(view);
        self.mention(&shown);
        text.filter(|text| text.bytes != shown)
    }

    pub(super) fn undecided_text(&mut self, file: FileId, is_shell: bool) -> Option<Rc<HostText>> {
        let handle = self.handles.get(file).ok()?;
        // The shell opens for update only to append.
        let mut undecided = handle.undecided.take().filter(|_| !(is_shell && handle.writable))?;
        if undecided.text.is_none() {
            self.settled();
            let text = self.examine(self.handles.look(file)?, undecided.reason, is_shell)?;
            undecided.text = Some(Rc::new(text));
        }
        self.handles.get(file).ok()?.undecided.insert(undecided).text.clone()
    }

    pub(super) fn apply_choice(&mut self, file: FileId, choice: Choice) -> Option<()> {
        let Undecided { path, text, reason } = self.handles.get(file).ok()?.undecided.take()?;
        match choice {
            Choice::Exact => {}
            Choice::Unsure => self.suspect(self.handles.look(file)?, &text?.bytes, reason),
            Choice::Converted(view) => {
                self.handles.get(file).ok()?.translated = self.convert(&path, &text?, view);
            }
        }
        Some(())
    }
}
