//! INT 13h over mounted images. It lives here because the kernel has the drives.

use rundos_cpu::{FarPtr, Flag};
use rundos_fs::{FsError, Volume};

use crate::runtime::Dos;
use crate::tables::Field;

const BAD_COMMAND: u8 = 0x01;
const WRITE_PROTECTED: u8 = 0x03;
const SECTOR_NOT_FOUND: u8 = 0x04;
const DISK_CHANGED: u8 = 0x06;
const CONTROLLER_FAILED: u8 = 0x20;
const NOT_READY: u8 = 0x80;
const HARD_DISK: u8 = 0x80;
/// What formatting fills a sector with.
const FORMAT_FILLER: u8 = 0xF6;

/// The functions, in AH.
const RESET: u8 = 0x00;
const LAST_STATUS: u8 = 0x01;
const READ: u8 = 0x02;
const WRITE: u8 = 0x03;
const VERIFY: u8 = 0x04;
const FORMAT: u8 = 0x05;
const PARAMETERS: u8 = 0x08;
const SEEK: u8 = 0x0C;
const RESET_HARD_DISK: u8 = 0x0D;
const IS_READY: u8 = 0x10;
const RECALIBRATE: u8 = 0x11;
const DISK_TYPE: u8 = 0x15;
const HAS_CHANGED: u8 = 0x16;

/// The answers of [`DISK_TYPE`].
const NO_DRIVE: u8 = 0;
const FLOPPY_WITH_CHANGE_LINE: u8 = 2;
const FIXED_DISK: u8 = 3;

/// CL has the sector, and above it the top two bits of the cylinder, whose low byte is CH.
const SECTOR_BITS: u8 = 0x3F;
const MAX_CYLINDERS: u32 = 1024;

/// In the BIOS's data area.
const FLOPPY_STATUS: FarPtr = FarPtr::new(0x40, 0x41);
const HARD_DISK_STATUS: FarPtr = FarPtr::new(0x40, 0x74);
const FLOPPY_PARAMETERS_VECTOR: u8 = 0x1E;

/// As the CMOS numbers them.
enum FloppyDrive {
    Kib360 = 1,
    Kib1200 = 2,
    Kib720 = 3,
    Kib1440 = 4,
    Kib2880 = 6,
}

/// The cylinder, head and sector view of a volume's disk.
#[derive(Clone, Copy)]
pub(crate) struct Tracks {
    pub cylinders: u32,
    pub heads: u32,
    pub sectors: u32,
    sector_size: u16,
}

impl Tracks {
    pub fn of(volume: &Volume) -> Self {
        let geometry = &volume.geometry;
        let (heads, sectors) =
            (geometry.heads.max(1).into(), geometry.sectors_per_track.max(1).into());
        let total = volume.disk_sectors.max(geometry.total_sectors);
        Self {
            cylinders: total.div_ceil(heads * sectors),
            heads,
            sectors,
            sector_size: geometry.sector_size,
        }
    }

    /// `sector` counts from 0.
    pub fn locate(self, cylinder: u16, head: u16, sector: u16) -> Option<u32> {
        let [cylinder, head, sector] = [cylinder, head, sector].map(u32::from);
        (cylinder < self.cylinders && head < self.heads && sector < self.sectors)
            .then(|| (cylinder * self.heads + head) * self.sectors + sector)
    }
}

fn status_of(error: FsError) -> u8 {
    match error {
        FsError::WriteProtected => WRITE_PROTECTED,
        FsError::SectorNotFound => SECTOR_NOT_FOUND,
        _ => CONTROLLER_FAILED,
    }
}

