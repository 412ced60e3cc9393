//! Opening and closing SFT entries, and what stands behind each.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rundos_cpu::FarPtr;
use rundos_fs::{
    Access, Attributes, Details, FileId, IfExists, Intent, OpenOptions, Sharing, ShortName,
    Timestamp,
};
use rundos_pc::Stream;

use super::Location;
use crate::devices::Command;
use crate::error::DiskError;
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, SftEntry, SftFlags};
use crate::{DosError, DosResult, Flow, Machine, layout};

/// The fields of an open mode.
const ACCESS: u16 = 0x0F;
const SHARING: u16 = 0x70;
const NO_INHERIT: u16 = 0x80;

pub const READ_ONLY: u16 = 0;
pub const WRITE_ONLY: u16 = 1;
pub const READ_WRITE: u16 = 2;

/// The attributes of a driver that its SFT entries repeat: which standard device it is.
const DEVICE_ROLES: u16 = 0x1F;

pub(super) fn access_of(mode: u16) -> u16 {
    mode & ACCESS
}

/// The mode of programs from before sharing, which know none of its error codes. They get INT 24h.
pub(super) fn is_compatibility(mode: u16) -> bool {
    mode & SHARING == 0
}

/// What an SFT entry leads to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OpenTarget {
    Device(DeviceHeader),
    File(Arc<Location>, FileId),
    /// A host pipe or file on a standard handle, which DOS sees as a file.
    Stream(Stream),
}

/// The part of each SFT entry that has no place in guest memory.
#[derive(Clone, Default)]
pub(super) struct OpenFiles {
    /// As far as any entry has been used.
    targets: Vec<Option<OpenTarget>>,
    /// The files with no change since their last commit. DOS itself goes on calling them written.
    committed: BTreeSet<usize>,
    /// The files that are open for update by a cut name, and what to say at a change.
    pub(super) strangers: BTreeMap<usize, Arc<str>>,
    /// The entry of CON whose text belongs on the host's standard error.
    pub(super) error_console: Option<usize>,
    /// The next FCB entry to reuse when all are taken.
    pub(super) next_fcb: u8,
    /// Empty between transfers.
    pub(super) buffer: Vec<u8>,
}

impl OpenFiles {
    fn slot(&mut self, entry: SftEntry) -> &mut Option<OpenTarget> {
        let number = entry.index();
        if self.targets.len() <= number {
            self.targets.resize(number + 1, None);
        }
        &mut self.targets[number]
    }
}

/// What to open, and how.
#[derive(Clone, Copy)]
pub struct OpenRequest {
    /// As function 6Ch takes it in BX.
    pub mode: u16,
    pub if_exists: IfExists,
    pub create: bool,
    pub attributes: Attributes,
    pub intent: Intent,
}

impl OpenRequest {
    pub fn existing(mode: u16) -> Self {
        Self { mode, create: false, ..Self::creating(IfExists::Open, 0) }
    }

    pub fn creating(if_exists: IfExists, attributes: u16) -> Self {
        let attributes = Attributes::from_bits_retain(attributes as u8);
        Self { mode: READ_WRITE, if_exists, create: true, attributes, intent: Intent::Program }
    }

    pub fn may_name_a_new_file(self) -> bool {
        self.create && !self.attributes.contains(Attributes::LABEL)
    }

    pub fn may_change_a_file(self) -> bool {
        match self.if_exists {
            IfExists::Fail => false,
            IfExists::Open => access_of(self.mode) != READ_ONLY,
            IfExists::Replace => true,
        }
    }

