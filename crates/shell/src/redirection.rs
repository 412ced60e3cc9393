//! Redirected handles, and the files that stand for pipes.

use rundos_dos::tables::Psp;
use rundos_fs::Attributes;

use crate::dos::workspace::PATH;
use crate::dos::{Dos, Handle, STDIN, STDOUT};
use crate::environment::Environment;
use crate::failure::{Failure, Recover, Result, sentence};
use crate::paths;
use crate::syntax::Stage;

/// What a standard handle was. As in MS-DOS it is kept outside the handle table, so that programs
/// do not inherit it and their first file is still handle 5.
#[derive(Clone, Copy)]
pub struct Saved {
    handle: Handle,
    entry: u8,
}

/// Puts a system file number in the handle table, and returns the one that was there.
fn exchange(dos: &mut Dos, handle: Handle, entry: u8) -> Result<u8> {
    dos.once(|dos| {
        let slot = dos.psp().handle(dos.guest.memory(), handle).ok_or("Invalid handle")?;
        let old = dos.get(slot);
        dos.set(slot, entry);
        Ok(old)
    })
}

impl Saved {
    fn replace(dos: &mut Dos, handle: Handle, path: &[u8], opened: Result<Handle>) -> Result<Self> {
        let opened = match opened.attempt()? {
            Ok(opened) => opened,
            Err(error) => {
                return Err(Failure::NotRun(
                    1,
                    format!("{} - {}", sentence(error), dos.shown(path)?),
                ));
            }
        };
        let entry = exchange(dos, opened, Psp::UNUSED_HANDLE)?;
        Ok(Self { handle, entry: exchange(dos, handle, entry)? })
    }

    pub fn input(dos: &mut Dos, stage: &Stage) -> Result<Option<Self>> {
        let Some(path) = &stage.input else { return Ok(None) };
        let opened = dos.open(path);
        Self::replace(dos, STDIN, path, opened).map(Some)
    }

    pub fn output(dos: &mut Dos, stage: &Stage) -> Result<Option<Self>> {
        let Some(output) = &stage.output else { return Ok(None) };
        let path = &output.path;
        let opened = if output.append { dos.open_to_append(path) } else { dos.create(path) };
        Self::replace(dos, STDOUT, path, opened).map(Some)
    }

    pub fn restore(self, dos: &mut Dos) -> Result<()> {
        dos.finally(
            |dos| dos.close(self.handle),
            |dos| exchange(dos, self.handle, self.entry).map(drop),
        )
    }
}

/// Makes an empty file, hidden so that `DIR | SORT` does not list it. Returns its full path.
pub fn create_pipe(dos: &mut Dos, environment: &Environment) -> Result<Vec<u8>> {
    const NAME_LENGTH: usize = 13;
    for directory in environment.get("TEMP").into_iter().chain([&b"."[..], b"C:\\"]) {
        let Some(directory) = dos.true_name(directory).optional()? else { continue };
        let template = [paths::join(&directory, b""), vec![0; NAME_LENGTH]].concat();
        let created = dos.once(|dos| {
            let handle = dos.call_path(0x5A00, Attributes::HIDDEN.bits().into(), &template)?.ax();
            dos.close(handle)?;
            Ok(dos.text_at(PATH))
        });
        if let Some(path) = created.optional()? {
            return Ok(path);
        }
    }
    Err(Failure::NotRun(
        1,
        "Cannot make a file for the pipe; set TEMP to a writable directory".into(),
    ))
}
