//! What each drive letter stands for. SUBST and JOIN change that by editing the CDS table.

use rundos_fs::ShortName;

use super::Location;
use super::path::is_separator;
use crate::runtime::Dos;
use crate::tables::{Cds, SwapArea, read_until};
use crate::{DosError, Machine, layout};

const MAX_CDS_PATH: u16 = 67;

impl Machine {
    fn has_flag(&self, drive: u8, flag: u16) -> bool {
        drive < layout::DRIVES && self.cds(drive).flags().get(self.memory()) & flag != 0
    }

    pub fn has_drive(&self, drive: u8) -> bool {
        self.has_flag(drive, Cds::IN_USE) && !self.has_flag(drive, Cds::JOINED)
    }

    /// Where a path on this letter starts. Unlike DOS, we still take a joined letter there,
    /// because the shell works with true names.
    pub(super) fn start_of_paths(&self, drive: u8) -> Option<Location> {
        if self.has_flag(drive, Cds::JOINED) {
            return Some(Location { drive, names: Vec::new() });
        }
        self.has_drive(drive).then(|| self.current_directory(drive))
    }

    pub(crate) fn is_substituted(&self, drive: u8) -> bool {
        self.has_flag(drive, Cds::SUBSTITUTED)
    }

    pub fn current_drive(&self) -> u8 {
        SwapArea::THE.drive().get(self.memory())
    }

    /// The place that the first `length` bytes of a drive's CDS name.
    fn recorded(&self, drive: u8, length: u16) -> Location {
        let text =
            read_until(self.memory(), self.cds(drive).address(), 0, length.min(MAX_CDS_PATH));
        let components = self.code_page().split(text.get(2..).unwrap_or_default(), is_separator);
        let named = text.first().map(|letter| letter.wrapping_sub(b'A'));
        Location {
            drive: named.filter(|&named| named < layout::DRIVES).unwrap_or(drive),
            names: components.filter_map(|name| ShortName::cut(name, self.code_page())).collect(),
        }
    }

    /// The directory that a letter's root stands for.
    pub(crate) fn root_of(&self, drive: u8) -> Location {
        if self.is_substituted(drive) {
            self.recorded(drive, self.cds(drive).root_length().get(self.memory()))
        } else {
            Location { drive, names: Vec::new() }
        }
    }

    /// As the program sees it: under its letter, from that letter's root.
    pub fn current_directory(&self, drive: u8) -> Location {
        let names = self.recorded(drive, MAX_CDS_PATH).names;
        Location { drive, names: names.into_iter().skip(self.root_of(drive).names.len()).collect() }
    }

    /// A place as a CDS holds it: with SUBST undone, but not JOIN.
    pub(super) fn substituted(&self, seen: Location) -> Location {
        let mut place = self.root_of(seen.drive);
        place.names.extend(seen.names);
        place
    }

    /// Where a place that the program names is on the mounted drives.
    pub(super) fn mounted_place(&self, seen: Location) -> Location {
        let place = self.substituted(seen);
        let mounted = self.kernel.files.drives.iter().copied();
        let joined = mounted.filter(|&drive| self.has_flag(drive, Cds::JOINED)).find_map(|drive| {
            let joint = self.recorded(drive, MAX_CDS_PATH);
            let names = place.names.strip_prefix(&joint.names[..])?.to_vec();
            (joint.drive == place.drive).then_some(Location { drive, names })
        });
        joined.unwrap_or(place)
    }
}

impl Dos<'_> {
    /// A drive as FCBs and most calls number it: 0 is the current one.
    pub(crate) fn drive_by_number(&self, number: u8) -> Result<u8, DosError> {
        let drive = number.checked_sub(1).unwrap_or_else(|| self.machine.current_drive());
        if self.machine.has_drive(drive) { Ok(drive) } else { Err(DosError::InvalidDrive) }
    }

    /// The mounted drive behind that one.
    pub(crate) fn disk_by_number(&self, number: u8) -> Result<u8, DosError> {
        Ok(self.machine.root_of(self.drive_by_number(number)?).drive)
    }
}
