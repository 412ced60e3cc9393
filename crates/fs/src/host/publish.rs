//! Giving the host a build's changes: all of them or none, and removals last.

mod output;

use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use self::output::Output;
use super::Inode;
use super::staging::{Change, Content, Key, Private, Source, Staging, Version, directory_mark};
use super::temporaries::{claim_key, name_key};
use crate::image::HeldBlocks;
use crate::notices::printable;
use crate::{Pause, Timestamp, Workspace};

pub enum Failure {
    /// Somebody else has changed the file since the run read or changed it.
    Conflict(PathBuf),
    Write(PathBuf, io::Error),
    /// The message about something that went wrong while the program ran.
    Earlier(String),
    /// The outputs are in place.
    Removal(PathBuf, io::Error),
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let none = "no change of the build is kept";
        match self {
            Self::Conflict(path) => write!(
                f,
                "cannot write {}: another process changed it during the run; {none}",
                printable(path)
            ),
            Self::Write(path, error) => {
                write!(f, "cannot write {}: {error}; {none}", printable(path))
            }
            Self::Earlier(message) => write!(f, "{message}; {none}"),

            Self::Removal(path, error) => write!(f, "cannot remove {}: {error}", printable(path)),
        }
    }
}

/// A build's mark on a file that it has published, and may yet read back and delete.
fn published_key((_, name): &Key, inode: Inode) -> u64 {
    !claim_key(name, inode)
}

/// Whether another run, which is still going, has made the file.
pub fn is_temporary(workspace: &Workspace, key: &Key, inode: Inode) -> bool {
    let marks = [claim_key(&key.1, inode), published_key(key, inode)];
    marks.iter().any(|&mark| workspace.board().is_marked_by_another(mark))
}

fn place_images(images: &[Rc<HeldBlocks>]) -> Result<(), Failure> {
    let Some((image, rest)) = images.split_first() else { return Ok(()) };
    let old = image.place().map_err(|error| Failure::Write(image.path.clone(), error))?;
    place_images(rest).inspect_err(|_| _ = image.write(&old))?;
    image.blocks.take();
    Ok(())
}

pub struct Publisher<'a> {
    pub workspace: &'a Workspace,
    pub staging: &'a mut Staging,
    /// `None` at the end of the run.
    pub pause: Option<Pause>,
    /// Whether a date is of the run by the guest's clock, so that the host's present time is meant.
    pub is_recent: &'a dyn Fn(Timestamp) -> bool,
}

