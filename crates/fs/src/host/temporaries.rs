//! Runs that use one name for a temporary file each get their own. See `docs/safety.md`.
//!
//! A run claims each file that it makes. Another run that replaces or deletes the file without
//! having read it does so on the host, but first sets it aside under a hidden name, where its maker
//! goes on finding it. A run that reads the file first shares it, and changes it as in DOS.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::rc::Rc;
use std::time::{Duration, Instant};

use cap_std::fs::{Metadata, MetadataExt};

use super::Inode;
use super::stems::stable_hash;
use crate::board::{Board, Turn};
use crate::scratch::LITTER_PREFIX;
use crate::site::Site;

/// Each claim is a host lock, and the host searches those one by one.
pub const MAX_CLAIMS: usize = 256;
/// A program that looks at a file at this many moments, this far apart, and meanwhile neither reads
/// on nor writes, is waiting for another to change it.
const POLLS: u32 = 5;
const POLL_INTERVAL: Duration = Duration::from_millis(200);

/// What another run has done with the name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Replaced,
    Deleted,
}

/// What becomes of a file that was set aside, if its maker does not delete it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Ending {
    /// Its maker had finished it, so the other run came later.
    Dropped,
    /// It is a log, and what was added from this offset on belongs in the new one.
    Appended(u64),
    /// Its maker wrote last.
    Restored,
}

struct Claim {
    site: Site,
    inode: Inode,
    is_unfinished: bool,
    /// The program has waited for input since it made the file.
    has_paused: bool,
    ending: Ending,
    furthest_read: u32,
    polls: Option<(u32, Instant, u64)>,
}

#[derive(Default)]
pub struct Temporaries {
    pub board: Rc<Board>,
    claims: HashMap<OsString, Vec<Claim>>,
    /// Oldest first.
    order: VecDeque<(OsString, Inode)>,
    /// The paths under which the run has read a file that it did not make.
    shared: HashSet<u64>,
    /// The files of others that this run has set aside, under the names that they had.
    displaced: Vec<(Site, Inode)>,
    /// Counts what shows that the program is not merely waiting.
    progress: u64,
}

/// The same in every process.
pub fn name_key(name: &OsStr) -> u64 {
    stable_hash(name.as_bytes().iter().copied())
}

pub fn claim_key(name: &OsStr, inode: Inode) -> u64 {
    name_key(name) ^ inode.hash()
}

fn aside(site: &Site, inode: Inode, fate: Fate) -> Site {
    let fate = if fate == Fate::Replaced { "replaced" } else { "deleted" };
    site.beside(format!("{LITTER_PREFIX}{:x}-{fate}", claim_key(site.name(), inode)))
}

fn find_aside(site: &Site, inode: Inode) -> Option<(Site, Fate, Metadata)> {
    [Fate::Replaced, Fate::Deleted].into_iter().find_map(|fate| {
        let aside = aside(site, inode, fate);
        let found = aside.entry().ok().filter(|found| Inode::of(found) == inode)?;
        Some((aside, fate, found))
    })
}

impl Temporaries {
    /// Needed to change what `name` means, and to look at a name that the run has claimed.
    pub fn turn(&self, name: &OsStr) -> Option<Turn> {
        self.board.turn([name_key(name)])
    }

    pub fn has_claim_on(&self, name: &OsStr) -> bool {
        self.claims.contains_key(name)
    }

    pub fn is_own(&self, name: &OsStr, inode: Inode) -> bool {
        self.claims.get(name).is_some_and(|claims| claims.iter().any(|own| own.inode == inode))
    }

    fn claim_mut(&mut self, name: &OsStr, inode: Inode) -> Option<&mut Claim> {
        self.claims.get_mut(name)?.iter_mut().find(|claim| claim.inode == inode)
    }

    fn is_shared(&self, site: &Site) -> bool {
        self.shared.contains(&name_key(site.path.as_os_str()))
    }

    fn is_of_another(&self, name: &OsStr, found: &Metadata) -> bool {
        self.board.is_marked_by_another(claim_key(name, Inode::of(found)))
    }

    /// Whether the file at `site` is another run's, and this one has taken no notice of it.
    pub fn is_contested(&self, site: &Site, found: &Metadata) -> bool {
        found.nlink() == 1 && !self.is_shared(site) && self.is_of_another(site.name(), found)
    }

