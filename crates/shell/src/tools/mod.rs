//! The programs that come with the shell. Each is a process of its own, as on MS-DOS, so other
//! programs and other shells can run them.

mod attrib;
mod choice;
mod deltree;
mod find;
mod more;
mod moving;
mod sort;
mod xcopy;

use std::sync::Arc;

use rundos_dos::resident::SHELL_IMAGE;
use rundos_dos::tables::Psp;
use rundos_fs::Attributes;

use crate::arguments::Arguments;
use crate::dos::Dos;
use crate::dos::workspace::STACK_TOP;
use crate::failure::{Failure, Recover, Result, sentence};
use crate::process::counted_line;
use crate::{help, paths};

pub struct Tool {
    /// With the extension that MS-DOS has for it.
    pub file: &'static str,
    /// Takes the command tail, and gives the exit code.
    main: fn(&mut Dos, &[u8]) -> Result<u8>,
    /// The exit code after a failure.
    failed: u8,
}

/// A program's file holds its place here, so new ones go at the end.
pub const TOOLS: [Tool; 9] = [
    Tool { file: "ATTRIB.EXE", main: attrib::attrib, failed: 1 },
    Tool { file: "CHOICE.COM", main: choice::choice, failed: 255 },
    Tool { file: "DELTREE.EXE", main: deltree::deltree, failed: 1 },
    Tool { file: "FIND.EXE", main: find::find, failed: find::FAILED },
    Tool { file: "HELP.COM", main: help::help, failed: 1 },
    Tool { file: "MORE.COM", main: more::more, failed: 1 },
    Tool { file: "MOVE.EXE", main: moving::move_files, failed: 1 },
    Tool { file: "SORT.EXE", main: sort::sort, failed: 1 },
    Tool { file: "XCOPY.EXE", main: xcopy::xcopy, failed: 4 },
];

const CONCEALED: Attributes = Attributes::HIDDEN.union(Attributes::SYSTEM);
const EVERYTHING: Attributes = CONCEALED.union(Attributes::DIRECTORY);

/// Prints the message of a failure, and says whether there was none.
fn reported(dos: &mut Dos, result: Result<()>) -> Result<bool> {
    match result {
        Err(Failure::Dos(error)) => dos.complain(&sentence(error)).and(Ok(false)),
        Err(Failure::Message(message)) => dos.complain(&message).and(Ok(false)),
        other => other.and(Ok(true)),
    }
}

/// The paths of the directories within one.
fn subdirectories(dos: &mut Dos, directory: &[u8], also: Attributes) -> Result<Arc<[Vec<u8>]>> {
    let entries =
        dos.find_all(&dos.paths().join(directory, b"*.*"), also | Attributes::DIRECTORY)?;
    dos.once(|dos| {
        let inner = entries.iter().filter(|entry| entry.is_directory() && !entry.is_link());
        Ok(inner.map(|entry| dos.paths().join(directory, entry.name())).collect())
    })
}

/// Has DOS end the process, so that its parent learns of the Ctrl-C.
fn end_by_break(dos: &mut Dos) -> Result<()> {
    const BREAK_KEY: u8 = 0x1B;
    dos.guest.interrupt(BREAK_KEY, dos.registers([0; 4]))?;
    dos.ask(0x0B00).map(drop)
}

pub fn run(dos: &mut Dos, number: u16) -> Result<()> {
    let Some(tool) = TOOLS.get(usize::from(number)) else { return dos.exit(1) };
    let tail = dos.once(|dos| Ok(counted_line(dos, Psp(dos.segment).tail().address())))?;
    let result = dos.once(|dos| {
        // By this the kernel knows a command of the shell, which reads no file as a compiler would.
        dos.put(Psp::SIZE, &SHELL_IMAGE)?;
        dos.resize(dos.segment, STACK_TOP.into())?;
        if help::is_wanted(&tail) {
            return help::show(dos, paths::split_extension(tool.file.as_bytes()).0).and(Ok(0));
        }
        (tool.main)(dos, &tail)
    });
    let code = match result.caught()? {
        Ok(code) => code,
        Err(Failure::Break) => end_by_break(dos).and(Ok(tool.failed))?,
        Err(failure) => reported(dos, Err(failure)).and(Ok(tool.failed))?,
    };
    dos.exit(code)
}

/// Asks about a file that is in the way, if `/-Y` was given.
fn may_replace(dos: &mut Dos, target: &[u8], arguments: &Arguments) -> Result<bool> {
    let asks = arguments.refuses(b'Y') && dos.attributes(target)?.is_some();
    Ok(!asks || dos.confirm(&[b"Overwrite ", target].concat())?)
}
