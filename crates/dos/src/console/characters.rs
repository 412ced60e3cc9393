//! Functions 01h to 0Ch. They go through the standard handles, so they follow redirection.

use std::borrow::Cow;
use std::ops::ControlFlow;

use rundos_cpu::{FarPtr, Flag};
use rundos_pc::{Fault, Readiness, Stream};

use super::{BACKSPACE, CTRL_Z, RUBOUT};
use crate::devices::{Command, Request};
use crate::error::attempt;
use crate::runtime::Dos;
use crate::tables::{DeviceHeader, Field, ListOfLists, SftEntry, read_until};
use crate::{DosResult, OpenTarget, layout};

/// DL for function 06h.
const READS: u8 = 0xFF;
/// AL from function 0Bh.
const KEY_IS_READY: u8 = 0xFF;
const STDIN: u16 = 0;
const STDOUT: u16 = 1;
const STDAUX: u16 = 3;
const STDPRN: u16 = 4;

/// Where single characters come from.
#[derive(Clone, Copy)]
pub enum Input {
    Entry(SftEntry),
    /// The console itself, with no handle.
    Console,
}

impl Dos<'_> {
    pub(super) fn console_device(&self) -> DeviceHeader {
        DeviceHeader(self.get(ListOfLists::THE.console()))
    }

    /// Stacked keys come before redirected input, and standard error reads the keyboard.
    fn input_target(&mut self, input: Input) -> DosResult<OpenTarget> {
        let console = OpenTarget::Device(self.console_device());
        let Input::Entry(entry) = input else { return Ok(console) };
        self.once(|dos| match dos.target(entry)? {
            OpenTarget::Stream(stream) if stream != Stream::Input || dos.keys_waiting() => {
                Ok(console)
            }
            target => Ok(target),
        })
    }

    /// The next byte, which stays where it is.
    pub(crate) fn peek_byte(&mut self, input: Input) -> DosResult<Readiness<u8>> {
        self.once(|dos| match (dos.input_target(input)?, input) {
            (OpenTarget::Device(device), _) => {
                let reply = dos.request_or_fail(device, Command::Peek.into())?;
                Ok(if reply.busy { Readiness::Pending } else { Readiness::Ready(reply.byte) })
            }
            (OpenTarget::File(location, file), Input::Entry(entry)) => {
                let next = dos.peek_file(entry, &location, file, 1)?.pop();
                Ok(next.map_or(Readiness::End, Readiness::Ready))
            }
            _ => Ok(dos.peek_piped()),
        })
    }

    /// Waits for a byte as a key: redirected input has Enter where its lines end.
    pub(super) fn take_byte(&mut self, input: Input) -> DosResult<u8> {
        let byte = self.await_byte(input)?;
        self.keep(|dos| {
            let console = &mut dos.kernel_mut().console;
            console.expects_scan_code = byte == 0 && !console.expects_scan_code;
            byte
        })
    }

    fn await_byte(&mut self, input: Input) -> DosResult<u8> {
        self.repeat((), |dos, ()| {
            let target = dos.input_target(input)?;
            if let OpenTarget::Device(device) = target {
                return dos.take_from_device(device);
            }
            match (dos.peek_byte(input)?, target, input) {
                (Readiness::Ready(byte), OpenTarget::File(..), Input::Entry(entry)) => {
                    dos.advance(entry, 1);
                    Ok(ControlFlow::Break(byte))
                }
                (Readiness::Ready(_), ..) => {
                    Ok(dos.take_piped_key().map_or(ControlFlow::Continue(()), ControlFlow::Break))
                }
                (Readiness::End, OpenTarget::File(..), _) => Err(Fault::InputEnded.into()),
                _ => dos.sleep(Stream::Input).map(ControlFlow::Continue),
            }
        })
    }

    fn take_from_device(&mut self, device: DeviceHeader) -> DosResult<ControlFlow<u8>> {
        // A loaded driver would wait in a loop of its own, with no idle time and no end.
        if self.built_in(device).is_none()
            && self.request_or_fail(device, Command::Peek.into())?.busy
        {
            return self.sleep(Stream::Input).map(ControlFlow::Continue);
        }
        self.once(|dos| {
            let request = Request::transfer(Command::Read, layout::TRANSFER, 1);
            match dos.request_or_fail(device, request)?.count {
                0 => Err(Fault::InputEnded.into()),
                _ => Ok(ControlFlow::Break(dos.get(Field::at(layout::TRANSFER)))),
            }
        })
    }

    pub(super) fn standard_input(&self) -> Input {
        self.entry_of(STDIN).map_or(Input::Console, Input::Entry)
    }

    pub(super) fn standard_output(&self) -> Option<SftEntry> {
        self.entry_of(STDOUT).ok()
    }

    /// Cooked output: DOS follows the column and turns tabs into blanks. A host stream gets the
    /// bytes as they are.
    pub(crate) fn put_text(&mut self, output: Option<SftEntry>, text: &[u8]) -> DosResult<()> {
        let Some(entry) = output.filter(|_| !text.is_empty()) else { return Ok(()) };
        self.once(|dos| {
            let (column, target) = (dos.kernel().console.column, dos.target(entry)?);
            let is_stream = matches!(target, OpenTarget::Stream(_));
            let cooked = if is_stream { text.into() } else { without_tabs(text, column) };
            attempt(dos.write_target(entry, &target, &cooked))?.ok();
            if dos.kernel().console.copies_to_printer
                && matches!(target, OpenTarget::Device(_))
                && let Ok(printer) = dos.entry_of(STDPRN)
            {
                attempt(dos.write_plain(printer, &cooked))?.ok();
            }
            dos.kernel_mut().console.column = text.iter().copied().fold(column, column_after);
            Ok(())
        })
    }

    /// Function 01h.
    pub(crate) fn read_key_echo(&mut self) -> DosResult<u8> {
        let key = self.read_key()?;
        self.put_text(self.standard_output(), &[key]).map(|()| key)
    }

    /// Function 08h.
    pub(crate) fn read_key(&mut self) -> DosResult<u8> {
        self.take_checked(self.standard_input())
    }

    /// Function 07h, for which Ctrl-C is a key like any other.
    pub(crate) fn read_key_raw(&mut self) -> DosResult<u8> {
        self.take_byte(self.standard_input())
    }

    /// Function 02h. AL returns the last character that went out: a blank for a tab.
    pub(crate) fn write_char(&mut self, character: u8) -> DosResult<u8> {
        self.check_control_keys()?;
        self.put_text(self.standard_output(), &[character])?;
        Ok(if character == b'\t' { b' ' } else { character })
    }

    /// Function 09h. AL returns the dollar sign that ended the text.
    pub(crate) fn write_string(&mut self, text: FarPtr) -> DosResult<u8> {
        self.check_control_keys()?;
        let text = read_until(self.memory(), text, b'$', u16::MAX);
        self.put_text(self.standard_output(), &text).map(|()| b'$')
    }

    /// Function 03h. It has no way to fail, so the end of the input reads as Ctrl-Z.
    pub(crate) fn read_aux(&mut self) -> DosResult<u8> {
        let read = attempt(self.read(STDAUX, layout::TRANSFER, 1))?;
        Ok(if read == Ok(1) { self.get(Field::at(layout::TRANSFER)) } else { CTRL_Z })
    }

    /// Function 04h.
    pub(crate) fn write_aux(&mut self, byte: u8) -> DosResult<()> {
        self.write_plain(self.entry_of(STDAUX)?, &[byte]).map(drop)
    }

    /// Function 05h.
    pub(crate) fn write_printer(&mut self, byte: u8) -> DosResult<()> {
        self.write_plain(self.entry_of(STDPRN)?, &[byte]).map(drop)
    }

    /// A status call, which tells the machine whether the program is only waiting.
    pub(crate) fn poll(&mut self, input: Input) -> DosResult<Readiness<u8>> {
        let next = self.peek_byte(input)?;
        let found = matches!(next, Readiness::Ready(_));
        if !found {
            self.offer_idle_time()?;
        }
        self.keep(|dos| dos.machine.pc.note_poll(found)).map(|()| next)
    }

    /// Function 06h: DL=FFh reads without waiting, and any other value is written as it is.
    pub(crate) fn direct_console(&mut self, character: u8) -> DosResult<u8> {
        if character != READS {
            self.machine.pc.note_work();
            return self.write_plain(self.entry_of(STDOUT)?, &[character]).map(|_| character);
        }
        let input = self.standard_input();
        let ready = matches!(self.poll(input)?, Readiness::Ready(_));
        let key = if ready { self.take_byte(input)? } else { 0 };
        self.return_flag(Flag::Zero, !ready);
        Ok(key)
    }

    /// Function 0Bh. A control key that it finds acts at once.
    pub(crate) fn key_status(&mut self) -> DosResult<u8> {
        self.check_break_key()?;
        let input = self.standard_input();
        let Readiness::Ready(byte) = self.poll(input)? else { return Ok(0) };
        if self.keep(|dos| dos.is_command(byte))? {
            return self.take_or_obey(input).map(|_| 0);
        }
        Ok(KEY_IS_READY)
    }

    /// Function 0Ch drops the keys typed ahead, then becomes the input function in AL.
    pub(crate) fn flush_and_read(&mut self, function: u8) -> DosResult<u8> {
        if let Ok(OpenTarget::Device(device)) = self.entry_of(STDIN).and_then(|at| self.target(at))
        {
            self.request_or_fail(device, Command::FlushInput.into())?;
        }
        match function {
            0x01 => self.read_key_echo(),
            0x06 => self.direct_console(self.regs.dl()),
            0x07 => self.read_key_raw(),
            0x08 => self.read_key(),
            0x0A => self.read_line(self.regs.ds_dx()).map(|()| b'\r'),
            _ => Ok(0),
        }
    }
}

fn without_tabs(text: &[u8], mut column: u8) -> Cow<'_, [u8]> {
    if !text.contains(&b'\t') {
        return text.into();
    }
    let mut expanded = Vec::new();
    for &byte in text {
        let width = column_after(column, byte).wrapping_sub(column);
        match byte {
            b'\t' => expanded.resize(expanded.len() + usize::from(width), b' '),
            _ => expanded.push(byte),
        }
        column = column.wrapping_add(width);
    }
    expanded.into()
}

/// Tabs stop at every eighth column, and control codes and DEL take no room.
pub(super) fn column_after(column: u8, byte: u8) -> u8 {
    match byte {
        b'\r' => 0,
        b'\t' => (column | 7).wrapping_add(1),
        BACKSPACE => column.wrapping_sub(1),
        ..b' ' | RUBOUT => column,
        _ => column.wrapping_add(1),
    }
}