    fn options(self, details: &Details) -> Result<OpenOptions<'_>, DosError> {
        use Sharing::{Compatibility, DenyAll, DenyNone, DenyRead, DenyWrite};
        let accesses = [Access::Read, Access::Write, Access::ReadWrite];
        let sharings = [Compatibility, DenyAll, DenyWrite, DenyRead, DenyNone];
        let access = usize::from(access_of(self.mode));
        let sharing = usize::from((self.mode & SHARING) >> SHARING.trailing_zeros());
        Ok(OpenOptions {
            intent: self.intent,
            access: *accesses.get(access).ok_or(DosError::InvalidAccess)?,
            sharing: *sharings.get(sharing).ok_or(DosError::InvalidAccess)?,
            if_exists: self.if_exists,
            create: self.create,
            attributes: self.attributes | Attributes::ARCHIVE,
            now: Timestamp::default(),
            details,
        })
    }
}

impl Machine {
    /// The entry in guest memory decides which device, since programs rewrite it.
    #[inline]
    pub fn open_target(&self, entry: SftEntry) -> Option<OpenTarget> {
        if entry.flags().get(self.memory()).contains(SftFlags::DEVICE) {
            return Some(OpenTarget::Device(DeviceHeader(entry.owner().get(self.memory()))));
        }
        self.kernel.files.open.targets.get(entry.index())?.clone()
    }
}