impl Publisher<'_> {
    /// The outputs, then the removals, each in an order in which a kill between two loses nothing.
    /// Also says whether that is all.
    fn plan(&self) -> (Vec<Key>, Vec<Key>, bool) {
        let is_unfinished = |change: &Change| {
            let is_unsaved = |inode| self.workspace.writers(inode).any(|own| own.is_unsaved.get());
            self.pause.is_some()
                && change
                    .private()
                    .is_some_and(|own| change.hides_temporary || is_unsaved(own.inode))
        };
        let (mut outputs, mut removals, mut is_whole) = (Vec::new(), Vec::new(), true);
        for (key, change) in self.staging.changes() {
            match &change.content {
                Some(_) if is_unfinished(change) => is_whole = false,
                Some(Content { source, order }) => {
                    let is_private = matches!(source, Source::Private(_));
                    outputs.push(((change.base.is_some(), is_private, *order), key));
                }
                None if change.hides_temporary => {}
                None => removals.push(key),
            }
        }
        outputs.sort_by_key(|&(rank, _)| rank);
        // What a removed file held may be in the output that is unfinished.
        removals.retain(|_| is_whole);
        removals.sort_by_cached_key(|key| {
            let is_directory = self.staging.get(key).is_some_and(Change::removes_directory);
            (is_directory, std::cmp::Reverse(self.staging.shown(key).components().count()))
        });
        (outputs.into_iter().map(|(_, key)| key).collect(), removals, is_whole)
    }

    fn is_in_conflict(&self, key: &Key) -> bool {
        let Some(change) = self.staging.get(key) else { return false };
        let site = self.staging.site(key);
        let found = Version::at(&site);
        if change.content.is_none() && found.is_none() {
            return false;
        }
        let is_alike = || {
            let own = change.private().filter(|_| change.is_blind).map(|own| own.site.read());
            matches!((own, site.read()), (Some(Ok(own)), Ok(theirs)) if own == theirs)
        };
        !site.parent().entry().is_ok_and(|directory| Inode::of(&directory) == key.0)
            || !(self.staging.is_unchanged(change.base, found)
                || change.hides_temporary
                    && found.is_none_or(|found| is_temporary(self.workspace, key, found.inode))
                || change.private().is_some_and(|own| own.joins)
                || is_alike())
    }

    fn check(&self, keys: &[&Key]) -> Result<(), Failure> {
        let conflict = keys.iter().find(|key| self.is_in_conflict(key));
        conflict.map_or(Ok(()), |key| Err(Failure::Conflict(self.staging.shown(key))))
    }

    pub fn publish(&mut self) -> Result<(), Failure> {
        let (keys, removals, is_whole) = self.plan();
        let origins: Vec<_> =
            keys.iter().filter_map(|key| self.staging.get(key)?.origin()).collect();
        let all: Vec<_> = keys.iter().chain(&removals).chain(origins).collect();
        self.check(&all)?;
        let failure = |key: &Key, error| Failure::Write(self.staging.shown(key), error);
        let images =
            self.staging.images.iter().filter(|own| is_whole && !own.blocks.borrow().is_empty());
        let images: Vec<_> = images.cloned().collect();

        let prepare = |key| Output::prepare(self, key).map_err(|error| failure(key, error));
        let mut outputs = keys.iter().map(prepare).collect::<Result<Vec<_>, _>>()?;

        let _turn = self.workspace.board().turn(all.iter().map(|(_, name)| name_key(name)));
        self.check(&all)?;
        for index in 0..outputs.len() {
            let is_last = index + 1 == outputs.len() && images.is_empty();
            if let Err(error) = outputs[index].place(self.workspace, is_last) {
                outputs[..index].iter_mut().rev().for_each(Output::take_back);
                return Err(failure(&keys[index], error));
            }
        }
        if let Err(failure) = place_images(&images) {
            outputs.iter_mut().rev().for_each(Output::take_back);
            return Err(failure);
        }
        drop(outputs);
        self.staging.done.clear();
        keys.iter().for_each(|key| self.note_placed(key));
        let removed: Vec<_> = removals.iter().map(|key| self.remove(key)).collect();

        self.staging.leave_directories(&self.workspace.board());
        removed.into_iter().collect()
    }

    /// From now on the run uses the host's file, unless it still has its own open for writing.
    fn note_placed(&mut self, key: &Key) {
        let base = Version::at(&self.staging.site(key));
        self.staging.note_published(key.clone(), base);
        let Some(mut change) = self.staging.set(key, None) else { return };
        let (Some(private), Some(placed)) = (change.private().cloned(), base) else { return };
        if self.pause == Some(Pause::ForPipedKeys) {
            self.staging.mark(&self.workspace.board(), published_key(key, placed.inode));
        }
        self.workspace.note_same_file(private.inode, placed.inode);
        if self.workspace.writers(private.inode).next().is_some() {
            change.stop_joining();
            self.staging.set(key, Some(Change { base, ..change }));
        } else {
            private.site.remove().ok();
        }
    }

    fn remove(&mut self, key: &Key) -> Result<(), Failure> {
        let (site, change) = (self.staging.site(key), self.staging.set(key, None));
        self.staging.note_published(key.clone(), None);
        let directory = change.and_then(|change| change.base).filter(Version::is_directory);
        // It holds another build's private files, and is that build's to remove.
        let is_in_use = |found| self.workspace.board().is_marked_by_another(directory_mark(&found));
        if directory.is_some() && site.entry().is_ok_and(is_in_use) {
            self.staging.note_published(key.clone(), directory);
            return Ok(());
        }
        let is_directory = directory.is_some();
        match if is_directory { site.remove_directory() } else { site.remove() } {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(Failure::Removal(self.staging.shown(key), error))
            }
            _ => Ok(()),
        }
    }

    /// Whether the changes can be dropped while the program goes on: it has no file of its own open
    /// for writing, and has changed no image.
    pub fn can_start_afresh(&self) -> bool {
        let mut privates = self.staging.changes().filter_map(|(_, change)| change.private());
        privates.all(|own| self.workspace.writers(own.inode).next().is_none())
            && self.staging.images.iter().all(|image| image.blocks.borrow().is_empty())
    }

    /// Keeps what a person has saved, and cannot be published, beside the host's files.
    pub fn rescue(&mut self) -> Vec<String> {
        let saved = self.staging.changes().filter_map(|(key, own)| Some((key, own.private()?)));
        let rescue = |(key, private): (Key, &Private)| {
            let beside = self.staging.free_name(&key, ".unsaved");
            let site = self.staging.site(&beside);
            output::copy_private(private, &site, &self.staging.site(&key)).ok()?;
            let [name, beside] = [key, beside].map(|key| printable(&self.staging.shown(&key)));
            Some(format!("the program's version of {name} is in {beside}"))
        };
        saved.filter_map(rescue).collect()
    }
}
