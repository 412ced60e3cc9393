//! VFAT's long names as they lie in a directory: in parts, last first, before the entry itself.

use rundos_roms::CodePage;

use super::directory::{DELETED, LONG_NAME, Record, Slot};
use super::fat::Fat;
use crate::FsResult;

/// Where a part has its UTF-16 units.
const UNITS: [usize; 13] = [1, 3, 5, 7, 9, 14, 16, 18, 20, 22, 24, 28, 30];
const ATTRIBUTES: usize = 11;
const CHECKSUM: usize = 13;
/// In the first byte, beside the number of the part.
const LAST_PART: u8 = 0x40;
const PADDING: u16 = 0xFFFF;

/// Windows NT and mtools keep an 8.3 name in lower case by these bits alone.
pub const CASE_BITS: usize = 12;
const LOWER_BASE: u8 = 0x08;
const LOWER_EXTENSION: u8 = 0x10;

/// Ties the parts to the 8.3 name, which a system without long names may have changed.
fn checksum(entry: &Slot) -> u8 {
    entry[..ATTRIBUTES].iter().fold(0, |sum: u8, &byte| sum.rotate_right(1).wrapping_add(byte))
}

/// The slots that go before `entry`.
pub fn parts(long: &str, entry: &Slot) -> Vec<Slot> {
    let units: Vec<u16> = long.encode_utf16().collect();
    let count = units.len().div_ceil(UNITS.len());
    let part = |(index, units): (usize, &[u16])| {
        let mut slot = Slot::default();
        slot[0] = (index + 1) as u8 | if index + 1 == count { LAST_PART } else { 0 };
        (slot[ATTRIBUTES], slot[CHECKSUM]) = (LONG_NAME, checksum(entry));
        let padded = units.iter().copied().chain([0]).chain(std::iter::repeat(PADDING));
        for (at, unit) in UNITS.into_iter().zip(padded) {
            slot[at..at + 2].copy_from_slice(&unit.to_le_bytes());
        }
        slot
    };
    units.chunks(UNITS.len()).enumerate().map(part).rev().collect()
}

impl Record {
    /// The 8.3 name in the letter case that the entry gives it.
    pub fn cased_name(&self, page: CodePage) -> Vec<u8> {
        let (name, bits) = (self.name(), self.bytes[CASE_BITS]);
        let mut text = name.dotted();
        let (base, extension) = text.split_at_mut(name.base().len());
        for (part, bit) in [(base, LOWER_BASE), (extension, LOWER_EXTENSION)] {
            if bits & bit != 0 {
                part.copy_from_slice(&page.ascii_lower(part));
            }
        }
        text
    }
}

impl Fat {
    /// `None` unless all the parts are there, in order, and are this entry's.
    pub fn long_name(&mut self, record: &Record) -> FsResult<Option<String>> {
        let mut units = Vec::new();
        for (number, index) in (1..LAST_PART).zip((0..record.index).rev()) {
            let part = self.slot(record.directory, index)?.filter(Record::is_long_name);
            let is_next = |part: &Slot| {
                part[0] & !LAST_PART == number && part[CHECKSUM] == checksum(&record.bytes)
            };
            let Some(part) = part.map(|part| part.bytes).filter(is_next) else { break };
            units.extend(UNITS.map(|at| u16::from_le_bytes([part[at], part[at + 1]])));
            if part[0] & LAST_PART != 0 {
                let name = units.split(|&unit| unit == 0).next().unwrap_or_default();
                return Ok(String::from_utf16(name).ok());
            }
        }
        Ok(None)
    }

    pub fn drop_long_name(&mut self, record: &Record) -> FsResult<()> {
        for index in (0..record.index).rev() {
            match self.slot(record.directory, index)? {
                Some(part) if part.is_long_name() => self.disk.write(part.offset, &[DELETED])?,
                _ => break,
            }
        }
        Ok(())
    }
}
