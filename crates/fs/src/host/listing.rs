//! The DOS names of one host directory.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::rc::Rc;

use rundos_roms::CodePage;

use super::names;
use super::stems::Stems;
use crate::long_name::folded;
use crate::{Pattern, ShortName};

struct Slot {
    name: ShortName,
    host: OsString,
}

/// Names in slots, as in a FAT directory: a name keeps its slot, so a search can go on by index.
#[derive(Default)]
pub struct Listing {
    slots: Vec<Option<Slot>>,
    free: Vec<usize>,
    by_name: HashMap<ShortName, usize>,
    /// Every alias ever given. None passes to another file while the drive is mounted.
    aliases: HashMap<OsString, ShortName>,
    /// Every host name that has been listed, by its folded form.
    spellings: HashMap<String, Vec<OsString>>,
    /// The host names for files yet to be made: those planned, and those that the guest has
    /// deleted or renamed.
    promised: HashMap<ShortName, OsString>,
    /// The next number to try, by the first alias of each run of equally long numbers.
    next_number: HashMap<ShortName, u32>,
    /// In a build, aliases come from here.
    stems: Option<Rc<RefCell<Stems>>>,
}

impl Listing {
    pub fn new(stems: Option<Rc<RefCell<Stems>>>) -> Self {
        Self { stems, ..Self::default() }
    }

    pub fn host_names(&self) -> impl Iterator<Item = &OsStr> {
        self.slots.iter().flatten().map(|slot| slot.host.as_os_str())
    }

    fn spellings_of(&self, host: &OsStr) -> &[OsString] {
        host.to_str().and_then(|text| self.spellings.get(&folded(text))).map_or(&[], Vec::as_slice)
    }

    /// The only name that differs from `host` in letter case, or in how its accents are written.
    pub fn in_other_case(&self, host: &OsStr, page: CodePage) -> Option<&OsStr> {
        let mut alike =
            self.spellings_of(host).iter().filter(|own| self.dos_name(own, page).is_some());
        alike.next().filter(|_| alike.next().is_none()).map(OsString::as_os_str)
    }

    /// Whether another name differs from `host` only in letter case, or did so during the run.
    pub fn has_twin(&self, host: &OsStr) -> bool {
        self.spellings_of(host).len() > 1
    }

    pub fn len(&self) -> usize {
        self.by_name.len()
    }

    pub fn host_name(&self, name: ShortName) -> Option<&OsStr> {
        Some(&self.slots[*self.by_name.get(&name)?].as_ref()?.host)
    }

    pub fn dos_name(&self, host: &OsStr, page: CodePage) -> Option<ShortName> {
        let candidates = [ShortName::of_host(host, page), self.aliases.get(host).copied()];
        candidates.into_iter().flatten().find(|&name| self.host_name(name) == Some(host))
    }

    /// The first match in a slot from `first` on.
    pub fn next_match(
        &self,
        pattern: &Pattern,
        first: usize,
    ) -> Option<(usize, ShortName, &OsStr)> {
        self.slots.iter().enumerate().skip(first).find_map(|(index, slot)| {
            let slot = slot.as_ref().filter(|slot| pattern.takes(slot.name, Some(&slot.host)))?;
            Some((index, slot.name, slot.host.as_os_str()))
        })
    }

    /// The slot of the last name removed is used first, so a renamed file keeps its place.
    fn insert(&mut self, name: ShortName, host: OsString) {
        let index = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        if let Some(text) = host.to_str() {
            let known = self.spellings.entry(folded(text)).or_default();
            known.extend((!known.contains(&host)).then(|| host.clone()));
        }
        self.slots[index] = Some(Slot { name, host });
        self.by_name.insert(name, index);
    }

    pub fn remove(&mut self, name: ShortName) {
        if let Some(index) = self.by_name.remove(&name) {
            self.slots[index] = None;
            self.free.push(index);
        }
    }

    /// Removes a name that the guest took away.
    pub fn vacate(&mut self, host: &OsStr, page: CodePage) {
        let Some(name) = self.dos_name(host, page) else { return };
        self.remove(name);
        if self.aliases.get(host) == Some(&name) || self.stems.is_some() {
            self.promise(name, host);
        }
    }

