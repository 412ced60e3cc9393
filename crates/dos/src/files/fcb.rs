//! File control blocks: naming, opening and closing.
//!
//! Programs copy FCBs, drop them without closing and use them after closing. So an FCB holds only
//! the number of its file's location, and the small FCB table is a cache of open files.

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, Details, IfExists, ShortName};

use super::names::Trail;
use super::open::{OpenRequest, READ_WRITE};
use super::resolve::{Purpose, Resolved};
use super::{Location, OpenTarget};
use crate::error::{Locus, attempt};
use crate::runtime::Dos;
use crate::tables::{Field, Psp, SftEntry, SftFlags, view};
use crate::{DosError, DosResult, layout};

pub const EXTENDED_MARK: u8 = 0xFF;
pub const EXTENDED_SIZE: u16 = 7;
pub const DEFAULT_RECORD: u16 = 128;

view!(pub Fcb {
    0x00 drive: u8,
    0x01 name: ShortName,
    0x0C block: u16,
    0x0E record_size: u16,
    0x10 size: u32,
    0x14 date: u16,
    0x16 time: u16,
    0x18 entry: u8,
    0x1A place: u32,
    0x20 record: u8,
    0x21 random_record: u32,
    /// Function 17h only.
    0x11 new_name: ShortName,
    /// Searches only.
    0x0D cursor: u32,
    0x11 directory: u32,
});

