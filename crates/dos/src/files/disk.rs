//! Drives as a whole: selection, free space, parameter blocks and absolute sectors.

use rundos_cpu::{FarPtr, Flag};
use rundos_fs::{Drive, FsError, FsResult, Geometry, Volume};

use crate::error::{DiskError, Locus};
use crate::runtime::Dos;
use crate::tables::{Cds, Dpb, SwapArea, view};
use crate::{DosError, DosResult, Flow, layout};

/// Programs multiply the count as a signed number.
const MAX_FREE_CLUSTERS: u32 = 0x7FFF;

view!(pub Bpb {
    0x00 sector_size: u16,
    0x02 sectors_per_cluster: u8,
    0x03 reserved_sectors: u16,
    0x05 fats: u8,
    0x06 root_entries: u16,
    0x08 small_total: u16,
    0x0A media: u8,
    0x0B sectors_per_fat: u16,
    0x0D sectors_per_track: u16,
    0x0F heads: u16,
    0x11 hidden_sectors: u32,
    0x15 large_total: u32,
});

view!(SectorPacket {
    0 first: u32,
    4 count: u16,
    6 buffer: FarPtr,
});

impl Dos<'_> {
    /// Runs `action` on a drive. What would be a hardware failure becomes a critical error.
    pub(crate) fn on_drive<T>(
        &mut self,
        drive: u8,
        writing: bool,
        action: impl FnOnce(&mut dyn Drive) -> FsResult<T>,
    ) -> DosResult<T> {
        self.note_locus(Locus::Disk);
        let target = self.world.drive(drive).ok_or(DosError::InvalidDrive)?;
        action(target).map_err(|error| match error {
            // A read-only directory is like a network drive, which has no hardware to blame.
            FsError::WriteProtected if target.volume().disk_sectors == 0 => {
                DosError::AccessDenied.into()
            }
            FsError::WriteProtected | FsError::Io | FsError::NotReady | FsError::DiskChanged => {
                Flow::Critical(DiskError { error: error.into(), drive, writing })
            }
            _ => Flow::Error(error.into()),
        })
    }

    pub(crate) fn volume(&mut self, drive: u8) -> DosResult<Volume> {
        self.on_drive(drive, false, |drive| Ok(drive.volume()))
    }

    /// Every drive that has disks waiting takes the next. DOS goes back to the root of one whose
    /// new disk lacks the current directory.
    pub(crate) fn change_disks(&mut self) {
        for number in self.kernel().files.drives.clone() {
            let Some(drive) = self.world.drive(number) else { continue };
            let directory = self.machine.current_directory(number);
            if drive.next_disk(&directory.names) == Some(false) {
                let path = self.machine.cds(number).path().address();
                self.write_text(path, &[b'A' + number, b':', b'\\']);
            }
        }
    }

    /// 0Dh and 710Dh.
    pub(crate) fn reset_disks(&mut self) -> DosResult<()> {
        for drive in self.kernel().files.drives.clone() {
            self.on_drive(drive, true, |drive| drive.flush())?;
        }
        Ok(())
    }

    /// 0Eh. A drive that is not there is ignored. The answer is LASTDRIVE, not a count of drives.
    pub(crate) fn set_drive(&mut self, drive: u8) -> DosResult<u8> {
        if self.machine.has_drive(drive) {
            self.set(SwapArea::THE.drive(), drive);
        }
        Ok(layout::DRIVES)
    }

    /// 19h.
    pub(crate) fn get_drive(&mut self) -> DosResult<u8> {
        Ok(self.machine.current_drive())
    }

    /// 5F07h.
    pub(crate) fn enable_drive(&mut self, drive: u8) -> DosResult<()> {
        self.update(self.mounted(drive)?.flags(), |flags| flags | Cds::IN_USE);
        Ok(())
    }

    /// 5F08h.
    pub(crate) fn disable_drive(&mut self, drive: u8) -> DosResult<()> {
        self.update(self.mounted(drive)?.flags(), |flags| flags & !Cds::IN_USE);
        Ok(())
    }

    fn mounted(&self, drive: u8) -> Result<Cds, DosError> {
        let is_mounted = self.kernel().files.drives.contains(&drive);
        is_mounted.then(|| self.machine.cds(drive)).ok_or(DosError::InvalidDrive)
    }

    /// 36h.
    pub(crate) fn free_space(&mut self, drive: u8) -> DosResult<(u16, u16, u16, u16)> {
        let free =
            self.on_drive(self.disk_by_number(drive)?, false, |drive| drive.free_clusters())?;
        let (cluster, sector, clusters, _) = self.allocation(drive)?;
        Ok((cluster.into(), free.min(MAX_FREE_CLUSTERS) as u16, sector, clusters))
    }

    /// 1Bh.
    pub(crate) fn current_allocation(&mut self) -> DosResult<(u8, u16, u16, FarPtr)> {
        self.allocation(0)
    }

    /// 1Ch. DOS 1 pointed to the FAT, of which only the first byte, the media type, remains.
    pub(crate) fn allocation(&mut self, drive: u8) -> DosResult<(u8, u16, u16, FarPtr)> {
        let dpb = Dpb(self.get_dpb(drive)?);
        let clusters = self.get(dpb.last_cluster()).saturating_sub(1); // Clusters count from 2.
        let media = self.machine.dpb_tail(dpb).media().address();
        Ok((
            self.get(dpb.cluster_mask()).wrapping_add(1),
            self.get(dpb.sector_size()),
            clusters,
            media,
        ))
    }

    /// 1Fh.
    pub(crate) fn current_dpb(&mut self) -> DosResult<FarPtr> {
        self.get_dpb(0)
    }

    /// 32h.
    pub(crate) fn get_dpb(&mut self, drive: u8) -> DosResult<FarPtr> {
        let drive = self.disk_by_number(drive)?;
        let (dpb, geometry) = (self.machine.dpb(drive), self.volume(drive)?.geometry);
        dpb.describe(self.machine.dpb_tail(dpb), self.memory_mut(), &geometry);
        Ok(dpb.0)
    }

    /// 53h. DOS does this for each block device as it starts.
    pub(crate) fn build_dpb(&mut self, bpb: FarPtr, dpb: FarPtr) -> DosResult<()> {
        let (geometry, dpb) = (self.read_bpb(Bpb(bpb)), Dpb(dpb));
        dpb.describe(self.machine.dpb_tail(dpb), self.memory_mut(), &geometry);
        Ok(())
    }

    pub(crate) fn read_bpb(&self, bpb: Bpb) -> Geometry {
        Geometry {
            sector_size: self.get(bpb.sector_size()),
            sectors_per_cluster: self.get(bpb.sectors_per_cluster()),
            reserved_sectors: self.get(bpb.reserved_sectors()),
            fats: self.get(bpb.fats()),
            root_entries: self.get(bpb.root_entries()),
            total_sectors: match self.get(bpb.small_total()) {
                0 => self.get(bpb.large_total()),
                small => small.into(),
            },
            media: self.get(bpb.media()),
            sectors_per_fat: self.get(bpb.sectors_per_fat()),
            sectors_per_track: self.get(bpb.sectors_per_track()),
            heads: self.get(bpb.heads()),
            hidden_sectors: self.get(bpb.hidden_sectors()),
        }
    }

    pub(crate) fn write_bpb(&mut self, bpb: Bpb, geometry: &Geometry) {
        let small = u16::try_from(geometry.total_sectors).ok();
        self.set(bpb.sector_size(), geometry.sector_size);
        self.set(bpb.sectors_per_cluster(), geometry.sectors_per_cluster);
        self.set(bpb.reserved_sectors(), geometry.reserved_sectors);
        self.set(bpb.fats(), geometry.fats);
        self.set(bpb.root_entries(), geometry.root_entries);
        self.set(bpb.small_total(), small.unwrap_or(0));
        self.set(bpb.media(), geometry.media);
        self.set(bpb.sectors_per_fat(), geometry.sectors_per_fat);
        self.set(bpb.sectors_per_track(), geometry.sectors_per_track);
        self.set(bpb.heads(), geometry.heads);
        self.set(bpb.hidden_sectors(), geometry.hidden_sectors);
        self.set(bpb.large_total(), small.map_or(geometry.total_sectors, |_| 0));
    }

    /// Moves sectors, counted from the start of the disk, to or from guest memory.
    pub(crate) fn move_sectors(
        &mut self,
        drive: u8,
        writing: bool,
        first: u32,
        count: u16,
        buffer: FarPtr,
    ) -> FsResult<()> {
        const ALL_MEMORY: usize = 0x10_0000;
        let drive = self.world.drive(drive).ok_or(FsError::NoSectors)?;
        let length = usize::from(count) * usize::from(drive.volume().geometry.sector_size);
        let memory = &mut self.machine.pc.cpu.memory;
        if length > ALL_MEMORY {
            return Err(FsError::SectorNotFound);
        }
        let mut bytes = memory.read_vec(buffer.linear(), length);
        if writing {
            return drive.write_sectors(first, &bytes);
        }
        drive.read_sectors(first, &mut bytes)?;
        memory.write(buffer.linear(), &bytes);
        Ok(())
    }

    /// INT 25h and 26h. The error has the BIOS status in AH and the driver's code in AL.
    pub(crate) fn absolute_sectors(&mut self, writing: bool) {
        let result = self.volume_sectors(writing);
        self.regs.set_ax(result.err().unwrap_or(0));
        self.regs.set_flag(Flag::Carry, result.is_err());
    }

    fn volume_sectors(&mut self, writing: bool) -> Result<(), u16> {
        const UNKNOWN_UNIT: u16 = 0x0101;
        const NEEDS_PACKET: u16 = 0x0207;
        const NOT_FOUND: u16 = 0x0408;
        const WRITE_PROTECTED: u16 = 0x0300;
        const GENERAL_FAILURE: u16 = 0x200C;
        /// In CX: DS:BX points to a packet, whose sector number has 32 bits.
        const USES_PACKET: u16 = 0xFFFF;
        let drive = self.regs.al();
        let volume = self.volume(drive).ok().filter(|volume| volume.cd_sectors == 0);
        let geometry = volume.ok_or(UNKNOWN_UNIT)?.geometry;
        let (first, count, buffer) = if self.regs.cx() == USES_PACKET {
            let packet = SectorPacket(FarPtr::new(self.regs.ds(), self.regs.bx()));
            (self.get(packet.first()), self.get(packet.count()), self.get(packet.buffer()))
        } else if geometry.total_sectors > u16::MAX.into() {
            return Err(NEEDS_PACKET);
        } else {
            (self.regs.dx().into(), self.regs.cx(), FarPtr::new(self.regs.ds(), self.regs.bx()))
        };
        if first.saturating_add(count.into()) > geometry.total_sectors {
            return Err(NOT_FOUND);
        }
        let first = first.saturating_add(geometry.hidden_sectors);
        self.move_sectors(drive, writing, first, count, buffer).map_err(|error| match error {
            FsError::WriteProtected => WRITE_PROTECTED,
            FsError::SectorNotFound => NOT_FOUND,
            FsError::NoSectors => {
                log::warn!("drive {drive} is a directory, which has no sectors");
                UNKNOWN_UNIT
            }
            _ => GENERAL_FAILURE,
        })
    }
}
