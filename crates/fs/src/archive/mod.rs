//! A read-only drive of the files in a ZIP file or a CD image.

mod catalog;
mod files;
mod iso;
mod zip;

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use rundos_roms::CodePage;

use self::catalog::{Catalog, Member, ROOT};
use self::files::OpenMember;
use crate::container::Container;
use crate::handles::Handles;
use crate::host::Sources;
use crate::notices::{Notices, printable};
use crate::text::{Choice, HostText};
use crate::{
    Attributes, CD_SECTOR_SIZE, Cursor, Details, Drive, Entry, FileId, FsError, FsResult, Geometry,
    IfExists, LongName, Lookup, MAX_FILE_SIZE, MountError, MountOptions, OpenOptions, Opened,
    Pattern, ShortName, Volume,
};

const DOTS: [ShortName; 2] = [ShortName::DOT, ShortName::DOT_DOT];

enum Contents {
    Memory(Rc<Vec<u8>>),
    /// From this offset in the image.
    Extent(Rc<File>, u64),
}

trait Format {
    fn contents(&mut self, member: &Member) -> io::Result<Contents>;
    /// The rest is for a CD.
    fn describe(&self, _: &mut Volume) {}
    fn sectors(&self) -> Option<&File> {
        None
    }
    fn record(&self, _: &Catalog, _member: usize) -> Option<Vec<u8>> {
        None
    }
}

pub struct ArchiveDrive {
    path: PathBuf,
    format: Box<dyn Format>,
    catalog: Catalog,
    handles: Handles<OpenMember>,
    sources: Sources,
    is_build: bool,
    notices: Notices,
}

impl ArchiveDrive {
    pub fn new(
        path: &Path,
        file: File,
        container: Container,
        options: &MountOptions,
    ) -> Result<Self, MountError> {
        let mut catalog = Catalog::new(options.code_page);
        let format: Box<dyn Format> = if container == Container::Iso {
            Box::new(iso::Iso::open(file, &mut catalog).map_err(MountError::unsound("CD image"))?)
        } else {
            let kind = match container {
                Container::Program => "program as a self-extracting ZIP file",
                _ => "ZIP file",
            };
            Box::new(zip::Zip::open(file, &mut catalog).map_err(MountError::unsound(kind))?)
        };
        Ok(Self {
            path: path.into(),
            format,
            catalog,
            handles: Handles::new(),
            sources: Sources::new(&options.crlf, options.other_text)?,
            is_build: options.workspace.build.is_some(),
            notices: Notices::default(),
        })
    }

    fn shown(&self, member: usize) -> String {
        format!("{}::/{}", self.path.display(), self.catalog.path(member))
    }

    fn describe(&self, name: ShortName, member: usize) -> Entry {
        let own @ &Member { mut attributes, modified, size, .. } = &self.catalog.members[member];
        if own.long_name().starts_with('.') {
            attributes |= Attributes::HIDDEN;
        }
        let size = if own.is_directory() { 0 } else { size.min(MAX_FILE_SIZE.into()) as u32 };
        Entry { name, attributes, modified, size, first_cluster: 0 }
    }
}

impl Drive for ArchiveDrive {
    fn volume(&mut self) -> Volume {
        let mut volume = Volume::without_sectors(Geometry::made_up(64, 0xFFF0), true);
        self.format.describe(&mut volume);
        volume
    }

    fn free_clusters(&mut self) -> FsResult<u32> {
        Ok(0)
    }

    fn set_code_page(&mut self, page: CodePage) {
        self.catalog.set_code_page(page);
    }

    fn entry(&mut self, path: &[ShortName]) -> FsResult<Entry> {
        let member = self.catalog.existing(path)?;
        Ok(self.describe(path.last().copied().unwrap_or(ShortName::BLANK), member))
    }

