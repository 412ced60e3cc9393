//! Dave Dunfield's ImageDisk: a comment, then each track with a map of its sectors.

use std::io;

use super::{Sectors, sector_size};
use crate::container::Fields;
use crate::text::before_ctrl_z;

/// Beside the head's number.
const HAS_CYLINDER_MAP: u8 = 0x80;
const HAS_HEAD_MAP: u8 = 0x40;
/// In place of a size: each sector has its own.
const HAS_SIZE_MAP: u8 = 0xFF;

pub fn sectors(bytes: &[u8]) -> io::Result<Sectors> {
    let (mut fields, mut sectors) = (Fields(bytes), Sectors::default());
    fields.take(before_ctrl_z(bytes).len() + 1)?;
    while !fields.0.is_empty() {
        let [_mode, cylinder, head, count, size_code] = fields.array()?;
        let numbers = fields.take(count.into())?;
        let maps = (head & (HAS_CYLINDER_MAP | HAS_HEAD_MAP)).count_ones() as usize;
        fields.take(maps * numbers.len())?;
        let size = |_| match size_code {
            HAS_SIZE_MAP => fields.word().map(|size| size.max(128)),
            code => sector_size(code),
        };
        let sizes = numbers.iter().map(size).collect::<io::Result<Vec<_>>>()?;
        for (&number, size) in numbers.iter().zip(sizes) {
            // An even kind is one byte repeated. From 5 on, the drive reported an error.
            let [kind] = fields.array()?;
            let data = match kind {
                0 => continue,
                1 | 3 | 5 | 7 => fields.take(size)?.to_vec(),
                2 | 4 | 6 | 8 => vec![fields.take(1)?[0]; size],
                _ => return Err(io::Error::other("a sector is of no known kind")),
            };
            sectors.add((cylinder, head & 1, number), data, kind < 5)?;
        }
    }
    Ok(sectors)
}
