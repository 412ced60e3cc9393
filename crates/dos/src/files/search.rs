//! Directory searches. Their whole state is in guest memory, since programs copy and abandon it.

use std::collections::HashMap;
use std::sync::Arc;

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, Cursor, Entry, Leeway, Pattern, ShortName, Timestamp, has_wildcards};

use super::Location;
use super::path::split_last;
use super::resolve::{Naming, Purpose, blame_path};
use crate::resident::FIND_BY_LONG_NAMES;
use crate::runtime::Dos;
use crate::tables::{SwapArea, padded, view};
use crate::{DosError, DosResult, Flow};

/// Keeps a guest from growing the table without end. Older numbers then find nothing.
const MAX_PLACES: usize = 0x1_0000;
const FINISHED: Cursor = Cursor(u32::MAX);
/// Among the attributes in a DTA: the kernel has the pattern.
const HAS_LONG_PATTERN: u8 = 0x80;
const DEVICE: Attributes = Attributes::from_bits_retain(0x40);

/// Numbers for locations, standing in where a DTA or an FCB would hold a cluster.
#[derive(Clone, Default)]
pub(super) struct Places {
    forgotten: u32,
    locations: Vec<Arc<Location>>,
    numbers: HashMap<Arc<Location>, u32>,
}

impl Places {
    /// Never 0, which is what a cleared structure holds.
    pub fn number(&mut self, location: &Location) -> u32 {
        if let Some(&number) = self.numbers.get(location) {
            return number;
        }
        if self.locations.len() == MAX_PLACES {
            *self = Self {
                forgotten: self.forgotten.wrapping_add(MAX_PLACES as u32),
                ..Self::default()
            };
        }
        let location = Arc::new(location.clone());
        self.locations.push(location.clone());
        let number = self.forgotten.wrapping_add(self.locations.len() as u32);
        self.numbers.insert(location, number);
        number
    }

    pub fn location(&self, number: u32) -> Option<Arc<Location>> {
        self.locations.get(number.wrapping_sub(self.forgotten).wrapping_sub(1) as usize).cloned()
    }
}

#[derive(Clone)]
pub struct Search {
    pub directory: u32,
    pub pattern: Pattern,
    pub attributes: Attributes,
    pub cursor: Cursor,
}

view!(FindData {
    0x00 drive: u8,
    0x01 pattern: ShortName,
    0x0C wanted: u8,
    0x0D cursor: u32,
    0x11 directory: u32,
    0x15 attributes: u8,
    0x16 time: u16,
    0x18 date: u16,
    0x1A size: u32,
    0x1E name: [u8; 13],
});

/// A search always shows plain files, and the other kinds only if it asks for each of their bits.
fn is_shown(entry: &Entry, wanted: Attributes) -> bool {
    let special = Attributes::HIDDEN | Attributes::SYSTEM | Attributes::DIRECTORY;
    wanted.contains(entry.attributes & special)
}

