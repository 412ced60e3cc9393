//! INT 13h over mounted images. It lives here because the kernel has the drives.

use rundos_cpu::{FarPtr, Flag};
use rundos_fs::{FsError, SECTOR_SIZE, Volume};

use crate::runtime::Dos;
use crate::tables::Field;

const BAD_COMMAND: u8 = 0x01;
const WRITE_PROTECTED: u8 = 0x03;
const SECTOR_NOT_FOUND: u8 = 0x04;
const CONTROLLER_FAILED: u8 = 0x20;
const NOT_READY: u8 = 0x80;
const HARD_DISK: u8 = 0x80;
/// What formatting fills a sector with.
const FORMAT_FILLER: u8 = 0xF6;

/// The cylinder, head and sector view of a volume's disk.
#[derive(Clone, Copy)]
pub(crate) struct Tracks {
    pub cylinders: u32,
    pub heads: u32,
    pub sectors: u32,
}

impl Tracks {
    pub fn of(volume: &Volume) -> Self {
        let geometry = &volume.geometry;
        let (heads, sectors) =
            (geometry.heads.max(1).into(), geometry.sectors_per_track.max(1).into());
        let total = volume.disk_sectors.max(geometry.total_sectors);
        Self { cylinders: total.div_ceil(heads * sectors), heads, sectors }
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
        let offset = if self.regs.dl() < HARD_DISK { 0x41 } else { 0x74 };
        let last_status = Field::<u8>::at(FarPtr::new(0x40, offset));
        let result = match self.regs.ah() {
            0x01 => Some(self.get(last_status)).filter(|&status| status != 0).map_or(Ok(0), Err),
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
                0x00 | 0x15 => Ok(0),
                _ => Err(if is_floppy { NOT_READY } else { BAD_COMMAND }),
            };
        };
        let tracks = Tracks::of(&volume);
        let cylinder = u16::from(self.regs.ch()) | u16::from(self.regs.cl() & 0xC0) << 2;
        let head = self.regs.dh().into();
        match function {
            // Resets, seeks and checks of readiness or a changed disk have nothing to move.
            0x00 | 0x0C | 0x0D | 0x10 | 0x11 | 0x16 => {}
            0x02..=0x04 => {
                let (count, sector) = (self.regs.al(), u16::from(self.regs.cl() & 0x3F));
                self.regs.set_al(0);
                let first = tracks.locate(cylinder, head, sector.wrapping_sub(1));
                let first = first.filter(|first| first + u32::from(count) <= volume.disk_sectors);
                let first = first.ok_or(SECTOR_NOT_FOUND)?;
                if function != 0x04 {
                    self.move_sectors(
                        drive,
                        function == 0x03,
                        first,
                        count.into(),
                        self.regs.es_bx(),
                    )
                    .map_err(status_of)?;
                }
                self.regs.set_al(count);
            }
            0x05 => self.format_track(drive, tracks, cylinder, head).map_err(status_of)?,
            0x08 => self.report_tracks(tracks, is_floppy),
            0x15 if is_floppy => return Ok(2),
            0x15 => {
                self.regs.set_cx((volume.disk_sectors >> 16) as u16);
                self.regs.set_dx(volume.disk_sectors as u16);
                return Ok(3);
            }
            _ => {
                log::warn!("unsupported INT 13h function {function:02X}");
                return Err(BAD_COMMAND);
            }
        }
        Ok(0)
    }

    fn report_tracks(&mut self, tracks: Tracks, is_floppy: bool) {
        let last = tracks.cylinders.clamp(1, 1024) - 1;
        self.regs.set_al(0);
        self.regs.set_ch(last as u8);
        self.regs.set_cl((last >> 2) as u8 & 0xC0 | tracks.sectors as u8 & 0x3F);
        self.regs.set_dh((tracks.heads - 1) as u8);
        if !is_floppy {
            return self.regs.set_dl(self.kernel().files.hard_disks.len() as u8);
        }
        self.regs.set_dl(if self.kernel().files.drives.contains(&1) { 2 } else { 1 });
        self.regs.set_bx(match (tracks.cylinders, tracks.sectors) {
            (..=42, _) => 1,
            (_, 15) => 2,
            (_, ..=9) => 3,
            (_, ..=21) => 4,
            _ => 6,
        });
        let parameters = self.get(Field::vector(0x1E));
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
        let track = vec![FORMAT_FILLER; tracks.sectors as usize * SECTOR_SIZE];
        self.world.drive(drive).ok_or(FsError::NoSectors)?.write_sectors(first, &track)
    }
}
