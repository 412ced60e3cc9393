//! Floppies that are stored track by track, laid out in memory as plain sectors.

mod imagedisk;
mod teledisk;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;

use crate::MountError;
use crate::container::Container;

/// Several times the largest floppy. It limits the file, its sectors and their layout alike.
const MAX_BYTES: usize = 16 << 20;
const MAX_SIZE_CODE: u8 = 6;

fn too_large() -> io::Error {
    io::Error::other("it holds more than any floppy")
}

fn sector_size(code: u8) -> io::Result<usize> {
    let size = (code <= MAX_SIZE_CODE).then(|| 128 << code);
    size.ok_or_else(|| io::Error::other("a sector has an impossible size"))
}

/// The sectors that were read without an error, by cylinder, head and number.
#[derive(Default)]
struct Sectors {
    found: BTreeMap<(u8, u8, u8), Vec<u8>>,
    bytes: usize,
}

pub struct Floppy {
    pub bytes: Vec<u8>,
    sector_size: u64,
    unread: BTreeSet<u64>,
}

impl Sectors {
    fn add(&mut self, place: (u8, u8, u8), data: Vec<u8>, is_sound: bool) -> io::Result<()> {
        self.bytes += data.len();
        if is_sound {
            self.found.entry(place).or_insert(data);
        }
        if self.bytes > MAX_BYTES { Err(too_large()) } else { Ok(()) }
    }

    /// The sectors of a track, and the heads. Copy protection adds sectors, and a one-sided disk
    /// may have an older format on its back, so what the volume says comes first.
    fn shape(&self, boot: &[u8]) -> (u8, u8) {
        let fat = self.found.get(&(0, 0, 2)).map(|fat| &fat[..3]);
        match (&boot[24..28], fat) {
            (&[count @ 1..=63, 0, heads @ 1..=2, 0], _) => (count, heads),
            (_, Some(&[media @ 0xFC..=0xFF, 0xFF, 0xFF])) => {
                (if media < 0xFE { 9 } else { 8 }, 1 + media % 2)
            }
            _ => {
                let count = (1..=63).take_while(|&at| self.found.contains_key(&(0, 0, at))).count();
                (count as u8, 1 + u8::from(self.found.contains_key(&(0, 1, 1))))
            }
        }
    }

    fn laid_out(self) -> io::Result<Floppy> {
        let boot = self.found.get(&(0, 0, 1));
        let boot = boot.ok_or_else(|| io::Error::other("it has no boot sector of a PC"))?;
        let (size, (count, heads)) = (boot.len(), self.shape(boot));
        let last = self.found.last_key_value().map_or(0, |(place, _)| place.0);
        let (mut bytes, mut unread) = (Vec::new(), BTreeSet::new());
        for (cylinder, head) in (0..=last).flat_map(|at| (0..heads).map(move |head| (at, head))) {
            for number in 1..=count {
                match self.found.get(&(cylinder, head, number)).filter(|data| data.len() == size) {
                    Some(data) => bytes.extend_from_slice(data),
                    None => {
                        unread.insert((bytes.len() / size) as u64);
                        bytes.resize(bytes.len() + size, 0);
                    }
                }
            }
            if bytes.len() > MAX_BYTES {
                return Err(too_large());
            }
        }
        Ok(Floppy { bytes, sector_size: size as u64, unread })
    }
}

impl Floppy {
    /// `None` for another kind of container.
    pub fn read(file: &File, container: Container) -> Result<Option<Self>, MountError> {
        let (format, parse): (_, fn(&[u8]) -> _) = match container {
            Container::ImageDisk => ("ImageDisk image", imagedisk::sectors),
            Container::Teledisk => ("Teledisk image", teledisk::sectors),
            _ => return Ok(None),
        };
        let mut bytes = Vec::new();
        file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        let sectors = if bytes.len() > MAX_BYTES { Err(too_large()) } else { parse(&bytes) };
        sectors.and_then(Sectors::laid_out).map(Some).map_err(MountError::unsound(format))
    }

    /// The first sector in a range of bytes that the image lacks, or has with an error.
    pub fn unread_in(&self, range: Range<u64>) -> Option<u64> {
        let sectors = range.start / self.sector_size..range.end.div_ceil(self.sector_size);
        self.unread.range(sectors).next().copied()
    }
}