impl Dos<'_> {
    /// Whether a call that names an entry passes over it. A dot name hides only from patterns.
    pub(super) fn is_concealed(
        &mut self,
        location: &Location,
        wanted: Attributes,
    ) -> DosResult<bool> {
        Ok(match self.inspect(location)?.filter(|entry| !is_shown(entry, wanted)) {
            Some(entry) if is_shown(&entry, wanted | Attributes::HIDDEN) => {
                !self.long_name_at(location)?.is_some_and(|long| long.is_dot_name())
            }
            entry => entry.is_some(),
        })
    }

    /// Starts a search beside `location`. Its first result may be a device or the volume label.
    pub(super) fn start_search(
        &mut self,
        location: &Location,
        pattern: Pattern,
        attributes: Attributes,
    ) -> DosResult<(Search, Option<Entry>)> {
        let directory = location.parent();
        let number = self.kernel_mut().files.places.number(&directory);
        let mut search = Search { directory: number, pattern, attributes, cursor: Cursor(0) };
        let made_up = |name, attributes, modified| Entry {
            name,
            attributes,
            modified,
            size: 0,
            first_cluster: 0,
        };
        if attributes.contains(Attributes::LABEL) {
            let label_only =
                attributes - Attributes::ARCHIVE - Attributes::READ_ONLY == Attributes::LABEL;
            if label_only {
                search.cursor = FINISHED;
            }
            if (label_only || directory.names.is_empty())
                && let Some(label) =
                    self.label(location.drive)?.filter(|own| search.pattern.takes(*own, None))
            {
                return Ok((search, Some(made_up(label, Attributes::LABEL, Timestamp::EPOCH))));
            }
        }
        if location.names.is_empty() {
            search.cursor = FINISHED;
        } else if search.cursor != FINISHED && self.device_at(location)?.is_some() {
            let mut name = location.name();
            name.0[ShortName::EXTENSION].fill(b' ');
            search.cursor = FINISHED;
            return Ok((search, Some(made_up(name, DEVICE, self.timestamp()?))));
        }
        let first = self.continue_search(&mut search)?;
        Ok((search, first))
    }

    pub(super) fn continue_search(&mut self, search: &mut Search) -> DosResult<Option<Entry>> {
        let directory = self.kernel().files.places.location(search.directory);
        while let Some(directory) = directory.as_ref().filter(|_| search.cursor != FINISHED) {
            let found = self.on_drive(directory.drive, false, |drive| {
                drive.find(&directory.names, &search.pattern, search.cursor)
            })?;
            search.cursor = found.map_or(FINISHED, |(_, cursor)| cursor);
            if let Some((entry, _)) = found
                && (is_shown(&entry, search.attributes)
                    || search.pattern.name().is_some()
                        && !self.is_concealed(&directory.child(entry.name), search.attributes)?)
            {
                return Ok(Some(self.shown_entry(directory, entry)));
            }
        }
        Ok(None)
    }

    /// 4Eh. The result and the state of the search go to the DTA.
    pub(crate) fn find_first(&mut self, path: FarPtr, attributes: u16) -> DosResult<()> {
        let (mut text, page) = (self.read_path(path), self.machine.code_page());
        let (above, name) = split_last(&text, self.machine.code_page());
        let is_long =
            attributes & FIND_BY_LONG_NAMES != 0 && has_wildcards(name) && self.is_in_shell();
        let [wanted, leeway] = attributes.to_le_bytes();
        let long = is_long.then(|| Pattern::new(name, page, Leeway::from_bits_truncate(leeway)));
        if is_long && ShortName::cut(name, page).is_none() {
            text = [above, b"*.*"].concat();
        }
        let location = blame_path(self.resolve(&text, Naming::Short, Purpose::Search))?.location;
        let pattern = long.clone().unwrap_or_else(|| location.name().into());
        let wanted = Attributes::from_bits_truncate(wanted);
        let (search, found) = self.start_sized_search(&location, pattern, wanted)?;
        let data = FindData(self.get(SwapArea::THE.dta()));
        self.kernel_mut().files.long_patterns.extend(long.map(|long| (data.0.linear(), long)));
        self.set(data.drive(), location.drive + 1);
        self.set(data.pattern(), location.name());
        self.set(data.wanted(), wanted.bits() | if is_long { HAS_LONG_PATTERN } else { 0 });
        self.set(data.directory(), search.directory);
        self.report_found(data, search, found)
    }

    /// 4Fh.
    pub(crate) fn find_next(&mut self) -> DosResult<()> {
        let data = FindData(self.get(SwapArea::THE.dta()));
        let long = self.kernel().files.long_patterns.get(&data.0.linear());
        let long = long.filter(|_| self.get(data.wanted()) & HAS_LONG_PATTERN != 0).cloned();
        let mut search = Search {
            directory: self.get(data.directory()),
            pattern: long.unwrap_or_else(|| self.get(data.pattern()).into()),
            attributes: Attributes::from_bits_truncate(self.get(data.wanted())),
            cursor: Cursor(self.get(data.cursor())),
        };
        let found = match self.continue_search(&mut search) {
            Err(Flow::Error(_)) => None,
            found => found?,
        };
        self.report_found(data, search, found)
    }

    fn report_found(
        &mut self,
        data: FindData,
        search: Search,
        found: Option<Entry>,
    ) -> DosResult<()> {
        self.set(data.cursor(), search.cursor.0);
        let entry = found.ok_or(DosError::NoMoreFiles)?;
        self.set(data.attributes(), entry.attributes.bits());
        self.set(data.time(), entry.modified.time);
        self.set(data.date(), entry.modified.date);
        self.set(data.size(), entry.size);
        self.set(data.name(), padded(&entry.name.dotted()));
        Ok(())
    }
}
