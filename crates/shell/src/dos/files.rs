//! Calls on files, handles and directories.

use rundos_cpu::{FarPtr, Registers};
use rundos_dos::resident::OPEN_FOR_COPY;
use rundos_fs::Attributes;

use super::workspace::{BUFFER, BUFFER_SIZE, OTHER_PATH, PATH};
use super::{Dos, until};
use crate::failure::{Recover, Result};
use crate::paths;
use crate::syntax::CTRL_Z;

pub type Handle = u16;

pub const READ: u16 = 0;
pub const READ_WRITE: u16 = 2;
/// What function 6Ch is to do.
const OPEN: u16 = 0x01;
const EMPTY: u16 = 0x02;
const CREATE: u16 = 0x10;

const LARGE_BUFFER: u16 = 0xF000;

#[derive(Clone, Copy)]
pub struct Buffer {
    pub address: FarPtr,
    pub size: u16,
}

impl Dos<'_, '_, '_> {
    /// A call that takes AX, CX and a path at DS:DX.
    pub fn call_path(&mut self, ax: u16, cx: u16, path: &[u8]) -> Result<Registers> {
        self.once(|dos| {
            let path = dos.put_path(PATH, path)?;
            dos.call([ax, 0, cx, path])
        })
    }

    /// Function 6Ch.
    fn open_extended(&mut self, path: &[u8], mode: u16, action: u16) -> Result<Handle> {
        let function = if action & CREATE == 0 { 0x6C00 } else { self.naming_function(0x6C, path) };
        let mut registers = self.registers([function, mode, 0, action]);
        registers.set_si(self.put_path(PATH, path)?);
        registers.set_di(OTHER_PATH);
        Ok(self.call_with(registers)?.ax())
    }

    /// Opens a file as it is stored if `is_verbatim`, and else as text.
    pub fn open_as(&mut self, path: &[u8], mode: u16, is_verbatim: bool) -> Result<Handle> {
        self.open_extended(path, mode, if is_verbatim { OPEN | OPEN_FOR_COPY } else { OPEN })
    }

    pub fn open(&mut self, path: &[u8]) -> Result<Handle> {
        Ok(self.call_path(0x3D00, 0, path)?.ax())
    }

    /// Opens a file that nobody may write meanwhile, if nobody is writing it already.
    pub fn open_guarded(&mut self, path: &[u8], is_verbatim: bool) -> Result<Handle> {
        const DENY_WRITE_QUIETLY: u16 = 0x2020;
        match self.open_as(path, DENY_WRITE_QUIETLY, is_verbatim).optional()? {
            Some(handle) => Ok(handle),
            None => self.open_as(path, READ, is_verbatim),
        }
    }

    pub fn create(&mut self, path: &[u8]) -> Result<Handle> {
        match self.services().long_names {
            true => self.open_extended(path, READ_WRITE, CREATE | EMPTY),
            false => Ok(self.call_path(0x3C00, 0, path)?.ax()),
        }
    }

    /// Makes the directory that is to be the copy of `source` in `above`.
    pub fn make_directory_like(&mut self, source: &[u8], above: &[u8]) -> Result<()> {
        let mut registers = self.registers([0x3900, 0, 0, 0]);
        registers.set_di(self.put_path(OTHER_PATH, source)?);
        registers.set_dx(self.put_path(PATH, &self.paths().join(above, b"*.*"))?);
        self.call_with(registers).map(drop)
    }

    /// The copy gets the permissions of `source`, whose name fills in the wildcards of `path`.
    pub fn create_copy(&mut self, source: &[u8], path: &[u8]) -> Result<Handle> {
        // A true name always fits.
        self.put_path(OTHER_PATH, source)?;
        self.open_extended(path, READ_WRITE, CREATE | EMPTY | OPEN_FOR_COPY)
    }

    pub fn make_directory(&mut self, path: &[u8]) -> Result<()> {
        self.call_path(self.naming_function(0x39, path), 0, path).map(drop)
    }

    /// Opens or creates a file, placed at its end or on the Ctrl-Z that ends it.
    pub fn open_to_append(&mut self, path: &[u8]) -> Result<Handle> {
        self.once(|dos| {
            let handle = dos.open_extended(path, READ_WRITE, CREATE | OPEN)?;
            if !dos.is_device(handle)? && dos.seek_end(handle, 0)? > 0 {
                dos.seek_end(handle, -1)?;
                if dos.read_small(handle, 1)? == [CTRL_Z] {
                    dos.seek_end(handle, -1)?;
                }
            }
            Ok(handle)
        })
    }

    pub fn close(&mut self, handle: Handle) -> Result<()> {
        self.call([0x3E00, handle, 0, 0]).map(drop)
    }

    pub fn is_device(&mut self, handle: Handle) -> Result<bool> {
        Ok(self.call([0x4400, handle, 0, 0])?.dx() & 0x80 != 0)
    }

    /// Returns the new position.
    pub fn seek(&mut self, handle: Handle, origin: u8, distance: i32) -> Result<u32> {
        let (high, low) = ((distance >> 16) as u16, distance as u16);
        let position = self.call([0x4200 | u16::from(origin), handle, high, low])?;
        Ok(u32::from(position.dx()) << 16 | u32::from(position.ax()))
    }

    pub fn seek_end(&mut self, handle: Handle, distance: i32) -> Result<u32> {
        self.seek(handle, 2, distance)
    }

    fn transfer(&mut self, ax: u16, handle: Handle, at: FarPtr, count: u16) -> Result<u16> {
        let mut registers = self.registers([ax, handle, count, at.offset]);
        registers.set_ds(at.segment);
        Ok(self.call_with(registers)?.ax().min(count))
    }

    /// Reads into guest memory, and returns the count.
    pub fn read(&mut self, handle: Handle, buffer: Buffer) -> Result<u16> {
        self.transfer(0x3F00, handle, buffer.address, buffer.size)
    }

    pub fn read_bytes(&mut self, handle: Handle, buffer: Buffer) -> Result<Vec<u8>> {
        self.once(|dos| {
            let count = dos.read(handle, buffer)?;
            Ok(dos.bytes_at(buffer.address, count.into()))
        })
    }

    pub fn read_small(&mut self, handle: Handle, size: u16) -> Result<Vec<u8>> {
        self.read_bytes(handle, Buffer { address: self.at(BUFFER), size })
    }

    /// Writes from guest memory. A count of 0 ends the file at its position.
    pub fn write_from(&mut self, handle: Handle, at: FarPtr, count: u16) -> Result<()> {
        // A device stops at a Ctrl-Z.
        if self.transfer(0x4000, handle, at, count)? < count && !self.is_device(handle)? {
            return Err("Insufficient disk space".into());
        }
        Ok(())
    }

    pub fn write(&mut self, handle: Handle, bytes: &[u8]) -> Result<()> {
        let chunks: Vec<_> = bytes.chunks(BUFFER_SIZE.into()).collect();
        self.for_each(&chunks, |dos, chunk| {
            let offset = dos.put(BUFFER, chunk)?;
            dos.write_from(handle, dos.at(offset), chunk.len() as u16)
        })
    }

    /// Lends `body` a large buffer, or the small one if memory is short.
    pub fn with_buffer<T>(
        &mut self,
        body: impl FnOnce(&mut Self, Buffer) -> Result<T>,
    ) -> Result<T> {
        match self.allocate(LARGE_BUFFER.into()).optional()? {
            Some(segment) => {
                let buffer = Buffer { address: FarPtr::new(segment, 0), size: LARGE_BUFFER };
                self.finally(|dos| body(dos, buffer), |dos| dos.free(segment))
            }
            None => body(self, Buffer { address: self.at(BUFFER), size: BUFFER_SIZE }),
        }
    }

    /// Reads into `buffer`. Returns how much counts, and whether that is the last of the file.
    fn read_part(&mut self, handle: Handle, buffer: Buffer, text: bool) -> Result<(u16, bool)> {
        self.once(|dos| {
            let read = dos.read(handle, buffer)?;
            let bytes = dos.bytes_at(buffer.address, if text { read.into() } else { 0 });
            let end = bytes.iter().position(|&byte| byte == CTRL_Z);
            Ok(end.map_or((read, read == 0), |end| (end as u16, true)))
        })
    }

    /// How much is left of a file before a Ctrl-Z.
    pub fn text_length(&mut self, handle: Handle) -> Result<u32> {
        self.with_buffer(|dos, buffer| {
            dos.repeat(0_u32, |dos, length| {
                let (count, last) = dos.read_part(handle, buffer, true)?;
                *length = length.saturating_add(count.into());
                Ok(until(last, *length))
            })
        })
    }

    /// Copies what is left of `from`; if `text`, only up to a Ctrl-Z.
    pub fn pour(&mut self, from: Handle, to: Handle, text: bool) -> Result<()> {
        self.with_buffer(|dos, buffer| {
            dos.repeat((), |dos, ()| {
                let (count, last) = dos.read_part(from, buffer, text)?;
                if count > 0 {
                    dos.write_from(to, buffer.address, count)?;
                }
                Ok(until(last, ()))
            })
        })
    }

    /// `None` if there is no such file or directory.
    pub fn attributes(&mut self, path: &[u8]) -> Result<Option<Attributes>> {
        let answer = self.call_path(0x4300, 0, path).optional()?;
        Ok(answer.map(|answer| Attributes::from_bits_truncate(answer.cl())))
    }

    pub fn is_directory(&mut self, path: &[u8]) -> Result<bool> {
        self.once(|dos| {
            let Some(full) = dos.true_name(path).optional()? else { return Ok(false) };
            let found = |attributes: Attributes| attributes.contains(Attributes::DIRECTORY);
            Ok(full.ends_with(b":\\")
                || !full.contains(&b'?') && dos.attributes(&full)?.is_some_and(found))
        })
    }

    /// The full path in upper case, with `*` turned into `?`. A device is `C:/NUL`.
    pub fn true_name(&mut self, path: &[u8]) -> Result<Vec<u8>> {
        self.once(|dos| {
            let path = match path {
                [] | [_, b':'] => [path, b"."].concat(),
                [.., b':', b'\\'] | [b'\\'] => path.to_vec(),
                _ => dos.paths().before_backslash(path).unwrap_or(path).to_vec(),
            };
            let mut registers = dos.registers([0x6000, 0, 0, 0]);
            registers.set_si(dos.put_path(PATH, &path)?);
            registers.set_di(OTHER_PATH);
            dos.call_with(registers)?;
            Ok(dos.text_at(OTHER_PATH))
        })
    }

    pub fn delete(&mut self, path: &[u8]) -> Result<()> {
        self.call_path(0x4100, 0, path).map(drop)
    }

    /// Wildcards in `to` are filled in from the old name.
    pub fn rename(&mut self, from: &[u8], to: &[u8]) -> Result<()> {
        let mut registers = self.registers([self.naming_function(0x56, to), 0, 0, 0]);
        registers.set_di(self.put_path(OTHER_PATH, to)?);
        registers.set_dx(self.put_path(PATH, from)?);
        self.call_with(registers).map(drop)
    }

    /// A is 0.
    pub fn current_drive(&mut self) -> Result<u8> {
        Ok(self.ask(0x1900)?.al())
    }

    /// With its drive, as in `C:\SRC`.
    pub fn current_directory(&mut self, drive: u8) -> Result<Vec<u8>> {
        self.once(|dos| {
            let mut registers = dos.registers([0x4700, 0, 0, u16::from(drive) + 1]);
            registers.set_si(OTHER_PATH);
            dos.call_with(registers)?;
            Ok([paths::root(drive), dos.text_at(OTHER_PATH)].concat())
        })
    }
}
