//! IOCTL on handles.

use rundos_cpu::FarPtr;
use rundos_pc::Readiness;

use crate::console::{CTRL_Z, Input};
use crate::devices::{Command, Request};
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, ListOfLists, SftFlags};
use crate::{DosError, DosResult, OpenTarget};

const READY: u8 = 0xFF;

impl Dos<'_> {
    pub(crate) fn ioctl_get_info(&mut self, handle: u16) -> DosResult<u16> {
        let entry = self.entry_of(handle)?;
        let driver = match self.target(entry)? {
            OpenTarget::Device(device) => self.get(device.attributes()).bits() & 0xFF00,
            _ => 0,
        };
        let info = driver | self.get(entry.flags()).bits() & 0xFF;
        self.regs.set_ax(info);
        Ok(info)
    }

    /// DOS 4 and later accept bit 8, and accept the call for a file, whose mode cannot change.
    pub(crate) fn ioctl_set_info(&mut self, handle: u16, info: u16) -> DosResult<()> {
        let entry = self.entry_of(handle)?;
        if info > 0x1FF {
            return Err(DosError::InvalidData.into());
        }
        let flags = self.get(entry.flags());
        if flags.contains(SftFlags::DEVICE) {
            let changed = SftFlags::from_bits_retain(flags.bits() & 0xFF00 | info & 0xFF);
            self.set(entry.flags(), changed | SftFlags::DEVICE);
        }
        Ok(())
    }

    /// The device behind a handle, if its header promises `ability`.
    fn able_device(
        &self,
        handle: u16,
        ability: DeviceAttributes,
    ) -> Result<DeviceHeader, DosError> {
        let OpenTarget::Device(device) = self.target(self.entry_of(handle)?)? else {
            return Err(DosError::InvalidFunction);
        };
        // Our CON shows the bare driver's attributes, yet does the work of ANSI.SYS.
        let does_more = ability != DeviceAttributes::CONTROL_CHANNEL
            && self.built_in(device).is_some_and(|own| !own.generic_functions().1.is_empty());
        let is_able = does_more || self.get(device.attributes()).contains(ability);
        if is_able { Ok(device) } else { Err(DosError::InvalidFunction) }
    }

    fn control(&mut self, handle: u16, request: Request) -> DosResult<u16> {
        let reply =
            self.request(self.able_device(handle, DeviceAttributes::CONTROL_CHANNEL)?, request)?;
        reply.error.map_or(Ok(reply.count), |error| Err(error.into()))
    }

    pub(crate) fn ioctl_read(&mut self, handle: u16, buffer: FarPtr, count: u16) -> DosResult<u16> {
        self.control(handle, Request::transfer(Command::ReadControl, buffer, count))
    }

    pub(crate) fn ioctl_write(&mut self, handle: u16, data: FarPtr, count: u16) -> DosResult<u16> {
        self.control(handle, Request::transfer(Command::WriteControl, data, count))
    }

    pub(crate) fn ioctl_input_status(&mut self, handle: u16) -> DosResult<(u8, u8)> {
        let entry = self.entry_of(handle)?;
        let input = Input::Entry(entry);
        let is_file = matches!(self.target(entry)?, OpenTarget::File(..));
        Ok(match if is_file { self.peek_byte(input)? } else { self.poll(input)? } {
            Readiness::Ready(byte) => (READY, byte),
            Readiness::Pending => (0, 0),
            Readiness::End => (0, CTRL_Z),
        })
    }

    pub(crate) fn ioctl_output_status(&mut self, handle: u16) -> DosResult<u8> {
        let OpenTarget::Device(device) = self.target(self.entry_of(handle)?)? else {
            return Ok(READY);
        };
        Ok(if self.request_or_fail(device, Command::OutputStatus.into())?.busy { 0 } else { READY })
    }

    pub(crate) fn ioctl_handle_info(&mut self, handle: u16) -> DosResult<u16> {
        Ok(self.get(self.entry_of(handle)?.flags()).bits())
    }

    pub(crate) fn ioctl_set_retries(&mut self, delay: u16, retries: u16) -> DosResult<()> {
        self.set(ListOfLists::THE.sharing_retry_delay(), delay);
        if retries == 0 {
            return Err(DosError::InvalidFunction.into());
        }
        self.set(ListOfLists::THE.sharing_retries(), retries);
        Ok(())
    }

    pub(crate) fn ioctl_generic(&mut self, handle: u16, code: u16, block: FarPtr) -> DosResult<()> {
        let device = self.able_device(handle, DeviceAttributes::GENERIC_IOCTL)?;
        let reply = self.request(device, generic(Command::Generic, code, block))?;
        if let Some((si, di)) = reply.indexes {
            self.regs.set_si(si);
            self.regs.set_di(di);
        }
        reply.error.map_or(Ok(()), |error| Err(error.into()))
    }

    pub(crate) fn ioctl_query(&mut self, handle: u16, code: u16) -> DosResult<u16> {
        let device = self.able_device(handle, DeviceAttributes::QUERY_IOCTL)?;
        let reply = self.request(device, generic(Command::Query, code, self.regs.ds_dx()))?;
        reply.error.map_or(Ok(0), |_| Err(DosError::InvalidFunction.into()))
    }
}

fn generic(command: Command, code: u16, block: FarPtr) -> Request {
    let [category, function] = code.to_be_bytes();
    Request { category, function, ..Request::transfer(command, block, 0) }
}
