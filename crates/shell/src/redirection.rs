//! Redirected handles.

use rundos_dos::tables::Psp;

use crate::dos::{Dos, Handle, STDIN, STDOUT};
use crate::failure::{Failure, Naming, Result};
use crate::pipe::{Stage, Writing};

/// What a standard handle was. As in MS-DOS it is kept outside the handle table, so that programs
/// do not inherit it and their first file is still handle 5.
#[derive(Clone, Copy)]
pub struct Saved {
    pub handle: Handle,
    /// The number of the system file.
    pub entry: u8,
    /// CTTY has since put a device in the place of the redirected file.
    pub is_covered: bool,
}

/// Puts a system file number in the handle table, and returns the one that was there.
pub fn exchange(dos: &mut Dos, handle: Handle, entry: u8) -> Result<u8> {
    dos.once(|dos| {
        let slot = dos.psp().handle(dos.guest.memory(), handle).ok_or("Invalid handle")?;
        let old = dos.get(slot);
        dos.set(slot, entry);
        Ok(old)
    })
}

impl Saved {
    /// Moves an open file to a standard handle.
    pub fn replace(dos: &mut Dos, handle: Handle, opened: Handle) -> Result<Self> {
        let entry = exchange(dos, opened, Psp::UNUSED_HANDLE)?;
        Ok(Self { handle, entry: exchange(dos, handle, entry)?, is_covered: false })
    }

    fn redirect(dos: &mut Dos, handle: Handle, opened: Result<Handle>) -> Result<Option<Self>> {
        match opened {
            Err(Failure::Message(message)) => Err(Failure::NotRun(1, message)),
            opened => Self::replace(dos, handle, opened?).map(Some),
        }
    }

    pub fn input(dos: &mut Dos, stage: &Stage) -> Result<Option<Self>> {
        let Some(path) = &stage.input else { return Ok(None) };
        let opened = dos.open(path).about(dos, path);
        Self::redirect(dos, STDIN, opened)
    }

    pub fn output(dos: &mut Dos, stage: &Stage) -> Result<Option<Self>> {
        let opened = match &stage.output {
            None => return Ok(None),
            Some((path, Writing::Anew)) => dos.create(path).about_new(dos, path),
            Some((path, _)) => dos.open_to_append(path).about_new(dos, path),
        };
        Self::redirect(dos, STDOUT, opened)
    }

    pub fn restore(self, dos: &mut Dos) -> Result<()> {
        dos.finally(
            |dos| dos.close(self.handle),
            |dos| exchange(dos, self.handle, self.entry).map(drop),
        )
    }

    /// Closes the saved file, and leaves the handle as it is.
    pub fn discard(self, dos: &mut Dos) -> Result<()> {
        Self { entry: exchange(dos, self.handle, self.entry)?, ..self }.restore(dos)
    }
}
