//! Which files a drive translates, when they are opened or listed.

use std::fs::File;
use std::io;
use std::path::Path;

use cap_std::fs::Metadata;

use super::file::HostFile;
use super::line_ends::LineEnds;
use super::sources::{self, Reason, Text};
use super::{HostDrive, Inode};
use crate::FsResult;

impl HostDrive {
    /// The file as the program is shown it, if it is text that is to be translated.
    pub(super) fn text_of(
        &self,
        path: &Path,
        file: &File,
        metadata: &Metadata,
    ) -> io::Result<Option<(Text, Reason)>> {
        let workspace = &self.tree.store.workspace;
        let is_own = || workspace.usage().has_made(Inode::of(metadata));
        let reason = self.sources.reason(path).filter(|&why| why == Reason::Named || !is_own());
        let Some(reason) = reason else { return Ok(None) };
        let page = workspace.build.as_ref().map(|_| self.tree.page);
        Ok(sources::translate(file, metadata.len(), reason, page)?.zip(Some(reason)))
    }

    /// Translates a file that is opened for reading, or else watches for its line ends.
    pub(super) fn prepare_text(
        &self,
        path: &Path,
        handle: &mut HostFile,
        metadata: &Metadata,
    ) -> FsResult<()> {
        let workspace = &self.tree.store.workspace;
        // A file of an unknown kind that is opened for update is data.
        let is_data = handle.writable && self.sources.reason(path) == Some(Reason::Contents);
        let text =
            if is_data { Ok(None) } else { self.text_of(path, &handle.descriptor.file, metadata) };
        let Some((text, reason)) = text.map_err(|error| self.tree.error(path, &error))? else {
            let is_own = workspace.usage().has_made(handle.descriptor.inode);
            if !is_own && !is_data && !sources::is_verbatim(path) {
                handle.line_ends = LineEnds::Unknown;
            }
            return Ok(());
        };
        if let Some((character, line)) = text.lacking {
            let page = self.tree.page.number();
            let message = format!(
                "line {line} has {character:?}, which is not in code page {page} and is read as \
                 '?'; try --codepage"
            );
            self.tree.notices.add(&handle.descriptor.shown, message);
        }
        if let Some(build) = &workspace.build {
            build.mentions.borrow_mut().add(&text.bytes);
        }
        handle.translated = text.is_changed.then_some((text.bytes, reason));
        Ok(())
    }
}