impl Dos<'_> {
    pub(crate) fn target(&self, entry: SftEntry) -> Result<OpenTarget, DosError> {
        self.machine.open_target(entry).ok_or(DosError::InvalidHandle)
    }

    pub(crate) fn free_entry(&self) -> Result<SftEntry, DosError> {
        let mut entries = (0..layout::HANDLE_FILES).map(|number| self.machine.sft_entry(number));
        entries.find(|entry| self.get(entry.references()) == 0).ok_or(DosError::TooManyOpenFiles)
    }

    /// Opens `location` in a free entry, and says whether it existed.
    pub(crate) fn open_entry(
        &mut self,
        entry: SftEntry,
        location: &Location,
        request: OpenRequest,
        details: &Details,
    ) -> DosResult<bool> {
        let mut options = request.options(details)?;
        self.settable((request.attributes - Attributes::LABEL).bits().into())?;
        if location.names.is_empty() {
            return Err(DosError::AccessDenied.into());
        }
        if request.attributes.contains(Attributes::LABEL) {
            // The program only closes this handle, and a label has no data to write to.
            self.create_label(location)?;
            self.attach_device(entry, crate::tables::ListOfLists::THE.nul(), request.mode);
            return Ok(false);
        }
        if let Some(device) = self.device_at(location)? {
            self.notify_device(device, Command::Open)?;
            self.attach_device(entry, device, request.mode);
            return Ok(true);
        }
        if request.create || request.if_exists == IfExists::Replace {
            options.now = self.timestamp()?;
        }
        // Programs hide a file so that others do not overwrite it by chance.
        if request.if_exists == IfExists::Replace
            && self.is_concealed(location, request.attributes)?
        {
            return Err(DosError::AccessDenied.into());
        }
        let writing = options.access != Access::Read;
        let opened = self.on_drive(location.drive, writing, |d| d.open(&location.names, options));
        let opened = match opened {
            Err(Flow::Error(DosError::FileExists))
                if self.inspect(location)?.is_some_and(|old| old.is_directory()) =>
            {
                return Err(DosError::AccessDenied.into());
            }
            Err(Flow::Error(error @ DosError::SharingViolation))
                if is_compatibility(request.mode) =>
            {
                return Err(Flow::Critical(DiskError { error, drive: location.drive, writing }));
            }
            result => result?,
        };
        let flags = SftFlags::from_bits_retain(location.drive.into()) | SftFlags::CLEAN;
        self.fill_entry(
            entry,
            request.mode,
            flags,
            self.machine.dpb(location.drive).0,
            location.name(),
        );
        self.set(entry.attributes(), opened.entry.attributes.bits());
        self.set(entry.first_cluster(), opened.entry.first_cluster);
        // A date that was set reaches the drive only at the close.
        let is_dated = |other: &SftEntry| {
            self.get(other.flags()).contains(SftFlags::KEEP_TIME) && self.has_changed(*other)
        };
        let dated = self
            .entries_at(location)
            .into_iter()
            .find(is_dated)
            .filter(|_| request.if_exists == IfExists::Open);
        let modified = dated.map_or(opened.entry.modified, |other| self.entry_time(other));
        self.set(entry.time(), modified.time);
        self.set(entry.date(), modified.date);
        self.set(entry.size(), opened.entry.size);
        let target = OpenTarget::File(Arc::new(location.clone()), opened.file);
        *self.kernel_mut().files.open.slot(entry) = Some(target);
        if !opened.existed {
            self.note_made(location);
        }
        Ok(opened.existed)
    }

    /// The flags that an entry for this device starts with.
    pub(crate) fn device_flags(&self, device: DeviceHeader) -> SftFlags {
        let roles = SftFlags::from_bits_retain(self.get(device.attributes()).bits() & DEVICE_ROLES);
        roles | SftFlags::DEVICE | SftFlags::MORE_INPUT
    }

    pub(crate) fn attach_device(&mut self, entry: SftEntry, device: DeviceHeader, mode: u16) {
        let mut name = ShortName::BLANK;
        name.0[ShortName::BASE].copy_from_slice(&self.get(device.name()));
        self.fill_entry(entry, mode, self.device_flags(device), device.0, name);
    }

    pub(crate) fn attach_stream(&mut self, entry: SftEntry, stream: Stream, name: ShortName) {
        const DRIVE: u8 = 2;
        let flags = SftFlags::from_bits_retain(DRIVE.into()) | SftFlags::CLEAN;
        self.fill_entry(entry, READ_WRITE, flags, self.machine.dpb(DRIVE).0, name);
        *self.kernel_mut().files.open.slot(entry) = Some(OpenTarget::Stream(stream));
    }

    fn fill_entry(
        &mut self,
        entry: SftEntry,
        mode: u16,
        mut flags: SftFlags,
        owner: FarPtr,
        name: ShortName,
    ) {
        // A guest that frees an entry behind DOS's back must not leak the host's file.
        self.release_target(entry, None).ok();
        flags.set(SftFlags::NO_INHERIT, mode & NO_INHERIT != 0);
        self.memory_mut().fill(entry.address().linear(), SftEntry::NARROW_SIZE.into(), 0);
        self.set(entry.references(), 1);
        self.set(entry.mode(), mode & !NO_INHERIT);
        self.set(entry.flags(), flags);
        self.set(entry.owner(), owner);
        self.set(entry.name(), name);
        self.set(entry.process(), self.psp().0);
    }

    fn notify_device(&mut self, device: DeviceHeader, command: Command) -> DosResult<()> {
        if self.get(device.attributes()).contains(DeviceAttributes::OPEN_CLOSE) {
            self.request_or_fail(device, command.into())?;
        }
        Ok(())
    }

    pub(crate) fn add_reference(&mut self, entry: SftEntry) -> DosResult<()> {
        if let OpenTarget::Device(device) = self.target(entry)? {
            self.notify_device(device, Command::Open)?;
        }
        self.update(entry.references(), |count| count.saturating_add(1));
        Ok(())
    }

    pub(super) fn note_written(&mut self, entry: SftEntry) {
        self.update(entry.flags(), |flags| flags - SftFlags::CLEAN - SftFlags::KEEP_TIME);
        self.kernel_mut().files.open.committed.remove(&entry.index());
    }

    pub(super) fn has_changed(&self, entry: SftEntry) -> bool {
        !self.get(entry.flags()).contains(SftFlags::CLEAN)
            && !self.kernel().files.open.committed.contains(&entry.index())
    }

    /// The time to give the file at a close or commit, if it is to change.
    fn new_time(&mut self, entry: SftEntry) -> DosResult<Option<Timestamp>> {
        if !self.has_changed(entry) {
            return Ok(None);
        }
        if !self.get(entry.flags()).contains(SftFlags::KEEP_TIME) {
            let now = self.timestamp()?;
            self.set_entry_time(entry, now);
        }
        Ok(Some(self.entry_time(entry)))
    }

    pub(super) fn entries_at(&self, location: &Location) -> Vec<SftEntry> {
        let targets = self.machine.sft_entries().zip(&self.kernel().files.open.targets);
        let there = targets.filter(
            |(_, target)| matches!(target, Some(OpenTarget::File(own, _)) if **own == *location),
        );
        there.map(|(entry, _)| entry).collect()
    }

    /// As under SHARE, every open of the file shows it.
    pub(super) fn set_entry_time(&mut self, entry: SftEntry, time: Timestamp) {
        let entries = match self.machine.open_target(entry) {
            Some(OpenTarget::File(location, _)) => self.entries_at(&location),
            _ => vec![entry],
        };
        for entry in entries {
            self.set(entry.date(), time.date);
            self.set(entry.time(), time.time);
        }
    }

    /// Comes before a change through a handle.
    pub(super) fn spare_open_stranger(&mut self, entry: SftEntry) -> Result<(), DosError> {
        let Some(notice) = self.kernel().files.open.strangers.get(&entry.index()).cloned() else {
            return Ok(());
        };
        self.tell(&notice);
        Err(DosError::AccessDenied)
    }

    pub(super) fn entry_time(&self, entry: SftEntry) -> Timestamp {
        Timestamp { date: self.get(entry.date()), time: self.get(entry.time()) }
    }

    pub(crate) fn commit_entry(&mut self, entry: SftEntry) -> DosResult<()> {
        if let OpenTarget::File(location, file) = self.target(entry)? {
            let time = self.new_time(entry)?;
            self.on_drive(location.drive, true, |drive| drive.commit(file, time))?;
            if time.is_some() {
                self.kernel_mut().files.open.committed.insert(entry.index());
            }
        }
        Ok(())
    }

    /// Drops one reference. Closing a duplicate commits the file, which programs use on purpose.
    pub(crate) fn close_entry(&mut self, entry: SftEntry) -> DosResult<Result<(), DosError>> {
        let is_last = self.get(entry.references()) <= 1;
        let mut time = None;
        match self.machine.open_target(entry) {
            Some(OpenTarget::Device(device)) => {
                crate::error::attempt(self.notify_device(device, Command::Close))?.ok();
            }
            Some(OpenTarget::File(..)) if is_last => time = self.new_time(entry)?,
            Some(OpenTarget::File(..)) => self.commit_entry(entry)?,
            Some(OpenTarget::Stream(_)) | None => {}
        }
        self.update(entry.references(), |count| count.saturating_sub(1));
        Ok(if is_last { self.release_target(entry, time) } else { Ok(()) })
    }

    fn release_target(&mut self, entry: SftEntry, time: Option<Timestamp>) -> Result<(), DosError> {
        let files = &mut self.kernel_mut().files.open;
        files.committed.remove(&entry.index());
        files.strangers.remove(&entry.index());
        files.error_console.take_if(|number| *number == entry.index());
        if let Some(OpenTarget::File(location, file)) = files.slot(entry).take()
            && let Some(drive) = self.world.drive(location.drive)
        {
            drive.close(file, time)?;
        }
        Ok(())
    }

    /// For the end of a run, when no guest code can be called any more.
    pub(crate) fn close_all_files(&mut self) {
        let used = self.kernel().files.open.targets.len();
        for entry in self.machine.sft_entries().take(used).collect::<Vec<_>>() {
            let is_file =
                matches!(self.kernel_mut().files.open.slot(entry), Some(OpenTarget::File(..)));
            let flags = self.get(entry.flags());
            let time = match is_file && self.has_changed(entry) {
                true if flags.contains(SftFlags::KEEP_TIME) => Some(self.entry_time(entry)),
                true => self.real_timestamp().or_else(|| {
                    let clock = self.hardware_clock();
                    Some(self.corrected(clock))
                }),
                false => None,
            };
            if let Err(error) = self.release_target(entry, time) {
                log::warn!("closing SFT entry {}: {error}", entry.index());
            }
        }
    }
}
