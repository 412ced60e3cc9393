//! The objects of an LE or LX file, which a DOS extender loads where it likes.
//!
//! No extender says where, but each patches the program's addresses into its code. So the object
//! with the entry point is where its own addresses are right, and it has those of the others.

use crate::bytes::Cursor;
use crate::regions::Locator;
use crate::{Address, Region, Result};

/// The signature, little-endian order, level 0 and the 386.
const HEADERS: [&[u8]; 2] = [b"LE\0\0\0\0\0\0\x02\0", b"LX\0\0\0\0\0\0\x02\0"];
const ENTRY_OBJECT: u32 = 0x18;
const PAGE_SIZE: u32 = 0x28;
const OBJECT_TABLE: u32 = 0x40;
const FIXUP_TABLES: u32 = 0x68;
const OBJECT_SIZE: u32 = 24;
const MAX_OBJECTS: u32 = 256;

// The kinds and flags of a fixup.
const SELECTOR: u8 = 2;
const OFFSET_32: u8 = 7;
const HAS_LIST: u8 = 0x20;
const IS_IMPORT_OR_ADDITIVE: u8 = 7;
const HAS_WIDE_OFFSET: u8 = 0x10;
const HAS_WIDE_OBJECT: u8 = 0x40;

/// At this offset of the entry's object is the address of that offset of some object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fixup {
    at: u32,
    target: u32,
}

impl Fixup {
    /// The base of the target's object, if the entry's is at `base`.
    pub fn follow(self, base: u32, memory: &[u8]) -> Option<u32> {
        Some(
            Cursor::at(memory, base.checked_add(self.at)?)
                .ok()?
                .u32()
                .ok()?
                .wrapping_sub(self.target),
        )
    }
}

/// Where the entry's object is, once its first and last fixups into itself are done.
pub(crate) fn find(own: &[Fixup; 2], memory: &[u8]) -> Option<u32> {
    let mut paragraphs = (16..memory.len() as u32).step_by(16);
    paragraphs.find(|&base| own.iter().all(|fixup| fixup.follow(base, memory) == Some(base)))
}

pub(crate) struct Objects {
    /// The address that the linker gave each, counted from the first.
    starts: Vec<u32>,
    /// The image, which has none of the program, and then one for each object.
    pub regions: Vec<Region>,
}

impl Objects {
    /// An extender may be bound in front, with headers of its own.
    pub fn find(program: &[u8]) -> Option<Self> {
        let starts =
            (0..program.len()).filter(|&at| HEADERS.iter().any(|it| program[at..].starts_with(it)));
        starts.take(4).find_map(|start| Self::parse(&program[start..]).ok())
    }

    fn parse(header: &[u8]) -> Result<Self> {
        let field = |offset| Cursor::at(header, offset)?.u32();
        let (entry, count) = (field(ENTRY_OBJECT)?, field(OBJECT_TABLE + 4)?.min(MAX_OBJECTS));
        let mut table = Cursor::at(header, field(OBJECT_TABLE)?)?;
        let (mut starts, mut sizes, mut fixups) = (Vec::new(), Vec::new(), Vec::new());
        for number in 1..=count {
            let mut object = table.take(OBJECT_SIZE)?;
            sizes.push(object.u32()?);
            starts.push(object.u32()?);
            if number != entry {
                continue;
            }
            let (first_page, page_count) = (object.skip(4)?.u32()?, object.u32()?);
            let mut ends = Cursor::at(header, field(FIXUP_TABLES)?)?;
            let mut done = ends.skip(first_page.saturating_sub(1) as usize * 4)?.u32()?;
            let mut records = Cursor::at(header, field(FIXUP_TABLES + 4)?.saturating_add(done))?;
            for page in 0..page_count {
                let size = ends.u32()?.saturating_sub(done);
                done = done.saturating_add(size);
                read_fixups(
                    records.take(size)?,
                    page.wrapping_mul(field(PAGE_SIZE)?),
                    &mut fixups,
                )?;
            }
        }
        let into = |number: u32| fixups.iter().filter(move |it| it.0 == number).map(|it| it.1);
        let own = into(entry).next().zip(into(entry).next_back()).map(<[_; 2]>::from);
        let region = |(number, size)| Region {
            locator: own
                .zip(into(number).next())
                .map_or(Locator::Unknown, |(own, link)| Locator::Object { own, link }),
            extent: 0..size,
        };
        let regions = [Region::default()].into_iter().chain((1..).zip(sizes).map(region)).collect();
        Ok(Self {
            starts: starts.iter().map(|start| start.wrapping_sub(starts[0])).collect(),
            regions,
        })
    }

    pub fn address(&self, flat: u32) -> Address {
        let index = self.starts.iter().rposition(|&start| start <= flat);
        index.map_or(Address::at(0, flat), |index| {
            Address::at(index as u16 + 1, flat - self.starts[index])
        })
    }
}

/// Gathers the 32-bit addresses on one page, each with the number of the object that it is in.
fn read_fixups(mut rest: Cursor, page: u32, fixups: &mut Vec<(u32, Fixup)>) -> Result<()> {
    while !rest.is_empty() {
        let (kind, flags) = (rest.u8()?, rest.u8()?);
        if flags & IS_IMPORT_OR_ADDITIVE != 0 {
            break;
        }
        let place = if kind & HAS_LIST != 0 { rest.u8()?.into() } else { rest.u16()? };
        let object = if flags & HAS_WIDE_OBJECT != 0 { rest.word()? } else { rest.u8()?.into() };
        let target = match flags & HAS_WIDE_OFFSET {
            _ if kind & 15 == SELECTOR => 0,
            0 => rest.word()?,
            _ => rest.u32()?,
        };
        let place =
            if kind & HAS_LIST != 0 { rest.take(2 * u32::from(place))?.u16()? } else { place };
        if kind & 15 == OFFSET_32 {
            fixups.push((
                object,
                Fixup { at: page.wrapping_add_signed((place as i16).into()), target },
            ));
        }
    }
    Ok(())
}
