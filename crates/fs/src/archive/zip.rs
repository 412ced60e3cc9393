//! ZIP files. A member is expanded into memory, and checked, when it is first read.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::rc::{Rc, Weak};

use zip::ZipArchive;

use super::catalog::{Catalog, Member, ROOT};
use super::{Contents, Format};
use crate::{Attributes, Timestamp};

/// The most that is expanded at once.
const MAX_EXPANDED: u64 = 256 << 20;
/// An archive that grows by more than this, to more than that, is made to exhaust its reader.
const BOMB: (u64, u64) = (200, 1 << 30);

pub struct Zip {
    archive: ZipArchive<BufReader<File>>,
    expanded: HashMap<u64, Weak<Vec<u8>>>,
    /// Programs often open one file again and again.
    latest: Rc<Vec<u8>>,
}

fn refuse<T>(cause: impl Into<String>) -> io::Result<T> {
    Err(io::Error::other(cause.into()))
}

/// Gives a member its place, and makes the directories on the way.
fn file_under(
    catalog: &mut Catalog,
    known: &mut HashMap<(usize, String), usize>,
    path: &str,
    member: Member,
) -> io::Result<()> {
    let mut names = path.split(['/', '\\']).filter(|name| !matches!(*name, "" | ".")).peekable();
    let mut parent = ROOT;
    while let Some(name) = names.next() {
        if name == ".." {
            return refuse(format!("the name {path:?} climbs out of it"));
        }
        let is_file = names.peek().is_none() && !member.is_directory();
        let attributes = if is_file { member.attributes } else { Attributes::DIRECTORY };
        let new = Member { name: name.into(), attributes, parent, ..Member::default() };
        let new =
            Member { modified: member.modified, size: member.size, place: member.place, ..new };
        parent = match known.get(&(parent, name.into())) {
            None => *known.entry((parent, name.into())).or_insert(catalog.add(new)?),
            Some(&old) if catalog.members[old].is_directory() == is_file => {
                return refuse(format!("{name:?} is both a file and a directory in it"));
            }
            Some(&old) => {
                // The later one stays, as when the archive is unpacked.
                if is_file {
                    catalog.members[old] = new;
                }
                old
            }
        };
    }
    Ok(())
}

impl Zip {
    pub fn open(file: File, catalog: &mut Catalog) -> io::Result<Self> {
        let length = file.metadata()?.len();
        let archive = ZipArchive::new(BufReader::with_capacity(1 << 15, file))?;
        let (mut known, mut spans, mut total) = (HashMap::new(), Vec::new(), 0_u64);
        for index in 0..archive.len() {
            let entry = archive.by_index_data(index)?;
            let start = entry.header_start();
            spans.push((start, start.saturating_add(entry.compressed_size()).saturating_add(1)));
            total = total.saturating_add(entry.size());
            if entry.is_symlink() {
                continue;
            }
            let raw = entry.name_raw();
            let path =
                str::from_utf8(raw).map_or_else(|_| catalog.page.decode_all(raw), Into::into);
            // Not the read-only bit, which would pass to every copy.
            let mut attributes = Attributes::from_bits_truncate(entry.external_attributes() as u8);
            attributes &= Attributes::HIDDEN | Attributes::SYSTEM | Attributes::LABEL;
            if attributes.contains(Attributes::LABEL) {
                continue;
            }
            let is_directory = path.ends_with(['/', '\\']);
            attributes |= if is_directory { Attributes::DIRECTORY } else { Attributes::ARCHIVE };
            let stamp = |at: zip::DateTime| Timestamp { date: at.datepart(), time: at.timepart() };
            let modified = entry.last_modified().map_or(Timestamp::EPOCH, stamp);
            let (size, place) = (entry.size(), index as u64);
            let member = Member { attributes, modified, size, place, ..Member::default() };
            file_under(catalog, &mut known, &path, member)?;
        }
        spans.sort_unstable();
        if spans.windows(2).any(|pair| pair[0].1 > pair[1].0) {
            return refuse("its members overlap, as in a ZIP bomb");
        }
        if total > length.saturating_mul(BOMB.0).max(BOMB.1) {
            return refuse(format!(
                "its {length} bytes would expand to {total}, as a ZIP bomb does"
            ));
        }
        Ok(Self { archive, expanded: HashMap::new(), latest: Rc::default() })
    }

    fn expand(&mut self, member: &Member) -> io::Result<Vec<u8>> {
        self.latest = Rc::default();
        self.expanded.retain(|_, bytes| bytes.strong_count() > 0);
        let held: usize = self.expanded.values().filter_map(Weak::upgrade).map(|it| it.len()).sum();
        if member.size > MAX_EXPANDED - held as u64 {
            return refuse("the open members of a ZIP file may have 256 MiB in all; unpack it");
        }
        let unread = |error| io::Error::other(format!("{error}; unpack it with 7z x"));
        let reader = self.archive.by_index(member.place as usize).map_err(unread)?;
        let mut bytes = Vec::new();
        reader.take(member.size + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 == member.size { Ok(bytes) } else { refuse("its size is wrong") }
    }
}

impl Format for Zip {
    fn contents(&mut self, member: &Member) -> io::Result<Contents> {
        self.latest = match self.expanded.get(&member.place).and_then(Weak::upgrade) {
            Some(bytes) => bytes,
            None => Rc::new(self.expand(member)?),
        };
        self.expanded.insert(member.place, Rc::downgrade(&self.latest));
        Ok(Contents::Memory(Rc::clone(&self.latest)))
    }
}
