//! What Windows 95 tells about files and volumes beyond DOS.
//!
//! Drives keep one time for a file. It stands for its creation and its last access too.

use rundos_cpu::FarPtr;
use rundos_fs::{MAX_LONG_NAME, Property, Timestamp};

use crate::files::resolve::{MAX_GIVEN_PATH, Naming, Purpose};
use crate::files::{OpenTarget, split_drive};
use crate::runtime::Dos;
use crate::tables::{Field, stored_as, view};
use crate::time::{from_file_time, to_file_time};
use crate::{DosError, DosResult};

/// What 7143h is to do, in BL.
const GET_ATTRIBUTES: u8 = 0;
const SET_ATTRIBUTES: u8 = 1;
const GET_SIZE_ON_DISK: u8 = 2;
const SET_MODIFIED: u8 = 3;
const GET_MODIFIED: u8 = 4;
const SET_ACCESSED: u8 = 5;
const GET_ACCESSED: u8 = 6;
const SET_CREATED: u8 = 7;
const GET_CREATED: u8 = 8;

/// What 71A7h is to do, in BL.
const TO_DOS_TIME: u8 = 0;
const FROM_DOS_TIME: u8 = 1;

/// What 71A0h says of a volume.
const KEEPS_CASE: u16 = 0x0002;
const STORES_UNICODE: u16 = 0x0004;
const HAS_LONG_NAMES: u16 = 0x4000;
const FILE_SYSTEM: &[u8] = b"FAT";

/// When a file was created, last read and last written, in eight bytes each.
#[derive(Clone, Copy)]
pub(super) struct Times([u8; 24]);

stored_as!(Times, [u8; 24], Times, |times: Times| times.0);

impl Times {
    fn all(time: u64) -> Self {
        let bytes = time.to_le_bytes();
        Self(std::array::from_fn(|at| bytes[at % bytes.len()]))
    }

    pub fn packed(stamp: Timestamp) -> Self {
        Self::all(u64::from(stamp.date) << 16 | u64::from(stamp.time))
    }

    pub fn counted(stamp: Timestamp) -> Self {
        Self::all(to_file_time(stamp, 0).unwrap_or(0))
    }
}

view!(FileInformation {
    0x00 attributes: u32,
    0x04 times: Times,
    0x1C volume_serial: u32,
    0x20 size_high: u32,
    0x24 size: u32,
    0x28 links: u32,
    0x2C identity_high: u32,
    0x30 identity: u32,
});

