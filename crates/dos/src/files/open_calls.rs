//! The calls that open or create a file by its path, and give a handle.

use rundos_cpu::FarPtr;
use rundos_fs::{Attributes, IfExists, Intent};

use super::open::{OpenRequest, READ_WRITE, access_of};
use super::path::ends_in_separator;
use super::resolve::{Naming, Purpose};
use crate::error::attempt;
use crate::resident::OPEN_FOR_COPY;
use crate::runtime::Dos;
use crate::tables::SftEntry;
use crate::{DosError, DosResult};

/// What function 6Ch did, as it reports in CX.
const OPENED: u16 = 1;
const CREATED: u16 = 2;
const REPLACED: u16 = 3;
/// A bit of 6Ch's action that only turns off a check of code pages.
const ANY_CODE_PAGE: u16 = 0x100;

/// A temporary name is 32 bits: the number of the run, then this many that count its files.
const COUNTER_BITS: u32 = 10;
const TEMPORARY_TRIES: u32 = 0x1_0000;

impl Dos<'_> {
    /// Gives the handle, and whether the file existed. DOS finds a handle before it reads the path.
    fn open_named(
        &mut self,
        text: &[u8],
        naming: Naming,
        request: OpenRequest,
    ) -> DosResult<(u16, bool)> {
        let (handle, slot) = self.free_handle()?;
        let entry = self.free_entry()?;
        let purpose = match request.if_exists {
            _ if !request.may_name_a_new_file() => Purpose::Use,
            IfExists::Fail => Purpose::MakeNew,
            _ => Purpose::Make,
        };
        let path = match request.intent {
            Intent::Copy if request.create => self.resolve_copy_of_argument(text, purpose)?,
            _ => self.resolve(text, naming, purpose)?,
        };
        // Turbo Pascal opens every file for update, so it is a write that counts.
        let may_only_read = request.if_exists == IfExists::Open
            && access_of(request.mode) == READ_WRITE
            && !self.has_long_names();
        if request.may_change_a_file() && !may_only_read {
            self.spare_stranger(&path)?;
        }
        let existed = self.open_entry(entry, &path.location, request, &path.details)?;
        self.set(slot, entry.number);
        self.kernel_mut().files.open.strangers.extend(path.stranger.map(|it| (entry.index(), it)));
        Ok((handle, existed))
    }

    fn open_path(&mut self, path: FarPtr, request: OpenRequest) -> DosResult<(u16, bool)> {
        self.open_named(&self.read_path(path), self.naming(), request)
    }

    /// 3Dh.
    pub(crate) fn open(&mut self, path: FarPtr, mode: u8) -> DosResult<u16> {
        Ok(self.open_path(path, OpenRequest::existing(mode.into()))?.0)
    }

    /// 3Ch. A file that exists is emptied.
    pub(crate) fn create(&mut self, path: FarPtr, attributes: u16) -> DosResult<u16> {
        Ok(self.open_path(path, OpenRequest::creating(IfExists::Replace, attributes))?.0)
    }

    /// 5Bh. A file that exists is an error, so programs use this as a lock.
    pub(crate) fn create_new(&mut self, path: FarPtr, attributes: u16) -> DosResult<u16> {
        Ok(self.open_path(path, OpenRequest::creating(IfExists::Fail, attributes))?.0)
    }

    /// 6Ch. The action's low digit says what to do if the file exists, and the next whether to
    /// create it if not.
    pub(crate) fn open_extended(
        &mut self,
        path: FarPtr,
        mode: u16,
        attributes: u16,
        action: u16,
    ) -> DosResult<(u16, u16)> {
        let own = if self.is_in_shell() { action & OPEN_FOR_COPY } else { 0 };
        let intent = if own == 0 { Intent::Program } else { Intent::Copy };
        let (if_exists, create) = match action & !(ANY_CODE_PAGE | own) {
            0x01 => (IfExists::Open, false),
            0x02 => (IfExists::Replace, false),
            0x10 => (IfExists::Fail, true),
            0x11 => (IfExists::Open, true),
            0x12 => (IfExists::Replace, true),
            _ => return Err(DosError::InvalidFunction.into()),
        };
        let attributes = if create || if_exists == IfExists::Replace { attributes } else { 0 };
        let mode = mode & !SftEntry::FCB;
        let request =
            OpenRequest { mode, create, intent, ..OpenRequest::creating(if_exists, attributes) };
        // The attributes are for a create, which DOS tries only after an open has failed.
        if if_exists == IfExists::Open && !Attributes::SETTABLE.contains(request.attributes) {
            match attempt(
                self.open_path(path, OpenRequest { intent, ..OpenRequest::existing(mode) }),
            )? {
                Err(DosError::FileNotFound) => {}
                opened => return Ok((opened?.0, OPENED)),
            }
        }
        let (handle, existed) = self.open_path(path, request)?;
        let taken = match if_exists {
            IfExists::Open if existed => OPENED,
            IfExists::Replace if existed => REPLACED,
            _ => CREATED,
        };
        Ok((handle, taken))
    }

    /// 5Ah. Adds a backslash and a new name to the path, so an empty one means the root.
    pub(crate) fn create_temporary(&mut self, path: FarPtr, attributes: u16) -> DosResult<u16> {
        self.settable(attributes)?;
        let mut directory = self.read_path(path);
        if !ends_in_separator(&directory, self.machine.code_page()) {
            directory.push(b'\\');
        }
        let first = self.once(|dos| dos.temporary_number(&directory))?;
        let request = OpenRequest::creating(IfExists::Fail, attributes);
        for number in (0..TEMPORARY_TRIES).map(|tried| first.wrapping_add(tried)) {
            let digits = number.to_be_bytes().map(|byte| [b'A' + byte / 16, b'A' + byte % 16]);
            let name = [&directory, digits.as_flattened()].concat();
            match attempt(self.open_named(&name, Naming::Short, request))? {
                Err(DosError::FileExists) => continue,
                Err(error) => return Err(error.into()),
                Ok((handle, _)) => {
                    self.write_text(path, &name);
                    return Ok(handle);
                }
            }
        }
        Err(DosError::AccessDenied.into())
    }

    /// DOS takes the name from its clock. But parallel runs have the same clock, and programs delete
    /// the file and go on using its name. So on a shared drive each run has names of its own.
    fn temporary_number(&mut self, directory: &[u8]) -> DosResult<u32> {
        let drive = self.translate(directory, Naming::Short, Purpose::Use)?.location.drive;
        if let Some(run) = self.volume(drive)?.run_number {
            let count = &mut self.kernel_mut().files.temporary_files;
            *count = (*count + 1) % (1 << COUNTER_BITS);
            return Ok(run << COUNTER_BITS | *count);
        }
        Ok(self.clock()?.hundredths_of_day())
    }
}
