//! Opening and closing SFT entries, and what stands behind each.

use std::collections::BTreeSet;
use std::sync::Arc;

use rundos_cpu::FarPtr;
use rundos_fs::{Access, Attributes, FileId, IfExists, OpenOptions, Sharing, ShortName, Timestamp};
use rundos_pc::Stream;

use super::Location;
use super::path::BASE;
use super::search::is_shown;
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
    targets: Vec<Option<OpenTarget>>,
    /// The files with no change since their last commit. DOS itself goes on calling them written.
    committed: BTreeSet<u8>,
    /// The entry of CON whose text belongs on the host's standard error.
    pub(super) error_console: Option<u8>,
    /// The next FCB entry to reuse when all are taken.
    pub(super) next_fcb: u8,
    /// Empty between transfers.
    pub(super) buffer: Vec<u8>,
    /// What the shell opens now is one end of a copy of bytes.
    is_for_copy: bool,
}

impl OpenFiles {
    fn slot(&mut self, entry: SftEntry) -> &mut Option<OpenTarget> {
        let number = usize::from(entry.number);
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
}

impl OpenRequest {
    pub fn existing(mode: u16) -> Self {
        Self { mode, if_exists: IfExists::Open, create: false, attributes: Attributes::empty() }
    }

    pub fn creating(if_exists: IfExists, attributes: u16) -> Self {
        let attributes = Attributes::from_bits_retain(attributes as u8);
        Self { mode: READ_WRITE, if_exists, create: true, attributes }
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

    fn options(self) -> Result<OpenOptions, DosError> {
        use Sharing::{Compatibility, DenyAll, DenyNone, DenyRead, DenyWrite};
        let accesses = [Access::Read, Access::Write, Access::ReadWrite];
        let sharings = [Compatibility, DenyAll, DenyWrite, DenyRead, DenyNone];
        let access = usize::from(access_of(self.mode));
        let sharing = usize::from((self.mode & SHARING) >> SHARING.trailing_zeros());
        Ok(OpenOptions {
            access: *accesses.get(access).ok_or(DosError::InvalidAccess)?,
            sharing: *sharings.get(sharing).ok_or(DosError::InvalidAccess)?,
            if_exists: self.if_exists,
            create: self.create,
            attributes: self.attributes | Attributes::ARCHIVE,
            now: Timestamp::default(),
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
        self.kernel.files.open.targets.get(usize::from(entry.number))?.clone()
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

    pub(crate) fn set_opening_for_copy(&mut self, is_for_copy: bool) {
        self.kernel_mut().files.open.is_for_copy = is_for_copy;
    }

    /// Opens `location` in a free entry, and says whether it existed.
    pub(crate) fn open_entry(
        &mut self,
        entry: SftEntry,
        location: &Location,
        request: OpenRequest,
    ) -> DosResult<bool> {
        let mut options = request.options()?;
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
            && self.inspect(location)?.is_some_and(|old| !is_shown(&old, request.attributes))
        {
            return Err(DosError::AccessDenied.into());
        }
        let writing = options.access != Access::Read;
        let is_for_copy = self.kernel().files.open.is_for_copy && self.is_in_shell();
        let opened = self.on_drive(location.drive, writing, |drive| {
            if is_for_copy {
                drive.open_next_for_copy();
            }
            drive.open(&location.names, options)
        });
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
        self.set(entry.time(), opened.entry.modified.time);
        self.set(entry.date(), opened.entry.modified.date);
        self.set(entry.size(), opened.entry.size);
        let target = OpenTarget::File(Arc::new(location.clone()), opened.file);
        *self.kernel_mut().files.open.slot(entry) = Some(target);
        Ok(opened.existed)
    }

    /// The flags that an entry for this device starts with.
    pub(crate) fn device_flags(&self, device: DeviceHeader) -> SftFlags {
        let roles = SftFlags::from_bits_retain(self.get(device.attributes()).bits() & DEVICE_ROLES);
        roles | SftFlags::DEVICE | SftFlags::MORE_INPUT
    }

    pub(crate) fn attach_device(&mut self, entry: SftEntry, device: DeviceHeader, mode: u16) {
        let mut name = ShortName::BLANK;
        name.0[BASE].copy_from_slice(&self.get(device.name()));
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
        self.kernel_mut().files.open.committed.remove(&entry.number);
    }

    pub(super) fn has_changed(&self, entry: SftEntry) -> bool {
        !self.get(entry.flags()).contains(SftFlags::CLEAN)
            && !self.kernel().files.open.committed.contains(&entry.number)
    }

    /// The time to give the file at a close or commit, if it is to change.
    fn new_time(&mut self, entry: SftEntry) -> DosResult<Option<Timestamp>> {
        if !self.has_changed(entry) {
            return Ok(None);
        }
        if !self.get(entry.flags()).contains(SftFlags::KEEP_TIME) {
            let now = self.timestamp()?;
            self.set(entry.date(), now.date);
            self.set(entry.time(), now.time);
        }
        Ok(Some(self.entry_time(entry)))
    }

    pub(super) fn entry_time(&self, entry: SftEntry) -> Timestamp {
        Timestamp { date: self.get(entry.date()), time: self.get(entry.time()) }
    }

    pub(crate) fn commit_entry(&mut self, entry: SftEntry) -> DosResult<()> {
        if let OpenTarget::File(location, file) = self.target(entry)? {
            let time = self.new_time(entry)?;
            self.on_drive(location.drive, true, |drive| drive.commit(file, time))?;
            if !self.machine.leaves_what_dos_does() {
                self.update(entry.flags(), |flags| flags | SftFlags::CLEAN);
            } else if time.is_some() {
                self.kernel_mut().files.open.committed.insert(entry.number);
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
        files.committed.remove(&entry.number);
        files.error_console.take_if(|number| *number == entry.number);
        if let Some(OpenTarget::File(location, file)) = files.slot(entry).take()
            && let Some(drive) = self.world.drive(location.drive)
        {
            drive.close(file, time)?;
        }
        Ok(())
    }

    /// For the end of a run, when no guest code can be called any more.
    pub(crate) fn close_all_files(&mut self) {
        for number in 0..self.kernel().files.open.targets.len() as u8 {
            let entry = self.machine.sft_entry(number);
            let is_file =
                matches!(self.kernel_mut().files.open.slot(entry), Some(OpenTarget::File(..)));
            let flags = self.get(entry.flags());
            let time = match is_file && self.has_changed(entry) {
                true if flags.contains(SftFlags::KEEP_TIME) => Some(self.entry_time(entry)),
                true => Some(self.hardware_clock().timestamp()),
                false => None,
            };
            if let Err(error) = self.release_target(entry, time) {
                log::warn!("closing SFT entry {number}: {error}");
            }
        }
    }
}