impl Dos<'_> {
    /// 7143h. Attributes travel in CX; a time in CX, its date in DI, and its hundredths in SI.
    pub(crate) fn long_attributes(&mut self, path: FarPtr, action: u8) -> DosResult<()> {
        match action {
            GET_ATTRIBUTES | GET_SIZE_ON_DISK..=GET_CREATED => {}
            SET_ATTRIBUTES => return self.set_attributes(path, self.regs.cx()),
            _ => return Err(DosError::InvalidFunction.into()),
        }
        let location = self.resolve_file(path, DosError::FileNotFound)?.location;
        let entry = self.entry_at(&location)?;
        match action {
            GET_ATTRIBUTES => self.regs.set_cx(entry.attributes.bits().into()),
            GET_SIZE_ON_DISK => {
                let geometry = self.volume(location.drive)?.geometry;
                let sectors = geometry.sectors_per_cluster.max(1);
                let cluster = u32::from(sectors) * u32::from(geometry.sector_size);
                let size = entry.size.checked_next_multiple_of(cluster).unwrap_or(entry.size);
                self.regs.set_dx((size >> 16) as u16);
                self.regs.set_ax(size as u16);
            }
            SET_MODIFIED => {
                let stamp = Timestamp { date: self.regs.di(), time: self.regs.cx() };
                self.on_drive(location.drive, true, |d| {
                    d.set(&location.names, Property::Modified(stamp))
                })?;
            }
            SET_ACCESSED | SET_CREATED => {}
            _ => {
                self.regs.set_di(entry.modified.date);
                if action != GET_ACCESSED {
                    self.regs.set_cx(entry.modified.time);
                }
                if action != GET_ACCESSED && action != GET_MODIFIED {
                    self.regs.set_si(0);
                }
            }
        }
        Ok(())
    }

    /// 5704h and 5706h, the times of last access and of creation. DOS 4 had other calls here.
    pub(crate) fn get_other_time(&mut self, handle: u16) -> DosResult<()> {
        const ACCESS: u8 = 4;
        let is_access = self.regs.al() == ACCESS;
        if is_access && !self.config().services.files.long_names {
            return self.set_extended_attributes(handle);
        }
        self.set_other_time(handle)?;
        let (date, time) = self.get_file_time(handle)?;
        self.regs.set_dx(date);
        self.regs.set_cx(if is_access { 0 } else { time });
        if !is_access {
            self.regs.set_si(0);
        }
        Ok(())
    }

    /// 5705h and 5707h.
    pub(crate) fn set_other_time(&mut self, handle: u16) -> DosResult<()> {
        if !self.config().services.files.long_names {
            return Err(DosError::InvalidFunction.into());
        }
        Ok(self.entry_of(handle).map(drop)?)
    }

    /// 71A0h. Programs make this call to learn whether there are long names at all.
    pub(crate) fn get_volume_info(
        &mut self,
        root: FarPtr,
        buffer: FarPtr,
        size: u16,
    ) -> DosResult<(u16, u16, u16)> {
        let text = self.read_path(root);
        match split_drive(&text).0 {
            Some(drive) if !self.machine.has_drive(drive) => {
                return Err(DosError::InvalidDrive.into());
            }
            Some(_) => {}
            None => _ = self.translate(&text, Naming::Long, Purpose::Search)?,
        }
        if let Some(room) = usize::from(size).checked_sub(1) {
            self.write_text(buffer, &FILE_SYSTEM[..room.min(FILE_SYSTEM.len())]);
        }
        Ok((KEEPS_CASE | STORES_UNICODE | HAS_LONG_NAMES, MAX_LONG_NAME as u16, MAX_GIVEN_PATH))
    }

    /// 71A6h. Two handles have the same identity if they are on the same file.
    pub(crate) fn get_file_info(&mut self, handle: u16, buffer: FarPtr) -> DosResult<()> {
        let entry = self.entry_of(handle)?;
        let OpenTarget::File(location, file) = self.target(entry)? else {
            return Err(DosError::InvalidHandle.into());
        };
        self.settle_view(entry)?;
        let size = self.on_drive(location.drive, false, |drive| drive.size(file))?;
        let serial = self.volume(location.drive)?.serial;
        let identity = self.kernel_mut().files.places.number(&location);
        let info = FileInformation(buffer);
        self.set(info.attributes(), self.get(entry.attributes()).into());
        self.set(info.times(), Times::counted(self.entry_time(entry)));
        self.set(info.volume_serial(), serial);
        self.set(info.size_high(), 0);
        self.set(info.size(), size);
        self.set(info.links(), 1);
        self.set(info.identity_high(), 0);
        self.set(info.identity(), identity);
        Ok(())
    }

    /// 71A7h. Between the count at DS:SI or ES:DI, and a date in DX, time in CX and hundredths in BH.
    pub(crate) fn convert_time(&mut self, direction: u8) -> DosResult<()> {
        match direction {
            TO_DOS_TIME => {
                let count = u64::from_le_bytes(self.get(Field::at(self.regs.ds_si())));
                let (stamp, hundredths) = from_file_time(count).ok_or(DosError::InvalidData)?;
                self.regs.set_dx(stamp.date);
                self.regs.set_cx(stamp.time);
                self.regs.set_bh(hundredths);
            }
            FROM_DOS_TIME => {
                let stamp = Timestamp { date: self.regs.dx(), time: self.regs.cx() };
                let count = to_file_time(stamp, self.regs.bh()).ok_or(DosError::InvalidData)?;
                self.write_bytes(self.regs.es_di(), &count.to_le_bytes());
            }
            _ => return Err(DosError::InvalidFunction.into()),
        }
        Ok(())
    }
}