    /// A cursor counts the two dot entries, in the root too, and then the children.
    fn find(
        &mut self,
        directory: &[ShortName],
        pattern: &Pattern,
        from: Cursor,
    ) -> FsResult<Option<(Entry, Cursor)>> {
        let directory = self.catalog.directory(directory)?;
        if let Some(name) = pattern.name().filter(|name| !DOTS.contains(name)) {
            let found = self.catalog.child(directory, name).filter(|_| from.0 == 0);
            return Ok(found.map(|member| (self.describe(name, member), Cursor(u32::MAX))));
        }
        let first = (from.0 as usize).max(if directory == ROOT { DOTS.len() } else { 0 });
        for at in first..DOTS.len() + self.catalog.members[directory].children.len() {
            let (name, member) = match DOTS.get(at) {
                Some(&dots) => (dots, directory),
                None => {
                    let at = at - DOTS.len();
                    let name = self.catalog.names(directory).short[at];
                    (name, self.catalog.members[directory].children[at])
                }
            };
            let long = self.catalog.members[member].long_name().as_ref();
            if pattern.takes(name, (member != directory).then_some(long)) {
                return Ok(Some((self.describe(name, member), Cursor(at as u32 + 1))));
            }
        }
        Ok(None)
    }

    fn open(&mut self, path: &[ShortName], options: OpenOptions) -> FsResult<Opened> {
        let entry = match self.entry(path) {
            Err(FsError::FileNotFound) if options.create => Err(FsError::WriteProtected),
            Ok(_) if options.if_exists == IfExists::Fail => Err(FsError::Exists),
            Ok(entry) if entry.is_directory() || options.modifies() => Err(FsError::AccessDenied),
            found => found,
        }?;
        let member = self.catalog.existing(path)?;
        let file = self.open_member(member, options.intent)?;
        Ok(Opened { file, entry: Entry { size: self.size(file)?, ..entry }, existed: true })
    }

    fn undecided(&mut self, file: FileId, is_shell: bool) -> Option<Rc<HostText>> {
        self.undecided_text(file, is_shell)
    }

    fn show(&mut self, file: FileId, choice: Choice) {
        self.decide(file, if let Choice::Converted(view) = choice { Some(view) } else { None });
    }

    fn read(&mut self, file: FileId, position: u32, buffer: &mut [u8]) -> FsResult<usize> {
        self.read_member(file, position, buffer)
    }

    fn size(&mut self, file: FileId) -> FsResult<u32> {
        Ok(self.handles.get(file)?.size)
    }

    fn close(&mut self, file: FileId, modified: Option<crate::Timestamp>) -> FsResult<()> {
        self.handles.remove(file).and(self.commit(file, modified))
    }

    fn short_name(
        &mut self,
        directory: &[ShortName],
        long: &LongName,
        lookup: Lookup,
    ) -> FsResult<ShortName> {
        let directory = self.catalog.directory(directory)?;
        let found = long.text.to_str().and_then(|long| self.catalog.called(directory, long));
        let is_new = lookup == Lookup::OrNew;
        found.ok_or(if is_new { FsError::WriteProtected } else { FsError::FileNotFound })
    }

    fn details(&mut self, path: &[ShortName]) -> FsResult<Details> {
        let member = self.catalog.existing(path)?;
        let long = LongName::stored(self.catalog.members[member].long_name());
        // A name in capitals says no more than the 8.3 name, so its copy is named as any new file.
        let short = path.last().map(|name| self.catalog.page.decode_all(&name.dotted()));
        let says_more = |long: &LongName| long.is_valid() && long.text.to_str() != short.as_deref();
        Ok(Details { long: Some(long).filter(says_more), ..Details::default() })
    }

    fn read_sectors(&mut self, first: u32, buffer: &mut [u8]) -> FsResult<()> {
        let image = self.format.sectors().ok_or(FsError::NoSectors)?;
        let offset = u64::from(first) * u64::from(CD_SECTOR_SIZE);
        image.read_exact_at(buffer, offset).or(Err(FsError::SectorNotFound))
    }

    fn cd_record(&mut self, path: &[ShortName]) -> FsResult<Vec<u8>> {
        let member = self.catalog.existing(path)?;
        self.format.record(&self.catalog, member).ok_or(FsError::NoSectors)
    }

    fn host_path(&mut self, path: &[ShortName]) -> String {
        let found = (0..=path.len())
            .rev()
            .find_map(|count| Some((self.catalog.existing(&path[..count]).ok()?, &path[count..])));
        let (member, rest) = found.unwrap_or((ROOT, path));
        let mut shown = PathBuf::from(self.shown(member));
        shown.extend(rest.iter().map(|name| self.catalog.page.decode_all(&name.dotted())));
        printable(&shown)
    }

    fn take_notices(&mut self) -> Vec<String> {
        self.notices.take()
    }
}
