//! Finds the volume in an image: by its boot sector, its partition table or, for a floppy of
//! DOS 1, the media byte in its FAT.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::disk::Disk;
use crate::{Geometry, MountError, SECTOR_SIZE};

type Sector = [u8; SECTOR_SIZE];

/// From DOS 4 on, a boot sector has this byte before its serial number and label.
pub const EXTENDED_MARK: (u64, u8) = (0x26, 0x29);
pub const SERIAL: u64 = 0x27;
pub const LABEL: u64 = 0x2B;
const MAX_CLUSTERS: u32 = 0xFFF4;
const FAT_PARTITIONS: &[u8] = &[0x01, 0x04, 0x06, 0x0B, 0x0C, 0x0E];
const EXTENDED_PARTITIONS: &[u8] = &[0x05, 0x0F];
/// Their tables may lead in a circle.
const MAX_LOGICAL_DRIVES: usize = 128;

fn word(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

fn double_word(bytes: &[u8], at: usize) -> u32 {
    u32::from(word(bytes, at)) | u32::from(word(bytes, at + 2)) << 16
}

pub fn fat_bits(geometry: &Geometry) -> u32 {
    if geometry.clusters() < 4085 { 12 } else { 16 }
}

fn from_boot_sector(boot: &Sector, hidden_sectors: u32) -> Result<Geometry, String> {
    let or = |value: u16, usual| if (1..=255).contains(&value) { value } else { usual };
    let sector_size = word(boot, 11);
    let geometry = Geometry {
        sector_size,
        sectors_per_cluster: boot[13],
        reserved_sectors: word(boot, 14),
        fats: boot[16],
        root_entries: word(boot, 17),
        total_sectors: match word(boot, 19) {
            0 => double_word(boot, 32),
            small => small.into(),
        },
        media: boot[21],
        sectors_per_fat: word(boot, 22),
        sectors_per_track: or(word(boot, 24), 63).min(63),
        heads: or(word(boot, 26), 16),
        hidden_sectors,
    };
    let fat_bits_in_all = u64::from(geometry.sectors_per_fat) * u64::from(sector_size) * 8;
    // A partition table counts in sectors of the usual size.
    let largest = if hidden_sectors == 0 { 4096 } else { 512 };
    if !sector_size.is_power_of_two()
        || !geometry.sectors_per_cluster.is_power_of_two()
        || geometry.reserved_sectors == 0
        || !(1..=4).contains(&geometry.fats)
        || geometry.media < 0xF0
    {
        Err("its boot sector has no valid parameter block".into())
    } else if !(512..=largest).contains(&sector_size) {
        Err(format!("its sectors have {sector_size} bytes"))
    } else if geometry.sectors_per_fat == 0 && geometry.root_entries == 0 {
        Err("it is FAT32".into())
    } else if geometry.root_entries == 0
        || !(1..=MAX_CLUSTERS).contains(&geometry.clusters())
        || fat_bits_in_all / u64::from(fat_bits(&geometry)) < u64::from(geometry.clusters() + 2)
    {
        Err("the sizes in its boot sector contradict each other".into())
    } else {
        Ok(geometry)
    }
}

fn from_media_byte(fat: &Sector, size: u64) -> Option<Geometry> {
    let (heads, sectors_per_track) = match fat[..3] {
        [0xFE, 0xFF, 0xFF] => (1, 8),
        [0xFC, 0xFF, 0xFF] => (1, 9),
        [0xFF, 0xFF, 0xFF] => (2, 8),
        [0xFD, 0xFF, 0xFF] => (2, 9),
        _ => return None,
    };
    let total_sectors = u32::from(40 * heads * sectors_per_track);
    // Some images hold a few tracks more than the 40 in use.
    let sectors = u64::from(total_sectors);
    (sectors..=sectors * 11 / 10).contains(&(size / SECTOR_SIZE as u64)).then_some(Geometry {
        sector_size: SECTOR_SIZE as u16,
        sectors_per_cluster: heads as u8,
        reserved_sectors: 1,
        fats: 2,
        root_entries: if heads == 1 { 64 } else { 112 },
        total_sectors,
        media: fat[0],
        sectors_per_fat: sectors_per_track - 7,
        sectors_per_track,
        heads,
        hidden_sectors: 0,
    })
}

fn sector(disk: &mut Disk, number: u32) -> Result<Sector, String> {
    let offset = u64::from(number) * SECTOR_SIZE as u64;
    if offset + SECTOR_SIZE as u64 > disk.size {
        return Err("it is too short".into());
    }
    disk.array(offset).map_err(|_| disk.notices.take().concat())
}

/// The start and the length of the first partition of one of those kinds, if `table` is a table.
fn partition(table: &Sector, kinds: &[u8]) -> Option<(u32, u32)> {
    let is_wanted = |entry: &&[u8]| entry[0] & 0x7F == 0 && kinds.contains(&entry[4]);
    let entry =
        table[0x1BE..0x1FE].chunks(16).find(is_wanted).filter(|_| word(table, 0x1FE) == 0xAA55)?;
    Some((double_word(entry, 8), double_word(entry, 12)))
}

/// Each logical drive has a table before it, which also leads to the next table.
fn first_logical_drive(disk: &mut Disk, first_table: &Sector) -> Option<(u32, u32)> {
    let extended = partition(first_table, EXTENDED_PARTITIONS)?.0;
    let mut at = extended;
    for _ in 0..MAX_LOGICAL_DRIVES {
        let table = sector(disk, at).ok()?;
        if let Some((start, length)) = partition(&table, FAT_PARTITIONS) {
            return Some((at.checked_add(start)?, length));
        }
        at = extended.checked_add(partition(&table, EXTENDED_PARTITIONS)?.0)?;
    }
    None
}

/// The volume in the first primary FAT partition, or else in the first such logical drive.
fn from_partition(disk: &mut Disk, table: &Sector) -> Option<Result<Geometry, String>> {
    let found = partition(table, FAT_PARTITIONS).or_else(|| first_logical_drive(disk, table));
    let Some((start, length)) = found else {
        let has_partitions = partition(table, &Vec::from_iter(1..=u8::MAX)).is_some();
        return has_partitions.then(|| Err("none of its partitions is of a FAT type".into()));
    };
    Some(sector(disk, start).and_then(|boot| from_boot_sector(&boot, start)).and_then(|geometry| {
        let fits = geometry.total_sectors <= length && start.checked_add(length).is_some();
        if fits { Ok(geometry) } else { Err("its volume is larger than its partition".into()) }
    }))
}

/// Whether the file has a FAT boot sector, or a partition table whose first entry is of FAT.
pub fn starts_with_volume(file: &File) -> bool {
    let mut first = [0; SECTOR_SIZE];
    file.read_exact_at(&mut first, 0).is_ok()
        && (from_boot_sector(&first, 0).is_ok()
            || partition(&first, &first[0x1C2..0x1C3]).is_some()
                && FAT_PARTITIONS.contains(&first[0x1C2]))
}

pub fn find_volume(disk: &mut Disk) -> Result<Geometry, MountError> {
    let mut search = || {
        let first = sector(disk, 0)?;
        let cause = match from_boot_sector(&first, 0) {
            Ok(geometry) => return Ok(geometry),
            Err(cause) => cause,
        };
        // A parameter block that is only partly wrong is damage, not the boot code of DOS 1.
        let has_parameters = word(&first, 11).is_power_of_two() && first[21] >= 0xF0;
        match from_media_byte(&sector(disk, 1)?, disk.size).filter(|_| !has_parameters) {
            Some(geometry) => Ok(geometry),
            None => match from_partition(disk, &first) {
                // Boot code can look like a table.
                Some(found) if found.is_ok() || !has_parameters => found,
                _ => Err(cause),
            },
        }
    };
    search().map_err(MountError::NotFat)
}
