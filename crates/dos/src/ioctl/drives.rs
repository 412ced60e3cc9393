//! IOCTL on drives.

use rundos_cpu::FarPtr;
use rundos_fs::{FsError, SECTOR_SIZE, ShortName, Volume};

use crate::error::Locus;
use crate::files::{Bpb, Tracks};
use crate::runtime::Dos;
use crate::tables::{Field, view};
use crate::{DosError, DosResult};

const DISK_CATEGORY: u8 = 8;
const SET_PARAMETERS: u8 = 0x40;
const WRITE_TRACK: u8 = 0x41;
const FORMAT_TRACK: u8 = 0x42;
const SET_MEDIA_ID: u8 = 0x46;
const SET_ACCESS: u8 = 0x47;
const GET_PARAMETERS: u8 = 0x60;
const READ_TRACK: u8 = 0x61;
const VERIFY_TRACK: u8 = 0x62;
const GET_MEDIA_ID: u8 = 0x66;
const GET_ACCESS: u8 = 0x67;
const SENSE_MEDIA: u8 = 0x68;

const TRACK_FUNCTIONS: [u8; 4] = [WRITE_TRACK, FORMAT_TRACK, READ_TRACK, VERIFY_TRACK];
const VOLUME_FUNCTIONS: [u8; 7] = [
    SET_PARAMETERS,
    SET_MEDIA_ID,
    SET_ACCESS,
    GET_PARAMETERS,
    GET_MEDIA_ID,
    GET_ACCESS,
    SENSE_MEDIA,
];
/// In the answer of 4409h.
const SUBSTITUTED: u16 = 0x8000;
/// MSCDEX is a network redirector.
const REMOTE: u16 = 0x1000;
/// In the options of FORMAT_TRACK: only say whether the format is supported.
const ONLY_ASK: u8 = 1;
const NO_LABEL: ShortName = ShortName(*b"NO NAME    ");
const MAX_FAT12_CLUSTERS: u32 = 4084;

view!(Parameters {
    0 options: u8,
    /// The device type, or the access flag.
    1 value: u8,
    2 attributes: u16,
    4 cylinders: u16,
    6 media_type: u8,
    7 bpb: u8,
});

view!(TrackBlock {
    0 options: u8,
    1 head: u16,
    3 cylinder: u16,
    5 sector: u16,
    7 count: u16,
    9 buffer: FarPtr,
});

view!(MediaId {
    0x00 level: u16,
    0x02 serial: u32,
    0x06 label: ShortName,
    0x11 file_system: [u8; 8],
});

/// The kinds of drive that DOS tells apart.
enum DeviceType {
    Floppy360 = 0,
    Floppy1200 = 1,
    Floppy720 = 2,
    FixedDisk = 5,
    /// 1.44 MB among them.
    Other = 7,
    Floppy2880 = 9,
}

fn device_type(volume: &Volume) -> u8 {
    let kib = volume.geometry.total_sectors / 2
        * (u32::from(volume.geometry.sector_size) / SECTOR_SIZE as u32);
    (match kib {
        _ if !volume.removable => DeviceType::FixedDisk,
        ..=360 => DeviceType::Floppy360,
        720 => DeviceType::Floppy720,
        1200 => DeviceType::Floppy1200,
        2880 => DeviceType::Floppy2880,
        _ => DeviceType::Other,
    }) as u8
}