    /// For a file that the run has just made or emptied.
    pub fn claim(&mut self, site: Site, inode: Inode, is_unfinished: bool) {
        let name = site.name().to_owned();
        if self.is_shared(&site) {
            return;
        }
        // Having deleted another's file and now made its own, the run has replaced it.
        for (_, theirs) in self.displaced.iter().rfind(|(own, _)| own.path == site.path).iter() {
            let [from, to] =
                [Fate::Deleted, Fate::Replaced].map(|fate| aside(&site, *theirs, fate));
            from.rename_over(&to).ok();
        }
        let ending = self.forget(&name, inode).map_or(Ending::Dropped, |old| old.ending);
        self.board.mark(claim_key(&name, inode));
        self.order.push_back((name.clone(), inode));
        let (has_paused, furthest_read, polls) = Default::default();
        let claim = Claim { site, inode, is_unfinished, has_paused, ending, furthest_read, polls };
        self.claims.entry(name).or_default().push(claim);
    }

    /// Gives up the oldest claims. Must not come within a turn.
    pub fn trim(&mut self) {
        while self.order.len() > MAX_CLAIMS
            && let Some((name, inode)) = self.order.pop_front()
        {
            let _turn = self.turn(&name);
            if self
                .claim_mut(&name, inode)
                .is_some_and(|own| find_aside(&own.site, inode).is_none())
            {
                self.forget(&name, inode);
            }
        }
    }

    fn forget(&mut self, name: &OsStr, inode: Inode) -> Option<Claim> {
        let claims = self.claims.get_mut(name)?;
        let claim = claims.swap_remove(claims.iter().position(|own| own.inode == inode)?);
        if claims.is_empty() {
            self.claims.remove(name);
        }
        self.order.retain(|(own_name, own)| (&**own_name, *own) != (name, inode));
        self.board.unmark(claim_key(name, inode));
        Some(claim)
    }

    /// For a file that the run has deleted or renamed. Returns whether it was the run's own.
    pub fn disown(&mut self, name: &OsStr, inode: Inode) -> bool {
        self.progress += 1;
        self.forget(name, inode).is_some()
    }

    pub fn set_aside(&mut self, site: &Site, inode: Inode, fate: Fate) -> io::Result<()> {
        site.rename_over(&aside(site, inode, fate))?;
        self.displaced.push((site.clone(), inode));
        Ok(())
    }

    /// Really deletes what the run has deleted from a directory, which is to go too.
    pub fn clear(&self, directory: &Site) {
        for (site, inode) in
            self.displaced.iter().filter(|(at, _)| at.parent().path == directory.path)
        {
            aside(site, *inode, Fate::Deleted).remove().ok();
        }
    }

    /// Where the run's own file of that name is, if another run has set it aside.
    pub fn find(&mut self, site: &Site) -> Option<Site> {
        let name = Some(site.name()).filter(|name| self.has_claim_on(name))?;
        let host = site.entry().ok();
        let is_in_place = |claim: &Claim| host.as_ref().map(Inode::of) == Some(claim.inode);
        let claims = self.claims.get(name)?.iter().filter(|claim| !is_in_place(claim));
        let (aside, fate, found) = claims.rev().find_map(|claim| find_aside(site, claim.inode))?;
        let is_lasting = match &host {
            Some(host) => !self.is_of_another(name, host),
            None => fate == Fate::Deleted,
        };
        let (inode, progress) = (Inode::of(&found), self.progress);
        let claim = self.claim_mut(name, inode)?;
        let polls = match claim.polls.filter(|&(_, _, then)| then == progress) {
            Some(polls @ (_, last, _)) if last.elapsed() < POLL_INTERVAL => polls,
            polls => (polls.map_or(0, |(count, ..)| count) + 1, Instant::now(), progress),
        };
        claim.polls = Some(polls);
        let is_flag = found.len() == 0 && fate == Fate::Deleted && host.is_none();
        if claim.is_unfinished || !(is_flag || claim.has_paused && is_lasting || polls.0 >= POLLS) {
            return Some(aside);
        }
        claim.site = site.clone();
        self.release(name, inode);
        None
    }

    /// For a name that the program opens to write along with others, as a table.
    pub fn share(&mut self, site: &Site) {
        self.shared.insert(name_key(site.path.as_os_str()));
        self.release_all(|claim| claim.site.path == site.path && !claim.is_unfinished);
    }

    /// As `share`, for a file that is open. Returns whether it was the run's own.
    pub fn surrender(&mut self, site: &Site, inode: Inode) -> bool {
        let ending = if site.entry().is_ok() { Ending::Dropped } else { Ending::Restored };
        let was_own =
            self.claim_mut(site.name(), inode).map(|claim| claim.ending = ending).is_some();
        self.release(site.name(), inode);
        self.share(site);
        was_own
    }

