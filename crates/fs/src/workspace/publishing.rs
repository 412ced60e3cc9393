//! When a run's changes go to the host, and what the user is told if they cannot.

use std::path::PathBuf;

use super::Workspace;
use crate::Timestamp;
use crate::host::{Failure, Publisher};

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

impl Workspace {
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
        self.losses.lost_write.take()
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
            let lost_write = self.losses.lost_write.borrow_mut().take_if(|_| must_tell);
            let matters = self.has_failed() || !self.losses.cut_files.borrow().is_empty();
            return Vec::from_iter(lost_write.filter(|_| matters));
        };
        staging.pauses += 1;
        if !is_due {
            return Vec::new();
        }
        let mut publisher = Publisher { workspace: self, staging, pause, is_recent: &is_recent };
        let lost_write = self.losses.lost_write.borrow().clone();
        let earlier = lost_write.clone().or(objection).map(Failure::Earlier);
        let failure = earlier.or_else(|| publisher.publish().err());
        publisher.staging.has_news = false;
        let Some(failure) = failure else { return Vec::new() };
        let is_partial = matches!(failure, Failure::Removal(..));
        if !must_tell && !is_partial {
            return Vec::new();
        }
        self.losses.has_failed.set(true);
        let mut messages = vec![failure.to_string()];
        if !is_partial {
            // What a failed write has cut is not worth keeping.
            if self.has_typist.get() && lost_write.is_none() {
                messages.extend(publisher.rescue());
            }
            if pause.is_none() || publisher.can_start_afresh() {
                staging.roll_back();
                self.losses.lost_write.take();
            }
        }
        messages
    }
}
