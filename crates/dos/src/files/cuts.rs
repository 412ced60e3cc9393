//! A name that DOS cuts must not cost another file its data.
//!
//! `calendar_test.exe` becomes CALENDAR.EXE. If that exists, and was not made under the long name,
//! it is a stranger: it can be read, as programs written for DOS expect, but not changed.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use rundos_fs::{Details, ShortName, has_wildcards, is_name_character};

use super::names::{Cut, Trail};
use super::resolve::{Purpose, Resolved};
use super::{Location, split_drive};
use crate::runtime::Dos;
use crate::tables::Psp;
use crate::{DosError, DosResult};

/// As many as a command tail has words.
const REMEMBERED: usize = 64;
/// A program that tries name after name must not flood the terminal.
const MAX_NOTICES: usize = 50;

/// What a process has lately done with names, the last first.
#[derive(Clone, Default)]
struct History {
    /// The words that were parsed into names for FCBs.
    words: VecDeque<Arc<[u8]>>,
    made: VecDeque<Arc<Location>>,
}

#[derive(Clone, Default)]
pub(super) struct Cuts {
    histories: BTreeMap<u16, History>,
    told: BTreeSet<Arc<str>>,
}

fn remember<T>(list: &mut VecDeque<T>, item: T) {
    list.truncate(REMEMBERED - 1);
    list.push_front(item);
}

impl Dos<'_> {
    fn history(&mut self, psp: Psp) -> &mut History {
        self.kernel_mut().files.cuts.histories.entry(psp.0).or_default()
    }

    /// A program may call a file of its own by any name that DOS takes for it.
    pub(super) fn note_made(&mut self, location: &Location) {
        if !self.is_in_shell() {
            remember(&mut self.history(self.psp()).made, location.clone().into());
        }
    }

    /// Only a host directory has files that DOS did not make.
    fn is_stranger(
        &mut self,
        location: &Location,
        given: &[u8],
        purpose: Purpose,
    ) -> DosResult<bool> {
        let is_scratch = self.config().services.files.scratch_drive == Some(location.drive);
        let Some(own) = self.details_at(location)?.filter(|own| own.mode.is_some() && !is_scratch)
        else {
            return Ok(false);
        };
        let is_own = self.history(self.psp()).made.iter().any(|made| **made == *location);
        Ok(match own.given {
            // One run of a compiler may make two objects whose names begin alike.
            Some(other) => other != self.normalized(given) && (!is_own || purpose == Purpose::Make),
            None => !is_own,
        })
    }

    /// Finishes a path whose names have all been read.
    pub(super) fn conclude(
        &mut self,
        seen: Location,
        mut trail: Trail,
        purpose: Purpose,
    ) -> DosResult<Resolved> {
        let location = self.machine.mounted_place(seen.clone()).within_limit()?;
        let last = trail.cuts.pop_if(|cut| cut.location == location);
        let mut blamed = Vec::new();
        for cut in trail.cuts {
            if location.names.starts_with(&cut.location.names)
                && self.is_stranger(&cut.location, &cut.given, purpose)?
            {
                blamed.push(cut);
            }
        }
        let details = Details { long: trail.long, ..Details::default() };
        let mut path = Resolved { location, seen, details, stranger: None };
        let Some(Cut { location: cut, given: first }) = blamed.first().or(last.as_ref()) else {
            return Ok(path);
        };
        // In a directory that is a stranger, a file is ours only if it was made by the same way.
        let own =
            last.as_ref().map_or_else(|| path.location.name().dotted(), |cut| cut.given.clone());
        let way = blamed.iter().map(|cut| &cut.given[..]).chain([&own[..]]);
        let given = self.normalized(&way.collect::<Vec<_>>().join(&b'\\'));
        let takes_any = path.location.name().has_wildcards() || self.has_long_names();
        if !(takes_any && !blamed.is_empty()
            || self.is_stranger(&path.location, &given, purpose)?)
        {
            path.details.given = Some(given);
            return Ok(path);
        }
        let [first, cut] =
            [first, &cut.name().dotted()].map(|name| self.machine.code_page().decode_all(name));
        let cause = format!("DOS cuts {first} to {cut}, which is left alone");
        let advice = "if that is the one meant, give it the long name";
        if purpose == Purpose::Make && last.is_some() && self.is_long_name(&own) {
            self.tell(&format!("{cause}, and the new file has the whole name; {advice}").into());
            let (directory, mut trail) = (path.seen.parent(), Trail { cuts: blamed, long: None });
            let whole =
                self.new_name(&directory, &self.machine.code_page().ascii_lower(&own), &mut trail)?;
            return self.conclude(directory.child(whole), trail, purpose);
        }
        path.stranger = Some(format!("{cause}; {advice}").into());
        Ok(path)
    }

    /// With long names on, a long name that is not there needs no explaining.
    pub(super) fn tell(&mut self, notice: &Arc<str>) {
        let is_wanted = !self.has_long_names();
        let told = &mut self.kernel_mut().files.cuts.told;
        if is_wanted && told.len() < MAX_NOTICES && told.insert(notice.clone()) {
            self.world.host().notice(notice);
        }
    }

    /// Comes before a change to an entry. For that, a stranger is not there.
    pub(super) fn spare_stranger(&mut self, path: &Resolved) -> DosResult<()> {
        let Some(notice) = &path.stranger else { return Ok(()) };
        self.tell(notice);
        Err(DosError::FileNotFound.into())
    }

    /// An FCB has no room to say that its name was cut, so the word that it came from is kept.
    pub(crate) fn note_parsed(&mut self, psp: Psp, text: &[u8]) {
        let mut words = self.machine.code_page().split(split_drive(text).1, |byte| {
            byte == b' ' || !is_name_character(byte) && byte != b'.'
        });
        if let Some(word) = words.next().filter(|word| !word.is_empty() && !has_wildcards(word)) {
            remember(&mut self.history(psp).words, word.into());
        }
    }

    pub(crate) fn forget_names(&mut self, psp: Psp) {
        self.kernel_mut().files.cuts.histories.remove(&psp.0);
    }

    /// The word that the name in an FCB was cut from. A long base may have a new extension.
    pub(super) fn word_behind(&self, name: ShortName) -> Option<Vec<u8>> {
        let (page, mut derived) = (self.machine.code_page(), None);
        for word in &self.kernel().files.cuts.histories.get(&self.psp().0)?.words {
            let Some(parsed) = ShortName::leading(word, page) else { continue };
            let base = word.split(|&byte| byte == b'.').next()?;
            if parsed == name {
                return ShortName::exact(word, page).is_none().then(|| word.to_vec());
            } else if base.len() > parsed.base().len() && parsed.base() == name.base() {
                derived.get_or_insert_with(|| [base, &name.dotted()[name.base().len()..]].concat());
            }
        }
        derived
    }
}