    /// Deletes the run's file of that name if it was set aside, and returns whether it was.
    pub fn discard(&mut self, site: &Site) -> bool {
        let Some(aside) = self.find(site) else { return false };
        let found = aside.entry().and_then(|found| aside.remove().map(|()| found));
        found.is_ok_and(|found| self.disown(site.name(), Inode::of(&found)))
    }

    /// Replaces what other runs have set aside in a directory by the names that are the run's own.
    pub fn amend_listing(&self, directory: &Site, names: &mut Vec<OsString>) {
        let count = names.len();
        names.retain(|name| !name.as_bytes().starts_with(LITTER_PREFIX.as_bytes()));
        let has_litter = names.len() < count;
        let listed: HashSet<_> =
            names.iter().filter(|name| self.has_claim_on(name)).cloned().collect();
        for (name, claims) in self.claims.iter().filter(|(name, _)| !listed.contains(*name)) {
            // A file that is renamed while its directory is read can be missed under both names.
            let is_aside = |claim: &Claim| {
                (has_litter || claim.site.path.parent() == Some(&directory.path))
                    && find_aside(&directory.join(name), claim.inode).is_some()
            };
            names.extend(claims.iter().any(is_aside).then(|| name.clone()));
        }
    }

    pub fn note_read(&mut self, site: &Site, inode: Inode, position: u32, is_for_update: bool) {
        let Some(claim) = self.claim_mut(site.name(), inode) else {
            self.shared.insert(name_key(site.path.as_os_str()));
            return;
        };
        if !is_for_update && matches!(claim.ending, Ending::Appended(_)) {
            claim.ending = Ending::Restored;
        }
        if position > claim.furthest_read {
            claim.furthest_read = position;
            self.progress += 1;
        }
    }

    pub fn note_written(&mut self) {
        self.progress += 1;
    }

    /// For the close of a handle that has made or changed a file, perhaps only from an offset on.
    pub fn note_closed(&mut self, name: &OsStr, inode: Inode, appended_from: Option<u64>) {
        let Some(claim) = self.claim_mut(name, inode) else { return };
        claim.is_unfinished = false;
        if !claim.site.entry().is_ok_and(|found| Inode::of(&found) == inode) {
            claim.ending = match (claim.ending, appended_from) {
                (Ending::Dropped, Some(offset)) => Ending::Appended(offset),
                (ending, Some(_)) => ending,
                (_, None) => Ending::Restored,
            };
        }
    }

    /// Makes a file of the run's an ordinary one, which the host may have under its name or not.
    pub fn release(&mut self, name: &OsStr, inode: Inode) {
        let _turn = self.turn(name);
        let Some(Claim { site, ending, .. }) = self.forget(name, inode) else { return };
        let Some((aside, _, own)) = find_aside(&site, inode) else { return };
        let time = |found: &Metadata| (found.mtime(), found.mtime_nsec());
        let host = site.entry().ok();
        let is_in_use = host.as_ref().is_some_and(|host| self.is_of_another(name, host));
        let ended = match (ending, host) {
            (Ending::Dropped, _) => aside.remove(),
            (Ending::Appended(offset), _) if !is_in_use => aside
                .read()
                .and_then(|text| site.append(text.get(offset as usize..).unwrap_or_default()))
                .and_then(|_| aside.remove()),
            (_, None) => aside.rename(&site),
            (Ending::Restored, Some(host)) if time(&host) > time(&own) => aside.remove(),
            (_, Some(host)) if is_in_use => self
                .set_aside(&site, Inode::of(&host), Fate::Replaced)
                .and_then(|()| aside.rename(&site)),
            (_, Some(_)) => aside.rename_over(&site),
        };
        ended.inspect_err(|error| log::warn!("{} stays: {error}", aside.path.display())).ok();
    }

    fn release_all(&mut self, is_due: impl Fn(&Claim) -> bool) {
        let due = self.claims.values().flatten().filter(|claim| is_due(claim));
        let due: Vec<_> = due.map(|claim| (claim.site.name().to_owned(), claim.inode)).collect();
        due.iter().for_each(|(name, inode)| self.release(name, *inode));
    }

    /// No temporary file outlasts a wait for a person.
    pub fn pause(&mut self, is_for_person: bool) {
        self.claims.values_mut().flatten().for_each(|claim| claim.has_paused = true);
        self.release_all(|claim| is_for_person && !claim.is_unfinished);
    }
}

impl Drop for Temporaries {
    fn drop(&mut self) {
        self.release_all(|_| true);
        // A maker that was killed has left its file.
        for (site, inode) in &self.displaced {
            let _turn = self.turn(site.name());
            if !self.board.is_marked_by_another(claim_key(site.name(), *inode)) {
                find_aside(site, *inode).inspect(|(aside, ..)| _ = aside.remove());
            }
        }
    }
}
