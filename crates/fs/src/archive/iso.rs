//! CD images: ISO 9660 and High Sierra. DOS gets the names of the primary volume, as under MSCDEX,
//! and the long names come from Rock Ridge or Joliet.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

use jiff::civil::DateTime;

use super::catalog::{Catalog, Member, ROOT};
use super::{Contents, Format};
use crate::{Attributes, CD_SECTOR_SIZE, ShortName, Timestamp, Volume, packed};

const SECTOR: u64 = CD_SECTOR_SIZE as u64;
const DESCRIPTORS: std::ops::Range<u64> = 16..80;
/// The kinds of descriptor.
const PRIMARY: u8 = 1;
const SUPPLEMENTARY: u8 = 2;
const LAST: u8 = 0xFF;
/// The most that the directories of a volume may hold.
const MAX_DIRECTORY_BYTES: u64 = 256 << 20;

/// The flags of a record.
const HIDDEN: u8 = 0x01;
const DIRECTORY: u8 = 0x02;
const ASSOCIATED: u8 = 0x04;
const CONTINUES: u8 = 0x80;
const NAME_AT: usize = 33;

pub struct Iso {
    file: Rc<File>,
    length: u64,
    is_high_sierra: bool,
    label: Option<ShortName>,
}

fn double_word(bytes: &[u8], at: usize) -> u64 {
    u32::from_le_bytes(std::array::from_fn(|index| bytes[at + index])).into()
}

/// Where a record's data starts, after its extended attributes.
fn data_start(record: &[u8]) -> u64 {
    (double_word(record, 2) + u64::from(record[1])) * SECTOR
}

fn modified(record: &[u8]) -> Timestamp {
    let [month, day, hour, minute, second] = std::array::from_fn(|at| record[19 + at] as i8);
    let time = DateTime::new(1900 + i16::from(record[18]), month, day, hour, minute, second, 0);
    time.map_or(Timestamp::EPOCH, packed)
}

/// Rock Ridge's name, if it is whole in the record.
fn alternate_name(mut fields: &[u8]) -> Option<String> {
    while let [first, second, length @ 4..=255, ..] = *fields {
        if let ([b'N', b'M'], [_, _, _, _, 0, name @ ..]) =
            ([first, second], fields.split_off(..length.into())?)
        {
            return str::from_utf8(name).ok().map(Into::into);
        }
    }
    None
}

fn is_plain(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(['/', '\\', '\0'])
}

impl Iso {
    pub fn open(file: File, catalog: &mut Catalog) -> io::Result<Self> {
        let length = file.metadata()?.len();
        let mut iso = Self { file: Rc::new(file), length, is_high_sierra: false, label: None };
        iso.is_high_sierra = iso.read(DESCRIPTORS.start * SECTOR + 1, 5)? != b"CD001";
        // High Sierra starts a descriptor with its own sector number, and has more path tables.
        let (kind, root) = if iso.is_high_sierra { (8, 180) } else { (0, 156) };
        let (mut primary, mut joliet) = (None, None);
        for sector in DESCRIPTORS {
            let descriptor = iso.read(sector * SECTOR, SECTOR)?;
            match descriptor[kind] {
                PRIMARY => _ = primary.get_or_insert(descriptor),
                SUPPLEMENTARY if descriptor[88..90] == *b"%/" => joliet = Some(descriptor),
                LAST => break,
                _ => {}
            }
        }
        let primary = primary.ok_or_else(|| io::Error::other("it has no primary volume"))?;
        if primary[kind + 128..][..2] != CD_SECTOR_SIZE.to_le_bytes() {
            return Err(io::Error::other("its blocks do not have 2,048 bytes"));
        }
        let label = ShortName(std::array::from_fn(|at| primary[kind + 40 + at].max(b' ')));
        iso.label = Some(label).filter(|label| *label != ShortName::BLANK);
        iso.walk(&primary[root..], false, catalog)?;
        if let Some(joliet) = joliet.filter(|_| catalog.members.iter().all(|it| it.long.is_none()))
        {
            let mut other = Catalog::new(catalog.page);
            iso.walk(&joliet[root..], true, &mut other)?;
            lend_names(&other, catalog);
        }
        Ok(iso)
    }

    fn read(&self, offset: u64, length: u64) -> io::Result<Vec<u8>> {
        if offset + length > self.length {
            return Err(io::Error::other("it is cut short"));
        }
        let mut bytes = vec![0; length as usize];
        self.file.read_exact_at(&mut bytes, offset).map(|()| bytes)
    }

    fn flags(&self, record: &[u8]) -> u8 {
        record[if self.is_high_sierra { 24 } else { 25 }]
    }