impl Dos<'_> {
    pub(crate) fn bios_disk(&mut self) {
        let is_floppy = self.regs.dl() < HARD_DISK;
        let last_status = Field::<u8>::at(if is_floppy { FLOPPY_STATUS } else { HARD_DISK_STATUS });
        let result = match self.regs.ah() {
            LAST_STATUS => {
                Some(self.get(last_status)).filter(|&status| status != 0).map_or(Ok(0), Err)
            }
            function => self.disk_function(function),
        };
        self.set(last_status, result.err().unwrap_or(0));
        self.regs.set_ah(result.unwrap_or_else(|status| status));
        self.return_flag(Flag::Carry, result.is_err());
    }

    fn bios_unit(&mut self) -> Option<(u8, Volume)> {
        let drive = match self.regs.dl() {
            floppy @ 0..=1 => floppy,
            unit => {
                *self.kernel().files.hard_disks.get(usize::from(unit.checked_sub(HARD_DISK)?))?
            }
        };
        Some((drive, self.volume(drive).ok().filter(|volume| volume.disk_sectors > 0)?))
    }

    /// Gives the value for AH.
    fn disk_function(&mut self, function: u8) -> Result<u8, u8> {
        let is_floppy = self.regs.dl() < HARD_DISK;
        let Some((drive, volume)) = self.bios_unit() else {
            return match function {
                RESET => Ok(0),
                DISK_TYPE => Ok(NO_DRIVE),
                _ => Err(if is_floppy { NOT_READY } else { BAD_COMMAND }),
            };
        };
        let tracks = Tracks::of(&volume);
        let cylinder = u16::from(self.regs.ch()) | u16::from(self.regs.cl() & !SECTOR_BITS) << 2;
        let head = self.regs.dh().into();
        // A floppy drive reports a change once, and does nothing else in that call.
        if is_floppy
            && matches!(function, READ..=FORMAT | HAS_CHANGED)
            && self.world.drive(drive).is_some_and(|drive| drive.take_change_line())
        {
            self.regs.set_al(0);
            return Err(DISK_CHANGED);
        }
        match function {
            // Resets, seeks and checks have nothing to move.
            RESET | SEEK | RESET_HARD_DISK | IS_READY | RECALIBRATE | HAS_CHANGED => {}
            READ | WRITE | VERIFY => {
                let (count, sector) = (self.regs.al(), u16::from(self.regs.cl() & SECTOR_BITS));
                self.regs.set_al(0);
                let first = tracks.locate(cylinder, head, sector.wrapping_sub(1));
                let first = first.filter(|first| first + u32::from(count) <= volume.disk_sectors);
                let first = first.ok_or(SECTOR_NOT_FOUND)?;
                if function != VERIFY {
                    self.move_sectors(
                        drive,
                        function == WRITE,
                        first,
                        count.into(),
                        self.regs.es_bx(),
                    )
                    .map_err(status_of)?;
                }
                self.regs.set_al(count);
            }
            FORMAT => self.format_track(drive, tracks, cylinder, head).map_err(status_of)?,
            PARAMETERS => self.report_tracks(tracks, is_floppy),
            DISK_TYPE if is_floppy => return Ok(FLOPPY_WITH_CHANGE_LINE),
            DISK_TYPE => {
                self.regs.set_cx((volume.disk_sectors >> 16) as u16);
                self.regs.set_dx(volume.disk_sectors as u16);
                return Ok(FIXED_DISK);
            }
            _ => {
                log::warn!("unsupported INT 13h function {function:02X}");
                return Err(BAD_COMMAND);
            }
        }
        Ok(0)
    }

    fn report_tracks(&mut self, tracks: Tracks, is_floppy: bool) {
        let last = tracks.cylinders.clamp(1, MAX_CYLINDERS) - 1;
        self.regs.set_al(0);
        self.regs.set_ch(last as u8);
        self.regs.set_cl((last >> 2) as u8 & !SECTOR_BITS | tracks.sectors as u8 & SECTOR_BITS);
        self.regs.set_dh((tracks.heads - 1) as u8);
        if !is_floppy {
            return self.regs.set_dl(self.kernel().files.hard_disks.len() as u8);
        }
        self.regs.set_dl(if self.kernel().files.drives.contains(&1) { 2 } else { 1 });
        self.regs.set_bx(match (tracks.cylinders, tracks.sectors) {
            (..=42, _) => FloppyDrive::Kib360,
            (_, 15) => FloppyDrive::Kib1200,
            (_, ..=9) => FloppyDrive::Kib720,
            (_, ..=21) => FloppyDrive::Kib1440,
            _ => FloppyDrive::Kib2880,
        } as u16);
        let parameters = self.get(Field::vector(FLOPPY_PARAMETERS_VECTOR));
        self.regs.set_es(parameters.segment);
        self.regs.set_di(parameters.offset);
    }

    pub(crate) fn format_track(
        &mut self,
        drive: u8,
        tracks: Tracks,
        cylinder: u16,
        head: u16,
    ) -> Result<(), FsError> {
        let first = tracks.locate(cylinder, head, 0).ok_or(FsError::SectorNotFound)?;
        let track = vec![FORMAT_FILLER; tracks.sectors as usize * usize::from(tracks.sector_size)];
        self.world.drive(drive).ok_or(FsError::NoSectors)?.write_sectors(first, &track)
    }
}
