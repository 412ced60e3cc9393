//! Searching with long names. Unlike function 4Eh, a search has a handle and must be closed.

use std::collections::BTreeMap;

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, Entry, Leeway, Pattern, ShortName, has_wildcards};

use super::details::Times;
use crate::files::Location;
use crate::files::path::split_last;
use crate::files::patterns::is_dots;
use crate::files::resolve::{Naming, Purpose, blame_path};
use crate::files::search::Search;
use crate::runtime::Dos;
use crate::tables::{Psp, padded, view};
use crate::{DosError, DosResult, Flow};

const MAX_SEARCHES: u16 = 1024;
/// In SI: give times as a DOS date and time.
const DOS_TIMES: u16 = 1;
/// In SI: 7141h takes a pattern.
const WITH_PATTERN: u16 = 1;

view!(LongFindData {
    0x000 attributes: u32,
    0x004 times: Times,
    0x01C size_high: u32,
    0x020 size: u32,
    0x024 reserved: [u8; 8],
    0x02C name: [u8; 260],
    0x130 short_name: [u8; 14],
});

#[derive(Clone)]
struct LongSearch {
    owner: Psp,
    directory: Location,
    required: Attributes,
    search: Search,
}

#[derive(Clone, Default)]
pub(in crate::files) struct LongSearches(BTreeMap<u16, LongSearch>);

/// An entry and its long name.
type Found = (Entry, Vec<u8>);

impl Dos<'_> {
    /// CL has the kinds that may be shown, as for 4Eh, and CH the bits that an entry must have.
    fn start_long_search(
        &mut self,
        path: FarPtr,
        attributes: u16,
        leeway: Leeway,
    ) -> DosResult<(LongSearch, Option<Found>)> {
        let [allowed, required] = attributes.to_le_bytes().map(Attributes::from_bits_truncate);
        let text = self.read_path(path);
        let (above, last) = split_last(&text, self.machine.code_page());
        let (location, pattern) = if has_wildcards(last) {
            let directory =
                blame_path(self.resolve(&[above, b"."].concat(), Naming::Long, Purpose::Use))?;
            let pattern = Pattern::new(last, self.machine.code_page(), leeway | Leeway::DOTS);
            (directory.location.child(ShortName::ANY), pattern)
        } else {
            let location = self.resolve(&text, Naming::Long, Purpose::Use)?.location;
            (location.clone(), location.name().into())
        };
        let (search, first) = self.start_sized_search(&location, pattern, allowed | required)?;
        let (owner, directory) = (self.psp(), location.parent());
        let mut search = LongSearch { owner, directory, required, search };
        let found = self.first_match(&mut search, first)?;
        Ok((search, found))
    }

    /// The first match from `candidate` on.
    fn first_match(
        &mut self,
        long: &mut LongSearch,
        mut candidate: Option<Entry>,
    ) -> DosResult<Option<Found>> {
        while let Some(entry) = candidate {
            if entry.attributes.contains(long.required) {
                let name = match entry.attributes.contains(Attributes::LABEL) || is_dots(entry.name)
                {
                    true => None,
                    false => self.spelled_name_at(&long.directory.child(entry.name))?,
                };
                return Ok(Some((entry, name.unwrap_or_else(|| entry.name.dotted()))));
            }
            candidate = self.continue_search(&mut long.search)?;
        }
        Ok(None)
    }

    fn next_match(&mut self, long: &mut LongSearch) -> DosResult<Option<Found>> {
        let candidate = self.continue_search(&mut long.search)?;
        self.first_match(long, candidate)
    }

    /// The short name is left empty where the long one is the same but for its case.
    fn report_long(&mut self, (entry, name): Found, format: u16, to: FarPtr) {
        let (data, short) = (LongFindData(to), entry.name.dotted());
        let times = if format == DOS_TIMES { Times::packed } else { Times::counted };
        self.set(data.attributes(), entry.attributes.bits().into());
        self.set(data.times(), times(entry.modified));
        self.set(data.size_high(), 0);
        self.set(data.size(), entry.size);
        self.set(data.reserved(), padded(&[]));
        self.set(data.name(), padded(&name));
        self.set(
            data.short_name(),
            padded(if self.normalized(&name) == short { &[] } else { &short }),
        );
    }

    /// 714Eh. CX would say which names lost characters to the code page; those show their alias.
    pub(crate) fn long_find_first(
        &mut self,
        path: FarPtr,
        attributes: u16,
        format: u16,
        data: FarPtr,
    ) -> DosResult<(u16, u16)> {
        let (search, found) = self.start_long_search(path, attributes, Leeway::ALIAS)?;
        let found = found.ok_or(DosError::FileNotFound)?;
        let searches = &mut self.kernel_mut().files.long_searches.0;
        let free = (1..=MAX_SEARCHES).find(|handle| !searches.contains_key(handle));
        let handle = free.ok_or(DosError::TooManyOpenFiles)?;
        searches.insert(handle, search);
        self.report_long(found, format, data);
        Ok((handle, 0))
    }

    /// 714Fh.
    pub(crate) fn long_find_next(
        &mut self,
        handle: u16,
        format: u16,
        data: FarPtr,
    ) -> DosResult<u16> {
        let searches = &self.kernel().files.long_searches.0;
        let mut search = searches.get(&handle).ok_or(DosError::InvalidHandle)?.clone();
        let found = match self.next_match(&mut search) {
            Err(Flow::Error(_)) => None,
            found => found?,
        };
        self.kernel_mut().files.long_searches.0.insert(handle, search);
        self.report_long(found.ok_or(DosError::NoMoreFiles)?, format, data);
        Ok(0)
    }

    /// 71A1h.
    pub(crate) fn long_find_close(&mut self, handle: u16) -> DosResult<()> {
        self.kernel_mut().files.long_searches.0.remove(&handle).ok_or(DosError::InvalidHandle)?;
        Ok(())
    }

    pub(crate) fn close_searches(&mut self, owner: Psp) {
        self.kernel_mut().files.long_searches.0.retain(|_, search| search.owner != owner);
    }

    /// 7141h. Unlike Windows, it deletes nothing that matches only by its alias.
    pub(crate) fn long_delete(
        &mut self,
        path: FarPtr,
        mode: u16,
        attributes: u16,
    ) -> DosResult<()> {
        if mode != WITH_PATTERN {
            return self.delete(path);
        }
        let (directory, entries) = self.once(|dos| {
            let (mut search, mut found) =
                dos.start_long_search(path, attributes, Leeway::empty())?;
            let mut entries: Vec<Entry> = Vec::new();
            while let Some((entry, _)) = found {
                entries.extend((!entry.is_directory()).then_some(entry));
                found = dos.next_match(&mut search)?;
            }
            Ok((search.directory, entries))
        })?;
        self.delete_all(&directory, &entries, Attributes::empty())
    }
}