    fn walk(&self, root: &[u8], is_joliet: bool, catalog: &mut Catalog) -> io::Result<()> {
        (catalog.members[ROOT].place, catalog.members[ROOT].size) =
            (data_start(root), double_word(root, 10));
        let (mut seen, mut waiting) = (HashSet::new(), vec![ROOT]);
        while let Some(parent) = waiting.pop() {
            let Member { place, size, .. } = catalog.members[parent];
            for start in (place..place + size).step_by(SECTOR as usize) {
                if !seen.insert(start) {
                    return Err(io::Error::other("its directories overlap, or lead in a circle"));
                } else if seen.len() as u64 * SECTOR > MAX_DIRECTORY_BYTES {
                    return Err(io::Error::other("its directories have more than 256 MiB"));
                }
                let sector = self.read(start, SECTOR)?;
                for record in records(&sector) {
                    let Some(member) = self.member(record?, is_joliet, catalog)? else { continue };
                    let is_directory = member.is_directory();
                    let number = catalog.add(Member { parent, ..member })?;
                    waiting.extend(is_directory.then_some(number));
                }
            }
        }
        Ok(())
    }

    fn member(&self, record: &[u8], is_joliet: bool, into: &Catalog) -> io::Result<Option<Member>> {
        let (raw, rest) = record[NAME_AT..].split_at(record[NAME_AT - 1].into());
        let flags = self.flags(record);
        if matches!(raw, [0 | 1]) || flags & ASSOCIATED != 0 {
            return Ok(None);
        }
        let text = match is_joliet {
            true => encoding_rs::UTF_16BE.decode_without_bom_handling(raw).0.into_owned(),
            false => into.page.decode_all(raw),
        };
        let name = text.rsplit_once(';').map_or(&*text, |(name, _version)| name);
        let name = name.strip_suffix('.').filter(|_| name != "..").unwrap_or(name);
        let long = rest.get(1 - raw.len() % 2..).and_then(alternate_name);
        if let Some(name) = [name].into_iter().chain(long.as_deref()).find(|name| !is_plain(name)) {
            return Err(io::Error::other(format!("the name {name:?} is a path, or empty")));
        }
        let mut attributes = match flags & DIRECTORY {
            0 => Attributes::READ_ONLY,
            _ => Attributes::DIRECTORY,
        };
        attributes.set(Attributes::HIDDEN, flags & HIDDEN != 0);
        // A file in several parts, or with gaps, counts as one that is too large to open.
        let is_split = flags & DIRECTORY == 0 && (flags & CONTINUES != 0 || record[26] != 0);
        let size = if is_split { u64::MAX } else { double_word(record, 10) };
        let (name, place, modified) = (name.into(), data_start(record), modified(record));
        Ok(Some(Member { name, long, attributes, modified, size, place, ..Member::default() }))
    }
}

/// The records in one sector of a directory, each with room for its name.
fn records(mut sector: &[u8]) -> impl Iterator<Item = io::Result<&[u8]>> {
    std::iter::from_fn(move || {
        let length = sector.first().copied().filter(|&length| length > 0)?;
        let is_whole = |it: &&[u8]| it.len() > NAME_AT && it.len() >= NAME_AT + usize::from(it[32]);
        let record = sector.split_off(..length.into()).filter(is_whole);
        sector = record.map_or(&[], |_| sector);
        Some(record.ok_or_else(|| io::Error::other("a directory is damaged")))
    })
}

/// The two trees share only their files' data, which leads to the directories above it too.
fn lend_names(joliet: &Catalog, catalog: &mut Catalog) {
    // Equal files may share their data, and then tell nothing.
    let by_data = |members: &[Member]| {
        let mut found = HashMap::new();
        for (at, file) in members.iter().enumerate().filter(|(_, it)| !it.is_directory()) {
            found.entry((file.place, file.size)).and_modify(|own| *own = ROOT).or_insert(at);
        }
        found
    };
    let lenders = by_data(&joliet.members);
    for (data, mut own) in by_data(&catalog.members) {
        let mut other = lenders.get(&data).copied().unwrap_or(ROOT);
        while own != ROOT && other != ROOT && catalog.members[own].long.is_none() {
            catalog.members[own].long = Some(joliet.members[other].name.clone());
            (own, other) = (catalog.members[own].parent, joliet.members[other].parent);
        }
    }
}

impl Format for Iso {
    fn contents(&mut self, member: &Member) -> io::Result<Contents> {
        Ok(Contents::Extent(Rc::clone(&self.file), member.place))
    }

    fn describe(&self, volume: &mut Volume) {
        volume.geometry.sector_size = CD_SECTOR_SIZE;
        volume.geometry.sectors_per_cluster = 1;
        volume.geometry.total_sectors = volume.geometry.data_sector() + 0xFFF0;
        volume.cd_sectors = (self.length / SECTOR).try_into().unwrap_or(u32::MAX);
        (volume.removable, volume.label) = (true, self.label);
    }

    fn sectors(&self) -> Option<&File> {
        Some(&self.file)
    }

    fn record(&self, catalog: &Catalog, number: usize) -> Option<Vec<u8>> {
        let wanted = &catalog.members[number];
        let Member { place, size, .. } = catalog.members[wanted.parent];
        let is_it = |record: &&[u8]| {
            let found = self.member(record, false, catalog).ok().flatten();
            number == ROOT || found.is_some_and(|it| it.name == wanted.name)
        };
        (place..place + size).step_by(SECTOR as usize).find_map(|start| {
            records(&self.read(start, SECTOR).ok()?).flatten().find(is_it).map(<[u8]>::to_vec)
        })
    }
}
