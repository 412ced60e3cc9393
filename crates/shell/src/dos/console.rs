//! The standard handles.

use std::ops::ControlFlow;

use rundos_cpu::FarPtr;

use super::{Dos, Handle};
use crate::failure::{Failure, Recover, Result};
use crate::syntax::{CTRL_C, CTRL_Z, MAX_LINE};

pub const STDIN: Handle = 0;
pub const STDOUT: Handle = 1;
const STDERR: Handle = 2;

pub const BIOS_COLUMNS: FarPtr = FarPtr::new(0x40, 0x4A);
pub const BIOS_LAST_ROW: FarPtr = FarPtr::new(0x40, 0x84);

impl Dos<'_, '_, '_> {
    pub fn print(&mut self, text: impl AsRef<[u8]>) -> Result<()> {
        self.write(STDOUT, text.as_ref())
    }

    pub fn print_line(&mut self, text: impl AsRef<[u8]>) -> Result<()> {
        self.print([text.as_ref(), b"\r\n"].concat())
    }

    /// Writes a line to standard error, if that can be done.
    pub fn complain(&mut self, message: &str) -> Result<()> {
        let page = self.code_page()?;
        let line = page.spell_all(&format!("{message}\r\n"), b'?');
        self.write(STDERR, &line).caught().map(drop)
    }

    pub fn is_console(&mut self, handle: Handle) -> Result<bool> {
        let information = self.call([0x4400, handle, 0, 0]).optional()?;
        Ok(information.is_some_and(|word| word.dx() & 0x80 != 0 && word.dx() & 0x03 != 0))
    }

    /// Whether input comes as keys, from the console or the key stack, and not from a file.
    pub fn has_keyboard(&mut self) -> Result<bool> {
        self.once(|dos| {
            let stacked = dos.once(|dos| Ok(!dos.guest.machine().pc.key_stack().is_empty()))?;
            Ok(stacked || dos.is_console(STDIN)?)
        })
    }

    /// A character, or the scan code of an extended key in the high byte. `None` when input has ended.
    pub fn key(&mut self) -> Result<Option<u16>> {
        self.once(|dos| {
            if !dos.has_keyboard()? {
                return Ok(dos.input_byte()?.map(u16::from));
            }
            match dos.ask(0x0700)?.al() {
                0 => Ok(Some(u16::from(dos.ask(0x0700)?.al()) << 8)),
                CTRL_C => dos.print_line("^C").and(Err(Failure::Break)),
                character => Ok(Some(character.into())),
            }
        })
    }

    fn input_byte(&mut self) -> Result<Option<u8>> {
        let byte = self.read_small(STDIN, 1).optional()?.and_then(|bytes| bytes.first().copied());
        Ok(byte.filter(|&byte| byte != CTRL_Z))
    }

    /// A line of redirected input. It reads no further, because the rest belongs to the programs.
    pub fn input_line(&mut self) -> Result<Option<Vec<u8>>> {
        let line = self.repeat(Vec::new(), |dos, line| {
            match dos.input_byte()? {
                None if line.is_empty() => return Ok(ControlFlow::Break(None)),
                None | Some(b'\n') => return Ok(ControlFlow::Break(Some(line.clone()))),
                Some(b'\r') => {}
                Some(byte) if line.len() <= MAX_LINE => line.push(byte),
                Some(_) => {}
            }
            Ok(ControlFlow::Continue(()))
        })?;
        line.as_ref().map_or(Ok(()), |line| self.print_line(line)).and(Ok(line))
    }

    /// Asks until the answer is Y or N. No answer is no.
    pub fn confirm(&mut self, question: &[u8]) -> Result<bool> {
        self.repeat((), |dos, ()| {
            dos.print([question, b" (Y/N)?"].concat())?;
            let Some(answer) = crate::editor::read_answer(dos)? else {
                return dos.print_line("").and(Ok(ControlFlow::Break(false)));
            };
            Ok(match answer.trim_ascii().first().map(u8::to_ascii_uppercase) {
                Some(letter @ (b'Y' | b'N')) => ControlFlow::Break(letter == b'Y'),
                _ => ControlFlow::Continue(()),
            })
        })
    }

    pub fn pause(&mut self) -> Result<()> {
        self.once(|dos| {
            dos.print("Press any key to continue . . .")?;
            // In redirected input, CR LF is one key.
            if dos.key()? == Some(b'\r'.into()) && !dos.has_keyboard()? {
                dos.input_byte()?;
            }
            dos.print_line("")
        })
    }
}
