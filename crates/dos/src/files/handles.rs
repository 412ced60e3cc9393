//! The job file table: making, copying and closing handles.

use rundos_cpu::FarPtr;
use rundos_fs::{IfExists, ShortName};
use rundos_pc::Stream;

use super::open::{OpenRequest, READ_WRITE};
use super::path::is_separator;
use super::{Location, OpenTarget, Wildcards};
use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::{DeviceHeader, Field, ListOfLists, Psp, SftEntry, SftFlags};
use crate::{DosError, DosResult};

impl Dos<'_> {
    pub(crate) fn entry_of(&self, handle: u16) -> Result<SftEntry, DosError> {
        self.machine.handle_entry(self.psp(), handle).ok_or(DosError::InvalidHandle)
    }

    fn free_handle(&self) -> Result<(u16, Field<u8>), DosError> {
        let psp = self.psp();
        let mut slots = (0..=u16::MAX).map_while(|at| Some((at, psp.handle(self.memory(), at)?)));
        let free = slots.find(|&(_, slot)| self.get(slot) == Psp::UNUSED_HANDLE);
        free.ok_or(DosError::TooManyOpenFiles)
    }

    /// Gives the root process its handles 0 to 4, with the SFT numbers that they have in DOS.
    pub(crate) fn open_standard_handles(&mut self) -> DosResult<()> {
        let console = DeviceHeader(self.get(ListOfLists::THE.console()));
        let [aux, con, prn] = [0, 1, 2].map(|number| self.machine.sft_entry(number));
        for (entry, name) in [(aux, b"AUX     "), (prn, b"PRN     ")] {
            let named = DeviceHeader::chain(self.memory()).find(|at| self.get(at.name()) == *name);
            self.attach_device(entry, named.unwrap_or(ListOfLists::THE.nul()), READ_WRITE);
        }
        self.attach_device(con, console, READ_WRITE);
        let mut handles = [con, con, con, aux, prn];
        let streams = [
            (Stream::Input, b"STDIN      "),
            (Stream::Output, b"STDOUT     "),
            (Stream::Error, b"STDERR     "),
        ];
        let terminals = self.config().terminals;
        for ((entry, (stream, name)), is_terminal) in handles.iter_mut().zip(streams).zip(terminals)
        {
            if !is_terminal {
                *entry = self.free_entry()?;
                self.attach_stream(*entry, stream, ShortName(*name));
            } else if stream == Stream::Error {
                // With output redirected, the echo of typing must go to the terminal this way too.
                if terminals[1] {
                    *entry = self.free_entry()?;
                    self.attach_device(*entry, console, READ_WRITE);
                }
                self.kernel_mut().files.open.error_console = Some(entry.number);
            }
        }
        self.set(con.references(), handles.iter().filter(|&&entry| entry == con).count() as u16);
        self.write_bytes(self.psp().own_handles().address(), &handles.map(|entry| entry.number));
        Ok(())
    }

    fn open_handle(&mut self, location: &Location, request: OpenRequest) -> DosResult<(u16, bool)> {
        let (handle, slot) = self.free_handle()?;
        let entry = self.free_entry()?;
        let existed = self.open_entry(entry, location, request)?;
        self.set(slot, entry.number);
        Ok((handle, existed))
    }

    fn open_path(&mut self, path: FarPtr, request: OpenRequest) -> DosResult<(u16, bool)> {
        let location = self.resolve_at(path, Wildcards::Refused)?;
        self.open_handle(&location, request)
    }

    pub(crate) fn open(&mut self, path: FarPtr, mode: u8) -> DosResult<u16> {
        Ok(self.open_path(path, OpenRequest::existing(mode.into()))?.0)
    }

    pub(crate) fn create(&mut self, path: FarPtr, attributes: u16) -> DosResult<u16> {
        Ok(self.open_path(path, OpenRequest::creating(IfExists::Replace, attributes))?.0)
    }

    pub(crate) fn create_new(&mut self, path: FarPtr, attributes: u16) -> DosResult<u16> {
        Ok(self.open_path(path, OpenRequest::creating(IfExists::Fail, attributes))?.0)
    }

    pub(crate) fn open_extended(
        &mut self,
        path: FarPtr,
        mode: u16,
        attributes: u16,
        action: u16,
    ) -> DosResult<(u16, u16)> {
        let (if_exists, create) = match (action & 0x0F, action >> 4 & 0x0F) {
            (0, 1) => (IfExists::Fail, true),
            (1, create @ 0..=1) => (IfExists::Open, create == 1),
            (2, create @ 0..=1) => (IfExists::Replace, create == 1),
            _ => return Err(DosError::InvalidFunction.into()),
        };
        let attributes = if create || if_exists == IfExists::Replace { attributes } else { 0 };
        let mode = mode & !SftEntry::FCB;
        let request = OpenRequest { mode, create, ..OpenRequest::creating(if_exists, attributes) };
        let (handle, existed) = self.open_path(path, request)?;
        let taken = match (existed, if_exists) {
            (false, _) => 2,
            (true, IfExists::Replace) => 3,
            (true, _) => 1,
        };
        Ok((handle, taken))
    }

    /// The name comes from the clock. Creating is exclusive, so parallel runs cannot share one.
    pub(crate) fn create_temporary(&mut self, path: FarPtr, attributes: u16) -> DosResult<u16> {
        let mut text = self.read_path(path);
        if text.last().is_some_and(|&last| !is_separator(last) && last != b':') {
            text.push(b'\\');
        }
        let seed = self.clock()?.hundredths_of_day();
        let request = OpenRequest::creating(IfExists::Fail, attributes);
        for number in seed..seed + 0x1_0000 {
            let digits = (0..8).rev().map(|digit| b'A' + (number >> (digit * 4) & 0xF) as u8);
            let name: Vec<u8> = text.iter().copied().chain(digits).collect();
            let location = self.resolve(&name, Wildcards::Refused)?;
            match attempt(self.open_handle(&location, request))? {
                Err(DosError::FileExists) => continue,
                Err(error) => return Err(error.into()),
                Ok((handle, _)) => {
                    self.write_bytes(path, &[&name[..], &[0]].concat());
                    return Ok(handle);
                }
            }
        }
        Err(DosError::AccessDenied.into())
    }

    pub(crate) fn close(&mut self, handle: u16) -> DosResult<()> {
        let closed = self.close_entry(self.entry_of(handle)?)?;
        if let Some(slot) = self.psp().handle(self.memory(), handle) {
            self.set(slot, Psp::UNUSED_HANDLE);
        }
        Ok(closed?)
    }

    pub(crate) fn commit(&mut self, handle: u16) -> DosResult<()> {
        self.commit_entry(self.entry_of(handle)?)
    }

    pub(crate) fn dup(&mut self, handle: u16) -> DosResult<u16> {
        let (copy, _) = self.free_handle()?;
        self.dup2(handle, copy).map(|()| copy)
    }

    pub(crate) fn dup2(&mut self, handle: u16, copy: u16) -> DosResult<()> {
        let entry = self.entry_of(handle)?;
        let slot = self.psp().handle(self.memory(), copy).ok_or(DosError::InvalidHandle)?;
        if handle != copy {
            self.once(|dos| attempt(dos.close(copy)))?.ok();
            self.add_reference(entry)?;
            self.set(slot, entry.number);
        }
        Ok(())
    }

    pub(crate) fn set_handle_count(&mut self, count: u16) -> DosResult<()> {
        if count == u16::MAX {
            return Err(DosError::InvalidFunction.into());
        }
        let (psp, count) = (self.psp(), count.max(Psp::HANDLES));
        let old = self.get(psp.handles());
        let mut handles = self.read_bytes(old, self.get(psp.handle_count()));
        if handles.iter().skip(count.into()).any(|&slot| slot != Psp::UNUSED_HANDLE) {
            return Err(DosError::TooManyOpenFiles.into());
        }
        handles.resize(count.into(), Psp::UNUSED_HANDLE);
        let table = match count {
            Psp::HANDLES => psp.own_handles().address(),
            _ => FarPtr::new(self.allocate_for(psp.0, count.div_ceil(16))?, 0),
        };
        self.write_bytes(table, &handles);
        self.set(psp.handles(), table);
        self.set(psp.handle_count(), count);
        // Only a table that this call made starts a block.
        if old.offset == 0 {
            self.free(old.segment).ok();
        }
        Ok(())
    }

    pub(crate) fn get_file_time(&mut self, handle: u16) -> DosResult<(u16, u16)> {
        let entry = self.entry_of(handle)?;
        if let OpenTarget::File(..) = self.target(entry)? {
            return Ok((self.get(entry.date()), self.get(entry.time())));
        }
        self.timestamp().map(|now| (now.date, now.time))
    }

    /// DOS 4 has OS/2's calls but keeps no such attributes, and its own commands need them to work.
    pub(crate) fn set_extended_attributes(&mut self, handle: u16) -> DosResult<()> {
        if self.config().version.major != 4 {
            return Err(DosError::InvalidFunction.into());
        }
        Ok(self.entry_of(handle).map(drop)?)
    }

    pub(crate) fn get_extended_attributes(
        &mut self,
        handle: u16,
        list: FarPtr,
        size: u16,
    ) -> DosResult<u16> {
        const EMPTY_LIST: [u8; 2] = [0; 2];
        self.set_extended_attributes(handle)?;
        if usize::from(size) >= EMPTY_LIST.len() {
            self.write_bytes(list, &EMPTY_LIST);
        }
        Ok(EMPTY_LIST.len() as u16)
    }

    pub(crate) fn set_file_time(&mut self, handle: u16, date: u16, time: u16) -> DosResult<()> {
        let entry = self.entry_of(handle)?;
        self.set(entry.date(), date);
        self.set(entry.time(), time);
        if let OpenTarget::File(..) = self.target(entry)? {
            self.update(entry.flags(), |flags| (flags | SftFlags::KEEP_TIME) - SftFlags::CLEAN);
        }
        Ok(())
    }
}