impl Dos<'_> {
    /// The FCB proper, and the attributes that an extended one has in front of it.
    pub(super) fn fcb_at(&self, at: FarPtr) -> (Fcb, Option<Attributes>) {
        if self.get::<u8>(Field::at(at)) != EXTENDED_MARK {
            return (Fcb(at), None);
        }
        let attributes =
            Attributes::from_bits_truncate(self.get(Field::at(at.plus(EXTENDED_SIZE - 1))));
        (Fcb(at.plus(EXTENDED_SIZE)), Some(attributes))
    }

    /// DOS writes the name out as text and parses that, so `NAME.EXT` in the first field works too.
    pub(super) fn fcb_name(&self, field: Field<ShortName>) -> Result<ShortName, DosError> {
        ShortName::cut(&self.get(field).dotted(), self.machine.code_page())
            .ok_or(DosError::PathNotFound)
    }

    /// What an FCB names, in the current directory of its drive.
    fn fcb_path(&mut self, fcb: Fcb, purpose: Purpose) -> DosResult<Resolved> {
        let directory =
            self.machine.current_directory(self.drive_by_number(self.get(fcb.drive()))?);
        let mut trail = Trail::default();
        let seen = match self.get(fcb.name()) {
            ShortName::DOT => directory,
            ShortName::DOT_DOT if !directory.names.is_empty() => directory.parent(),
            _ => {
                let mut name = self.fcb_name(fcb.name())?;
                if let Some(word) = self.word_behind(name) {
                    name = self.classic_name(&directory, &word, Some(purpose), &mut trail)?;
                }
                directory.child(name)
            }
        };
        self.conclude(seen, trail, purpose)
    }

    pub(super) fn fcb_location(&mut self, fcb: Fcb) -> DosResult<Location> {
        let location = self.fcb_path(fcb, Purpose::Use)?.location;
        self.announce_path(&location);
        Ok(location)
    }

    /// As [`Self::fcb_location`], for a call that is about to change the file.
    pub(super) fn fcb_victim(&mut self, fcb: Fcb, purpose: Purpose) -> DosResult<Resolved> {
        self.once(|dos| {
            let path = dos.fcb_path(fcb, purpose)?;
            dos.announce_path(&path.location);
            dos.spare_stranger(&path).map(|()| path)
        })
    }

    /// Function 0Fh opens for writing too, so it is the first write that may be refused.
    pub(super) fn check_first_write(&mut self, fcb: Fcb, entry: SftEntry) -> DosResult<()> {
        let is_first = self.get(entry.flags()).contains(SftFlags::CLEAN);
        if is_first && self.fcb_name(fcb.name()).is_ok_and(|name| self.word_behind(name).is_some())
        {
            self.fcb_victim(fcb, Purpose::Use)?;
        }
        Ok(())
    }

    /// 0Fh. It finds what a search with the FCB would, so a pattern opens its first match.
    pub(crate) fn fcb_open(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let wanted = attributes.unwrap_or_default();
        let mut location = self.fcb_location(fcb).or(Err(DosError::FileNotFound))?;
        if location.name().has_wildcards() {
            let (_, first) = self.start_search(&location, location.name().into(), wanted)?;
            location = location.parent().child(first.ok_or(DosError::FileNotFound)?.name);
        } else if self.is_concealed(&location, wanted)? {
            return Err(DosError::FileNotFound.into());
        }
        let entry = self.reopen(&location)?;
        self.settle_view(entry)?;
        self.fill_fcb(fcb, &location, entry)
    }

    /// 16h. DOS would empty the first match of a pattern; we empty no file that was not named.
    pub(crate) fn fcb_create(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, attributes) = self.fcb_at(at);
        let path = self.fcb_victim(fcb, Purpose::Make)?;
        let location = path.location.clone();
        if location.name().has_wildcards() {
            self.note_locus(Locus::Disk);
            return Err(DosError::AccessDenied.into());
        }
        let entry = self.once(|dos| dos.vacate_fcb_entry(&location))?;
        let attributes = attributes.unwrap_or_default().bits().into();
        let request = OpenRequest::creating(IfExists::Replace, attributes);
        let request = OpenRequest { mode: SftEntry::FCB | READ_WRITE, ..request };
        self.open_entry(entry, &location, request, &path.details)?;
        self.fill_fcb(fcb, &location, entry)
    }

    fn fill_fcb(&mut self, fcb: Fcb, location: &Location, entry: SftEntry) -> DosResult<()> {
        let place = self.kernel_mut().files.places.number(location);
        self.set(fcb.drive(), self.drive_by_number(self.get(fcb.drive()))? + 1);
        self.set(fcb.block(), 0);
        self.set(fcb.record_size(), DEFAULT_RECORD);
        self.set(fcb.size(), self.get(entry.size()));
        self.set(fcb.date(), self.get(entry.date()));
        self.set(fcb.time(), self.get(entry.time()));
        self.set(fcb.entry(), entry.number);
        self.set(fcb.place(), place);
        Ok(())
    }

    /// 10h. The FCB has the last word on the time of a file that was written. Closing one that is
    /// not open succeeds.
    pub(crate) fn fcb_close(&mut self, at: FarPtr) -> DosResult<()> {
        let (fcb, _) = self.fcb_at(at);
        let location = self.kernel().files.places.location(self.get(fcb.place()));
        let Some(location) = location else { return Ok(()) };
        let Some(entry) = self.cached_entry(&location) else { return Ok(()) };
        if let OpenTarget::File(_, file) = self.target(entry)?
            && !self.get(entry.flags()).contains(SftFlags::CLEAN)
        {
            // Programs shorten a file by lowering the size in its FCB.
            let size = self.get(fcb.size());
            if self.get(fcb.entry()) == entry.number && size < self.get(entry.size()) {
                self.on_drive(location.drive, true, |drive| drive.set_size(file, size))?;
            }
            self.set(entry.date(), self.get(fcb.date()));
            self.set(entry.time(), self.get(fcb.time()));
            self.update(entry.flags(), |flags| flags | SftFlags::KEEP_TIME);
        }
        Ok(self.close_entry(entry)??)
    }

    /// The entry for an FCB that has been opened at some time.
    pub(super) fn fcb_entry(&mut self, fcb: Fcb) -> DosResult<SftEntry> {
        self.once(|dos| {
            let location = dos.kernel().files.places.location(dos.get(fcb.place()));
            let location = location.ok_or(DosError::InvalidHandle)?;
            let entry = dos.cached_entry(&location).map_or_else(|| dos.reopen(&location), Ok)?;
            dos.set(fcb.entry(), entry.number);
            Ok(entry)
        })
    }

    fn open_fcb_entries(&self) -> impl Iterator<Item = SftEntry> {
        self.machine.fcb_sft_entries().filter(|entry| self.get(entry.references()) > 0)
    }

    fn cached_entry(&self, location: &Location) -> Option<SftEntry> {
        self.open_fcb_entries().find(|&entry| match self.machine.open_target(entry) {
            Some(OpenTarget::File(own, _)) => *own == *location,
            _ => self.get(entry.name()).base() == location.name().base(),
        })
    }

    /// Opens for writing too if the file allows it.
    fn reopen(&mut self, location: &Location) -> DosResult<SftEntry> {
        let entry = self.once(|dos| dos.vacate_fcb_entry(location))?;
        let request = OpenRequest::existing(SftEntry::FCB | READ_WRITE);
        match attempt(self.open_entry(entry, location, request, Details::NONE))? {
            Err(DosError::AccessDenied) => self.open_entry(
                entry,
                location,
                OpenRequest::existing(SftEntry::FCB),
                Details::NONE,
            )?,
            result => result?,
        };
        Ok(entry)
    }

    /// Closes the cached file at `location`, so that it can be deleted, renamed or opened anew.
    pub(super) fn uncache(&mut self, location: &Location) -> DosResult<()> {
        self.once(|dos| match dos.cached_entry(location) {
            Some(entry) => Ok(dos.close_entry(entry)??),
            None => Ok(()),
        })
    }

    fn vacate_fcb_entry(&mut self, location: &Location) -> DosResult<SftEntry> {
        self.uncache(location)?;
        let is_free = |entry: &SftEntry| self.get(entry.references()) == 0;
        if let Some(free) = self.machine.fcb_sft_entries().find(is_free) {
            return Ok(free);
        }
        let next = self.kernel().files.open.next_fcb;
        let entry = self.machine.fcb_sft_entry(next);
        self.close_entry(entry)??;
        self.kernel_mut().files.open.next_fcb = (next + 1) % layout::FCB_FILES;
        Ok(entry)
    }

    pub(crate) fn close_fcb_files(&mut self, psp: Psp) -> DosResult<()> {
        let owned = self.once(|dos| {
            let entries = dos.open_fcb_entries();
            Ok(entries.filter(|entry| dos.get(entry.process()) == psp.0).collect::<Vec<_>>())
        })?;
        for entry in owned {
            self.once(|dos| dos.close_entry(entry))?.ok();
        }
        Ok(())
    }
}
