//! Functions 5D00h-5D05h, made for file servers. PRINT uses them to work in the background.
//!
//! DS:DX points to the registers of a call, and to the computer and process that it is made for.

use rundos_cpu::FarPtr;
use rundos_fs::Attributes;

use super::resolve::{Naming, Purpose, blame_path};
use super::{Location, OpenTarget};
use crate::runtime::Dos;
use crate::tables::{ParameterList, SftEntry};
use crate::{DosError, DosResult, layout};

/// There is no network, so every file is this computer's.
const THIS_COMPUTER: u16 = 0;
/// The sharing mode with which a server opens a file for a client's FCB.
const FOR_AN_FCB: u8 = 0x70;

impl Dos<'_> {
    /// 5D00h, when it is itself the call to be made. Dispatch unwraps all others.
    pub(crate) fn server_call(&mut self, _: FarPtr) -> DosResult<()> {
        Err(DosError::InvalidFunction.into())
    }

    /// 3Dh for a server.
    pub(crate) fn server_open(&mut self, path: FarPtr, mode: u8) -> DosResult<u16> {
        self.open(path, if mode & FOR_AN_FCB == FOR_AN_FCB { mode & !FOR_AN_FCB } else { mode })
    }

    /// 41h for a server, which may give a pattern.
    pub(crate) fn server_delete(&mut self, path: FarPtr, attributes: u8) -> DosResult<()> {
        let (pattern, wanted) =
            (self.pattern_at(path)?, Attributes::from_bits_truncate(attributes));
        let entries = self.matches(&pattern, wanted)?;
        self.delete_all(&pattern.parent(), &entries, wanted)
    }

    /// 56h for a server, which may give patterns.
    pub(crate) fn server_rename(
        &mut self,
        from: FarPtr,
        to: FarPtr,
        attributes: u8,
    ) -> DosResult<()> {
        let (pattern, template) = (self.pattern_at(from)?, self.pattern_at(to)?);
        self.rename_all(&pattern, &template, Attributes::from_bits_truncate(attributes))
    }

    fn pattern_at(&mut self, path: FarPtr) -> DosResult<Location> {
        self.once(|dos| {
            let path =
                blame_path(dos.resolve(&dos.read_path(path), Naming::Short, Purpose::Search))?;
            dos.spare_stranger(&path)?;
            Ok(path.location)
        })
    }

    fn open_files(&mut self) -> DosResult<Vec<(SftEntry, Location)>> {
        self.keep(|dos| {
            let entries = dos.machine.sft_entries();
            let files = entries.filter_map(|entry| match dos.machine.open_target(entry)? {
                OpenTarget::File(location, _) => Some((entry, Location::clone(&location))),
                _ => None,
            });
            files.collect()
        })
    }

    /// 5D01h.
    pub(crate) fn commit_all(&mut self) -> DosResult<()> {
        for (entry, _) in self.open_files()? {
            self.once(|dos| dos.commit_entry(entry))?;
        }
        Ok(())
    }

    /// The handles that led to these files stay taken, and are invalid from now on.
    fn close_where(
        &mut self,
        chosen: impl Fn(&Self, SftEntry, &Location) -> bool,
    ) -> DosResult<()> {
        for (entry, location) in self.open_files()? {
            self.once(|dos| {
                if chosen(dos, entry, &location) {
                    dos.set(entry.references(), 1);
                    dos.close_entry(entry)??;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// 5D02h.
    pub(crate) fn close_by_name(&mut self, list: FarPtr) -> DosResult<()> {
        let list = ParameterList(list);
        let path = FarPtr::new(self.get(list.ds()), self.get(list.dx()));
        let named = self.once(|dos| Ok(dos.resolve_at(path, Purpose::Use)?.location))?;
        self.close_where(|_, _, location| *location == named)
    }

    /// 5D03h.
    pub(crate) fn close_for_computer(&mut self, list: FarPtr) -> DosResult<()> {
        let is_ours = self.get(ParameterList(list).computer()) == THIS_COMPUTER;
        self.close_where(|_, _, _| is_ours)
    }

    /// 5D04h.
    pub(crate) fn close_for_process(&mut self, list: FarPtr) -> DosResult<()> {
        let is_ours = self.get(ParameterList(list).computer()) == THIS_COMPUTER;
        let process = self.get(ParameterList(list).process());
        self.close_where(|dos, entry, _| is_ours && dos.get(entry.process()) == process)
    }

    /// 5D05h. The list's BX counts the open files, and its CX the opens of that file.
    pub(crate) fn get_open_file(&mut self, list: FarPtr) -> DosResult<(FarPtr, u16, u16)> {
        let mut places: Vec<Location> = self.open_files()?.into_iter().map(|(_, at)| at).collect();
        places.sort();
        let [file, open] =
            [ParameterList(list).bx(), ParameterList(list).cx()].map(|at| self.get(at));
        let opens = places.chunk_by(Location::eq).nth(file.into());
        let place = opens.and_then(|opens| opens.get(usize::from(open)));
        self.write_text(layout::TRANSFER, &place.ok_or(DosError::NoMoreFiles)?.text());
        Ok((layout::TRANSFER, THIS_COMPUTER, 0))
    }
}
