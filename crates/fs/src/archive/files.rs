//! The open files of an archive. Sources get the views that a host directory's would.

use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::rc::Rc;

use super::{ArchiveDrive, Contents};
use crate::host::{OtherText, is_source};
use crate::memory::read_slice;
use crate::text::{HostText, Reason, View};
use crate::{FileId, FsError, FsResult, Intent, MAX_FILE_SIZE};

/// A larger file is no source text.
const MAX_TEXT: u32 = 64 << 20;

pub struct OpenMember {
    member: usize,
    pub size: u32,
    contents: Option<Contents>,
    /// A source that has no view yet.
    is_undecided: bool,
}

impl ArchiveDrive {
    pub(super) fn failure(&self, member: usize, cause: impl std::fmt::Display) -> FsError {
        self.notices.add(Path::new(&self.shown(member)), cause);
        FsError::Io
    }

    pub(super) fn open_member(&mut self, member: usize, intent: Intent) -> FsResult<FileId> {
        let size = self.catalog.members[member].size;
        if size > MAX_FILE_SIZE.into() {
            self.failure(member, "it has 2 GiB or more, or is stored in parts");
            return Err(FsError::AccessDenied);
        }
        let (size, path) = (size as u32, self.catalog.path(member));
        let may_convert = intent != Intent::Copy && size <= MAX_TEXT;
        let asked = self.sources.reason(path.as_ref()).filter(|_| may_convert);
        let is_chosen = self.sources.others == OtherText::Chosen && is_source(path.as_ref());
        let is_undecided = may_convert && asked.is_none() && is_chosen;
        let file =
            self.handles.insert(OpenMember { member, size, contents: None, is_undecided })?;
        if let Some(reason) = asked {
            self.convert(file, reason, self.full_view());
        }
        Ok(file)
    }

    pub(super) fn read_member(
        &mut self,
        file: FileId,
        at: u32,
        into: &mut [u8],
    ) -> FsResult<usize> {
        let open = self.handles.get(file)?;
        let (member, count) = (open.member, into.len().min(open.size.saturating_sub(at) as usize));
        let mut read = || -> io::Result<usize> {
            let contents = match &mut open.contents {
                Some(contents) => contents,
                none => none.insert(self.format.contents(&self.catalog.members[member])?),
            };
            match contents {
                Contents::Memory(bytes) => Ok(read_slice(bytes, at, into)),
                Contents::Extent(image, start) => {
                    let read = image.read_exact_at(&mut into[..count], *start + u64::from(at));
                    read.map(|()| count).map_err(|error| match error.kind() {
                        io::ErrorKind::UnexpectedEof => io::Error::other("the image is cut short"),
                        _ => error,
                    })
                }
            }
        };
        read().map_err(|error| self.failure(member, error))
    }

    fn full_view(&self) -> View {
        View { has_crlf: true, page: self.is_build.then_some(self.catalog.page) }
    }

    /// `None` if the file is no text, or cannot be read, which a read will then report.
    fn text(&mut self, file: FileId, reason: Reason) -> Option<HostText> {
        let mut bytes = vec![0; self.handles.get(file).ok()?.size as usize];
        self.read_member(file, 0, &mut bytes).ok()?;
        HostText::can_start(&bytes, reason).then_some(HostText { bytes, reason })
    }

    fn convert(&mut self, file: FileId, reason: Reason, view: View) -> Option<()> {
        let shown = self.text(file, reason)?.shown(view);
        let open = self.handles.get(file).ok()?;
        (open.size, open.contents) = (shown.len() as u32, Some(Contents::Memory(shown.into())));
        Some(())
    }

    pub(super) fn undecided_text(&mut self, file: FileId, is_shell: bool) -> Option<Rc<HostText>> {
        std::mem::take(&mut self.handles.get(file).ok()?.is_undecided).then_some(())?;
        let view = self.full_view();
        let text = (self.is_build || !is_shell).then(|| self.text(file, Reason::Source))??;
        let differs = text.shown(view) != text.bytes;
        self.handles.get(file).ok()?.is_undecided = differs;
        differs.then(|| text.into())
    }

    pub(super) fn decide(&mut self, file: FileId, view: Option<View>) -> Option<()> {
        std::mem::take(&mut self.handles.get(file).ok()?.is_undecided).then_some(())?;
        self.convert(file, Reason::Source, view?)
    }
}