    pub fn promise(&mut self, name: ShortName, host: &OsStr) {
        self.promised.insert(name, host.to_owned());
    }

    /// A free name under which a file called `host` can be made. An alias means no other from now.
    pub fn reserve(&mut self, host: &OsStr, page: CodePage) -> ShortName {
        let name = self.free_name(host, page);
        if ShortName::of_host(host, page) != Some(name) {
            self.promise(name, host);
        }
        name
    }

    fn free_name(&mut self, host: &OsStr, page: CodePage) -> ShortName {
        self.free_plain_name(host, page).unwrap_or_else(|| self.alias(host, page))
    }

    /// Makes `name`, which is free, the one that a new file called `host` will have.
    pub fn bind(&mut self, name: ShortName, host: &OsStr, page: CodePage) {
        if ShortName::of_host(host, page) != Some(name) {
            self.aliases.insert(host.to_owned(), name);
        }
    }

    /// The host name for a new file, if it is not just the DOS name in lower case. Editors save by
    /// making a new file under the old one's name, which should not lose its long form.
    pub fn new_host_name(&self, name: ShortName, page: CodePage) -> Option<OsString> {
        let promised = self.promised.get(&name).cloned();
        promised.or_else(|| self.stems.as_ref()?.borrow().host_name(name, page))
    }

    pub fn add(&mut self, host: OsString, page: CodePage) {
        if self.dos_name(&host, page).is_none() {
            let name = self.free_name(&host, page);
            self.insert(name, host);
        }
    }

    /// Makes the listing hold exactly `hosts`. Names already given stay.
    pub fn update(&mut self, mut hosts: Vec<OsString>, page: CodePage) {
        let mut present = HashSet::new();
        hosts.retain(|host| self.dos_name(host, page).map(|name| present.insert(name)).is_none());
        let gone = self.slots.iter().flatten().filter(|slot| !present.contains(&slot.name));
        for name in gone.map(|slot| slot.name).collect::<Vec<_>>() {
            self.remove(name);
        }
        hosts.sort_by_cached_key(|host| (names::rank(host), host.clone()));
        // Real names come first, in case one of them looks like an alias.
        let mut awkward = Vec::new();
        for host in hosts {
            match self.free_plain_name(&host, page) {
                Some(name) => self.insert(name, host),
                None => awkward.push(host),
            }
        }
        awkward.sort_unstable();
        for host in awkward {
            self.add(host, page);
        }
    }

    /// Orders the slots by name. Searches under way lose their place.
    pub fn sort(&mut self) {
        self.slots.retain(Option::is_some);
        self.slots.sort_unstable_by_key(|slot| slot.as_ref().map(|slot| slot.name));
        self.free.clear();
        let names = self.slots.iter().flatten().map(|slot| slot.name);
        self.by_name.extend(names.zip(0..));
    }

    fn free_plain_name(&self, host: &OsStr, page: CodePage) -> Option<ShortName> {
        ShortName::of_host(host, page).filter(|name| !self.by_name.contains_key(name))
    }

    fn alias(&mut self, host: &OsStr, page: CodePage) -> ShortName {
        if let Some(&old) = self.aliases.get(host).filter(|old| !self.by_name.contains_key(old)) {
            return old;
        }
        if let Some(stems) = &self.stems {
            let is_free = |name| {
                !self.by_name.contains_key(&name)
                    && self.promised.get(&name).is_none_or(|holder| holder == host)
            };
            let name = stems.borrow_mut().alias(host, page, is_free);
            self.aliases.insert(host.to_owned(), name);
            return name;
        }
        let stem = names::alias_stem(host, page);
        let mut first = 1;
        loop {
            let next = self.next_number.entry(names::numbered(stem, first, page)).or_insert(first);
            while *next < first * 10 {
                let name = names::numbered(stem, *next, page);
                *next += 1;
                if !self.by_name.contains_key(&name) {
                    self.aliases.insert(host.to_owned(), name);
                    return name;
                }
            }
            first *= 10;
        }
    }
}
