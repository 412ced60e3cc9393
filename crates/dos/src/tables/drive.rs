//! The tables of a drive: its current directory and its parameter block.

use rundos_cpu::{FarPtr, Memory};
use rundos_fs::Geometry;

use super::{Field, view};
use crate::Machine;

view!(
    /// A current directory structure.
    pub Cds {
        0x00 path: [u8; 67],
        0x43 flags: u16,
        0x45 dpb: FarPtr,
        0x49 cluster: [u8; 6],
        0x4F root_length: u16,
    }
);

impl Cds {
    /// Before DOS 4, and since.
    const NARROW_SIZE: u16 = 0x51;
    const WIDE_SIZE: u16 = 0x58;
    /// `C:`. A substituted letter has its root further along the path.
    pub const PLAIN_ROOT_LENGTH: u16 = 2;
    pub const IN_USE: u16 = 0x4000;
    pub const JOINED: u16 = 0x2000;
    pub const SUBSTITUTED: u16 = 0x1000;
}

view!(
    /// A drive parameter block. These fields are common to all versions.
    pub Dpb {
        0x00 drive: u8,
        0x01 unit: u8,
        0x02 sector_size: u16,
        0x04 cluster_mask: u8,
        0x05 cluster_shift: u8,
        0x06 reserved_sectors: u16,
        0x08 fats: u8,
        0x09 root_entries: u16,
        0x0B data_sector: u16,
        0x0D last_cluster: u16,
        0x0F sectors_per_fat: u16,
    }
);

view!(
    /// The rest of a [`Dpb`], a byte earlier before DOS 4, where the FAT's size took one byte.
    pub DpbTail {
        0x00 root_sector: u16,
        0x02 driver: FarPtr,
        0x06 media: u8,
        0x08 next: FarPtr,
        0x0C next_free: u16,
        0x0E free_clusters: u16,
    }
);

impl Dpb {
    const SIZE: u16 = 0x21;
    const NOT_COUNTED: u16 = 0xFFFF;

    pub(crate) fn describe(self, tail: DpbTail, memory: &mut Memory, geometry: &Geometry) {
        let cluster = geometry.sectors_per_cluster.max(1);
        self.sector_size().set(memory, geometry.sector_size);
        self.cluster_mask().set(memory, cluster - 1);
        self.cluster_shift().set(memory, cluster.ilog2() as u8);
        self.reserved_sectors().set(memory, geometry.reserved_sectors);
        self.fats().set(memory, geometry.fats);
        self.root_entries().set(memory, geometry.root_entries);
        self.data_sector().set(memory, geometry.data_sector() as u16);
        self.last_cluster().set(memory, geometry.clusters().saturating_add(1) as u16);
        self.sectors_per_fat().set(memory, geometry.sectors_per_fat);
        tail.root_sector().set(memory, geometry.root_sector() as u16);
        tail.media().set(memory, geometry.media);
        tail.next_free().set(memory, 0);
        tail.free_clusters().set(memory, Self::NOT_COUNTED);
    }
}

impl Machine {
    /// DOS 4 widened several tables, and programs choose their stride by the version.
    pub(crate) fn has_wide_tables(&self) -> bool {
        self.config().version.major >= 4
    }

    pub fn cds(&self, drive: u8) -> Cds {
        let size = if self.has_wide_tables() { Cds::WIDE_SIZE } else { Cds::NARROW_SIZE };
        Cds(crate::layout::CDS_TABLE.plus(u16::from(drive) * size))
    }

    pub fn dpb(&self, drive: u8) -> Dpb {
        Dpb(crate::layout::DPBS.plus(u16::from(drive) * Dpb::SIZE))
    }

    pub(crate) fn dpb_tail(&self, dpb: Dpb) -> DpbTail {
        let size = if self.has_wide_tables() { 2 } else { 1 };
        DpbTail(Field::address(dpb.sectors_per_fat()).plus(size))
    }
}
