//! The job file table: making, copying and closing handles.

use rundos_cpu::FarPtr;
use rundos_fs::{ShortName, Timestamp};
use rundos_pc::Stream;

use super::OpenTarget;
use super::open::READ_WRITE;
use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::{DeviceHeader, Field, ListOfLists, Psp, SftEntry, SftFlags};
use crate::{DosError, DosResult};

impl Dos<'_> {
    pub(crate) fn entry_of(&self, handle: u16) -> Result<SftEntry, DosError> {
        self.machine.handle_entry(self.psp(), handle).ok_or(DosError::InvalidHandle)
    }

    pub(super) fn free_handle(&self) -> Result<(u16, Field<u8>), DosError> {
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
                self.kernel_mut().files.open.error_console = Some(entry.index());
            }
        }
        self.set(con.references(), handles.iter().filter(|&&entry| entry == con).count() as u16);
        self.write_bytes(self.psp().own_handles().address(), &handles.map(|entry| entry.number));
        Ok(())
    }

    /// 3Eh. The handle is freed even if the drive reports an error.
    pub(crate) fn close(&mut self, handle: u16) -> DosResult<()> {
        let closed = self.close_entry(self.entry_of(handle)?)?;
        if let Some(slot) = self.psp().handle(self.memory(), handle) {
            self.set(slot, Psp::UNUSED_HANDLE);
        }
        Ok(closed?)
    }

    /// 68h and 6Ah.
    pub(crate) fn commit(&mut self, handle: u16) -> DosResult<()> {
        self.commit_entry(self.entry_of(handle)?)
    }

    /// 45h. Both handles share one SFT entry, and so one position.
    pub(crate) fn dup(&mut self, handle: u16) -> DosResult<u16> {
        let (copy, _) = self.free_handle()?;
        self.dup2(handle, copy).map(|()| copy)
    }

    /// 46h. DOS 4 would close a handle that is copied onto itself.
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

    /// 67h. A table of more than 20 handles moves out of the PSP, into a block of its own.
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

    /// 5700h. A device has the present time, unless it was given another.
    pub(crate) fn get_file_time(&mut self, handle: u16) -> DosResult<(u16, u16)> {
        let entry = self.entry_of(handle)?;
        let is_file = matches!(self.target(entry)?, OpenTarget::File(..));
        if is_file {
            let Timestamp { date, time } = self.shown_time(entry);
            return Ok((date, time));
        }
        if self.get(entry.date()) != 0 {
            return Ok((self.get(entry.date()), self.get(entry.time())));
        }
        self.timestamp().map(|now| (now.date, now.time))
    }

    /// 5704h. DOS 4 has OS/2's calls but keeps no such attributes, and its own commands need them
    /// to work.
    pub(crate) fn set_extended_attributes(&mut self, handle: u16) -> DosResult<()> {
        if self.config().version.major != 4 {
            return Err(DosError::InvalidFunction.into());
        }
        Ok(self.entry_of(handle).map(drop)?)
    }

    /// 5702h and 5703h.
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

    /// 5701h. The time reaches the disk at the close, unless a write comes first.
    pub(crate) fn set_file_time(&mut self, handle: u16, date: u16, time: u16) -> DosResult<()> {
        let entry = self.entry_of(handle)?;
        self.spare_open_stranger(entry)?;
        self.set_entry_time(entry, Timestamp { date, time });
        if let OpenTarget::File(..) = self.target(entry)? {
            self.note_written(entry);
            self.update(entry.flags(), |flags| flags | SftFlags::KEEP_TIME);
        }
        Ok(())
    }
}
