//! Reading and writing a device through a handle, cooked or raw.

use std::ops::ControlFlow;

use rundos_cpu::FarPtr;

use super::{Command, Request};
use crate::console::{CTRL_Z, Input};
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, Field, SftEntry, SftFlags};
use crate::{DosResult, Flow, layout};

impl Dos<'_> {
    /// Function 3Fh on a device. A cooked read ends at CR. After a Ctrl-Z the handle gives nothing
    /// more until it is written to.
    pub(crate) fn read_device(
        &mut self,
        entry: SftEntry,
        device: DeviceHeader,
        to: FarPtr,
        count: u16,
    ) -> DosResult<u16> {
        let flags = self.get(entry.flags());
        if !flags.contains(SftFlags::MORE_INPUT) || flags.contains(SftFlags::NUL) {
            return Ok(0);
        }
        if flags.contains(SftFlags::RAW) {
            return Ok(self
                .request_or_fail(device, Request::transfer(Command::Read, to, count))?
                .count);
        }
        if flags.contains(SftFlags::CONSOLE_INPUT) {
            let bytes = self.read_cooked(Input::Entry(entry), count)?;
            self.write_bytes(to, &bytes);
            return Ok(bytes.len() as u16);
        }
        // The clock's record would come apart if it were read a byte at a time.
        let is_record = self.get(device.attributes()).contains(DeviceAttributes::CLOCK);
        self.repeat(0, |dos, done: &mut u16| {
            let (at, step) = (to.plus(*done), if is_record { count } else { 1 });
            let read =
                dos.request_or_fail(device, Request::transfer(Command::Read, at, step))?.count;
            *done += read.min(step);
            let byte = (read == 1).then(|| dos.get::<u8>(Field::at(at)));
            if byte == Some(CTRL_Z) {
                dos.update(entry.flags(), |flags| flags - SftFlags::MORE_INPUT);
            }
            let ended = is_record || *done == count || matches!(byte, None | Some(CTRL_Z | b'\r'));
            Ok(if ended { ControlFlow::Break(*done) } else { ControlFlow::Continue(()) })
        })
    }

    /// Function 40h on a device. Cooked text ends at Ctrl-Z, and the count says so.
    pub(crate) fn write_device(
        &mut self,
        entry: SftEntry,
        device: DeviceHeader,
        from: FarPtr,
        count: u16,
    ) -> DosResult<u16> {
        let flags = self.get(entry.flags()) | SftFlags::MORE_INPUT;
        self.set(entry.flags(), flags);
        if count == 0 || flags.contains(SftFlags::NUL) {
            return Ok(count);
        }
        if flags.contains(SftFlags::RAW) {
            return self.for_entry(entry, |dos| dos.write_requests(device, from, count, count));
        }
        let mut text = self.read_bytes(from, count);
        text.truncate(text.iter().position(|&byte| byte == CTRL_Z).unwrap_or(text.len()));
        let count = text.len() as u16;
        if flags.contains(SftFlags::CONSOLE_OUTPUT) {
            self.check_control_keys()?;
            return self.put_text(Some(entry), &text).map(|()| count);
        }
        // A loaded driver gets cooked text a byte at a time, as it would from DOS.
        self.write_requests(
            device,
            from,
            count,
            if self.built_in(device).is_some() { count } else { 1 },
        )
    }

    fn write_requests(
        &mut self,
        device: DeviceHeader,
        from: FarPtr,
        count: u16,
        step: u16,
    ) -> DosResult<u16> {
        self.repeat(0, |dos, done: &mut u16| {
            if *done >= count {
                return Ok(ControlFlow::Break(count));
            }
            let request = Request::transfer(Command::Write, from.plus(*done), step);
            let written = dos.request_or_fail(device, request)?.count.min(step);
            *done += written;
            Ok(if written < step { ControlFlow::Break(*done) } else { ControlFlow::Continue(()) })
        })
    }

    /// Writes bytes of the kernel's own making.
    pub(crate) fn send_to_device(
        &mut self,
        entry: SftEntry,
        device: DeviceHeader,
        bytes: &[u8],
    ) -> DosResult<()> {
        self.for_entry(entry, |dos| {
            let is_fast = dos.get(device.attributes()).contains(DeviceAttributes::FAST_CONSOLE);
            if is_fast && dos.offer_to_fast_console(bytes)? {
                return Ok(());
            }
            let step = if dos.built_in(device).is_some() { layout::TRANSFER_SIZE } else { 1 };
            dos.repeat(0, |dos, at: &mut usize| {
                let Some(part) = bytes.chunks(step).nth(*at) else {
                    return Ok(ControlFlow::Break(()));
                };
                dos.write_bytes(layout::TRANSFER, part);
                let request =
                    Request::transfer(Command::Write, layout::TRANSFER, part.len() as u16);
                dos.request_or_fail(device, request)?;
                *at += 1;
                Ok(ControlFlow::Continue(()))
            })
        })
    }

    /// Tells CON, for as long as `action` takes, whether its text is for standard error.
    fn for_entry<T>(
        &mut self,
        entry: SftEntry,
        action: impl FnOnce(&mut Self) -> DosResult<T>,
    ) -> DosResult<T> {
        self.set_writing_error(self.machine.is_error_console(entry));
        let result = action(self);
        if !matches!(result, Err(Flow::Suspend)) {
            self.set_writing_error(false);
        }
        result
    }
}
