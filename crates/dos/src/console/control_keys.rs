//! The keys that DOS acts on itself: Ctrl-C breaks off a call, Ctrl-S pauses, and Ctrl-P copies
//! the console's output to the printer.

use std::ops::ControlFlow;

use super::{CTRL_C, CTRL_P, CTRL_S, Input};
use crate::runtime::Dos;
use crate::{DosResult, Flow, OpenTarget};

impl Dos<'_> {
    /// The second byte of an extended key is a scan code, such as 13h for Alt-R, and no command.
    pub(super) fn is_command(&self, byte: u8) -> bool {
        byte == CTRL_C
            || matches!(byte, CTRL_P | CTRL_S) && !self.kernel().console.expects_scan_code
    }

    /// As [`Self::take_byte`], but the control keys act and are not returned.
    pub(super) fn take_checked(&mut self, input: Input) -> DosResult<u8> {
        self.repeat((), |dos, ()| {
            dos.check_break_key()?;
            match dos.take_or_obey(input)? {
                Some(byte) => Ok(ControlFlow::Break(byte)),
                // A device can give control keys for ever, as CLOCK$ does on some days.
                None => dos.yield_to_machine().map(ControlFlow::Continue),
            }
        })
    }

    /// Takes one byte, and returns it unless it was a control key.
    pub(super) fn take_or_obey(&mut self, input: Input) -> DosResult<Option<u8>> {
        let is_scan_code = self.keep(|dos| dos.kernel().console.expects_scan_code)?;
        let command = match self.take_byte(input)? {
            // Any key ends the pause, and is lost unless it is a control key too.
            CTRL_S if !is_scan_code => self.take_byte(input)?,
            CTRL_P if !is_scan_code => CTRL_P,
            CTRL_C => CTRL_C,
            byte => return Ok(Some(byte)),
        };
        match command {
            CTRL_C => self.echo_break()?,
            CTRL_P => self.keep(|dos| dos.kernel_mut().console.copies_to_printer ^= true)?,
            0 => _ = self.take_byte(input)?,
            _ => {}
        }
        Ok(None)
    }

    /// Lets a key that the user has typed act on output, without taking any other from the input.
    #[inline]
    pub(crate) fn check_control_keys(&mut self) -> DosResult<()> {
        let has_key =
            self.keep(|dos| dos.kernel().console.break_pending || dos.buffered_key().is_some())?;
        if has_key { self.obey_control_key() } else { Ok(()) }
    }

    fn obey_control_key(&mut self) -> DosResult<()> {
        self.check_break_key()?;
        let input = self.standard_input();
        let acts = self.keep(|dos| {
            dos.kernel().console.typed.is_empty()
                && dos.buffered_key().is_some_and(|key| matches!(key as u8, CTRL_P | CTRL_S))
                && dos.machine.pc.key_stack().is_empty()
                && matches!(input, Input::Entry(entry)
                    if matches!(dos.target(entry), Ok(OpenTarget::Device(device)) if device == dos.console_device()))
        })?;
        if acts { self.take_or_obey(input).map(drop) } else { Ok(()) }
    }

    /// Breaks off the call if Ctrl-C or Ctrl-Break is the next key.
    pub(crate) fn check_break_key(&mut self) -> DosResult<()> {
        let pressed = self.once(|dos| {
            let is_next = dos.buffered_key().is_some_and(|key| key as u8 == CTRL_C);
            Ok(dos.take_break() || is_next && dos.machine.pc.take_buffered_key().is_some())
        })?;
        if pressed { self.echo_break() } else { Ok(()) }
    }

    fn echo_break(&mut self) -> DosResult<()> {
        self.put_text(self.standard_output(), b"^C\r\n")?;
        Err(Flow::Break)
    }
}
