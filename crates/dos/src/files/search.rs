//! Directory searches. Their whole state is in guest memory, since programs copy and abandon it.

use std::collections::HashMap;
use std::sync::Arc;

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, Cursor, Entry, ShortName, Timestamp};

use super::Location;
use super::path::EXTENSION;
use super::resolve::{Purpose, blame_path};
use crate::runtime::Dos;
use crate::tables::{SwapArea, padded, view};
use crate::{DosError, DosResult, Flow};

/// Keeps a guest from growing the table without end. Older numbers then find nothing.
const MAX_PLACES: usize = 0x1_0000;
const FINISHED: Cursor = Cursor(u32::MAX);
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

#[derive(Clone, Copy)]
pub struct Search {
    pub directory: u32,
    pub pattern: ShortName,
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
pub(super) fn is_shown(entry: &Entry, wanted: Attributes) -> bool {
    let special = Attributes::HIDDEN | Attributes::SYSTEM | Attributes::DIRECTORY;
    wanted.contains(entry.attributes & special)
}

impl Dos<'_> {
    /// Starts a search, whose first result may be a device or the volume label.
    pub(super) fn start_search(
        &mut self,
        location: &Location,
        attributes: Attributes,
    ) -> DosResult<(Search, Option<Entry>)> {
        let (pattern, directory) = (location.name(), location.parent());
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
                && let Some(label) = self.label(location.drive)?.filter(|own| own.matches(&pattern))
            {
                return Ok((search, Some(made_up(label, Attributes::LABEL, Timestamp::EPOCH))));
            }
        }
        if location.names.is_empty() {
            search.cursor = FINISHED;
        } else if search.cursor != FINISHED && self.device_at(location)?.is_some() {
            let mut name = pattern;
            name.0[EXTENSION].fill(b' ');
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
                drive.find(&directory.names, search.pattern, search.cursor)
            })?;
            search.cursor = found.map_or(FINISHED, |(_, cursor)| cursor);
            if let Some((entry, _)) = found.filter(|(entry, _)| is_shown(entry, search.attributes))
            {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    /// 4Eh. The result and the state of the search go to the DTA.
    pub(crate) fn find_first(&mut self, path: FarPtr, attributes: u16) -> DosResult<()> {
        let location = blame_path(self.resolve_at(path, Purpose::Search))?.location;
        let wanted = Attributes::from_bits_truncate(attributes as u8);
        let (search, found) = self.start_search(&location, wanted)?;
        let data = FindData(self.get(SwapArea::THE.dta()));
        self.set(data.drive(), location.drive + 1);
        self.set(data.pattern(), search.pattern);
        self.set(data.wanted(), wanted.bits());
        self.set(data.directory(), search.directory);
        self.report_found(data, search, found)
    }

    /// 4Fh.
    pub(crate) fn find_next(&mut self) -> DosResult<()> {
        let data = FindData(self.get(SwapArea::THE.dta()));
        let mut search = Search {
            directory: self.get(data.directory()),
            pattern: self.get(data.pattern()),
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