impl Dos<'_> {
    fn numbered_volume(&mut self, number: u8) -> DosResult<(u8, Volume)> {
        let drive = self.disk_by_number(number)?;
        Ok((drive, self.volume(drive)?))
    }

    /// 4404h. The disk driver has no control channel.
    pub(crate) fn ioctl_read_drive(&mut self, number: u8) -> DosResult<()> {
        self.drive_by_number(number)?;
        self.note_locus(Locus::Disk);
        Err(DosError::InvalidFunction.into())
    }

    /// 4405h.
    pub(crate) fn ioctl_write_drive(&mut self, number: u8) -> DosResult<()> {
        self.ioctl_read_drive(number)
    }

    /// 4408h.
    pub(crate) fn ioctl_is_fixed(&mut self, number: u8) -> DosResult<u16> {
        Ok((!self.numbered_volume(number)?.1.removable).into())
    }

    /// 4409h. Meant to tell whether a drive is remote, it gives its driver's attributes.
    pub(crate) fn ioctl_drive_info(&mut self, number: u8) -> DosResult<u16> {
        let drive = self.drive_by_number(number)?;
        if self.cd_driver(drive.into()).is_some() {
            return Ok(REMOTE);
        }
        let is_substituted = self.machine.is_substituted(drive);
        let attributes = self.get(crate::devices::disk_header().attributes());
        Ok(attributes.bits() | if is_substituted { SUBSTITUTED } else { 0 })
    }

    /// 440Eh. 0 says that the drive does not answer to two letters, as a lone floppy does.
    pub(crate) fn ioctl_get_drive_map(&mut self, number: u8) -> DosResult<u8> {
        Ok(self.drive_by_number(number).and(Ok(0))?)
    }

    /// 440Fh.
    pub(crate) fn ioctl_set_drive_map(&mut self, number: u8) -> DosResult<u8> {
        self.ioctl_get_drive_map(number)
    }

    /// 4411h. Whether 440Dh would take this request.
    pub(crate) fn ioctl_query_drive(&mut self, number: u8, code: u16) -> DosResult<u16> {
        let [category, function] = code.to_be_bytes();
        let has_tracks = self.numbered_volume(number)?.1.disk_sectors > 0;
        let known = VOLUME_FUNCTIONS.contains(&function)
            || has_tracks && TRACK_FUNCTIONS.contains(&function);
        if category == DISK_CATEGORY && known {
            Ok(0)
        } else {
            Err(DosError::InvalidFunction.into())
        }
    }

    /// 440Dh. CH is the category and CL the function.
    pub(crate) fn ioctl_generic_drive(
        &mut self,
        number: u8,
        code: u16,
        block: FarPtr,
    ) -> DosResult<()> {
        let [category, function] = code.to_be_bytes();
        self.note_locus(Locus::Disk);
        if category != DISK_CATEGORY {
            return Err(DosError::InvalidFunction.into());
        }
        let (drive, volume) = self.numbered_volume(number)?;
        let parameters = Parameters(block);
        let bpb = Bpb(parameters.bpb().address());
        match function {
            GET_PARAMETERS => {
                self.set(parameters.value(), device_type(&volume));
                self.set(parameters.attributes(), (!volume.removable).into());
                self.set(
                    parameters.cylinders(),
                    Tracks::of(&volume).cylinders.min(u16::MAX.into()) as u16,
                );
                self.set(parameters.media_type(), 0);
                self.write_bpb(bpb, &volume.geometry);
            }
            // An image's tracks are fixed by its size.
            SET_PARAMETERS => {
                let (wanted, actual) = (self.read_bpb(bpb), volume.geometry);
                let shape =
                    |of: rundos_fs::Geometry| (of.total_sectors, of.sectors_per_track, of.heads);
                if shape(wanted) != shape(actual) {
                    return Err(DosError::UnknownMedia.into());
                }
            }
            GET_MEDIA_ID => self.get_media_id(number, block)?,
            SET_MEDIA_ID => self.set_media_id(number, block)?,
            GET_ACCESS => self.set(parameters.value(), 1),
            // DOS locks a drive only while it is unformatted, which a mounted one never is.
            SET_ACCESS if self.get(parameters.value()) != 0 => {}
            SENSE_MEDIA => {
                self.set(parameters.options(), 1);
                self.set(parameters.value(), device_type(&volume));
            }
            _ if TRACK_FUNCTIONS.contains(&function) => {
                self.track_request(drive, &volume, function, TrackBlock(block))
                    .map_err(DosError::from)?;
            }
            _ => {
                log::warn!("unsupported generic IOCTL {code:04X}");
                return Err(DosError::BadCommand.into());
            }
        }
        Ok(())
    }

    fn track_request(
        &mut self,
        drive: u8,
        volume: &Volume,
        function: u8,
        block: TrackBlock,
    ) -> Result<(), FsError> {
        if volume.disk_sectors == 0 {
            return Err(FsError::NoSectors);
        }
        let tracks = Tracks::of(volume);
        let (cylinder, head) = (self.get(block.cylinder()), self.get(block.head()));
        let locate = |sector| tracks.locate(cylinder, head, sector).ok_or(FsError::SectorNotFound);
        match function {
            FORMAT_TRACK if self.get(block.options()) & ONLY_ASK != 0 => {
                self.set(block.options(), 0)
            }
            FORMAT_TRACK => self.format_track(drive, tracks, cylinder, head)?,
            VERIFY_TRACK => _ = locate(0)?,
            _ => {
                let (first, count) = (locate(self.get(block.sector()))?, self.get(block.count()));
                self.move_sectors(
                    drive,
                    function == WRITE_TRACK,
                    first,
                    count,
                    self.get(block.buffer()),
                )?;
            }
        }
        Ok(())
    }

    /// 6900h.
    pub(crate) fn get_media_id(&mut self, number: u8, block: FarPtr) -> DosResult<()> {
        let (id, (_, volume)) = (MediaId(block), self.numbered_volume(number)?);
        let is_fat12 = volume.geometry.clusters() <= MAX_FAT12_CLUSTERS;
        self.set(id.level(), 0);
        self.set(id.serial(), volume.serial);
        self.set(id.label(), volume.label.unwrap_or(NO_LABEL));
        self.set(id.file_system(), if is_fat12 { *b"FAT12   " } else { *b"FAT16   " });
        Ok(())
    }

    /// 6901h. Changes only the boot sector, since FORMAT calls it before there is a file system.
    pub(crate) fn set_media_id(&mut self, number: u8, block: FarPtr) -> DosResult<()> {
        const SIGNATURE_AT: usize = 0x26;
        const HAS_MEDIA_ID: u8 = 0x29;
        let (drive, volume) = self.numbered_volume(number)?;
        let id: [u8; 23] = self.get(Field::at(MediaId(block).serial().address()));
        self.on_drive(drive, true, |drive| {
            let mut boot = [0; SECTOR_SIZE];
            drive.read_sectors(volume.geometry.hidden_sectors, &mut boot)?;
            if boot[SIGNATURE_AT] != HAS_MEDIA_ID {
                return Err(FsError::AccessDenied);
            }
            boot[SIGNATURE_AT + 1..][..id.len()].copy_from_slice(&id);
            drive.write_sectors(volume.geometry.hidden_sectors, &boot)
        })
    }
}
