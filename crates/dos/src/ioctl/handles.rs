//! IOCTL on handles.

use rundos_cpu::FarPtr;
use rundos_pc::Readiness;

use crate::console::{CTRL_Z, Input};
use crate::devices::{Command, Request};
use crate::error::{Locus, attempt};
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, ListOfLists, SftFlags};
use crate::{DosError, DosResult, OpenTarget};

const READY: u8 = 0xFF;
const NOT_READY: u8 = 0;
/// Bit 8 of the flags. It asked DOS 4 for INT 24h on a full disk, and is only stored.
const REPORT_DISK_FULL: u8 = 0x01;

impl Dos<'_> {
    /// 4400h. The low byte is the entry's flags, and a device adds its driver's high attributes.
    /// DOS returns the word in AX as well as DX, and programs read either.
    pub(crate) fn ioctl_get_info(&mut self, handle: u16) -> DosResult<u16> {
        let entry = self.entry_of(handle)?;
        let [_, driver] = match self.target(entry)? {
            OpenTarget::Device(device) => self.get(device.attributes()).bits().to_le_bytes(),
            _ => [0; 2],
        };
        let [flags, _] = self.get(entry.flags()).bits().to_le_bytes();
        let info = u16::from_le_bytes([flags, driver]);
        self.regs.set_ax(info);
        Ok(info)
    }

    /// 4401h, mostly used to make a device raw. Since DOS 4 it takes one high bit too, and so is
    /// accepted for a file, whose low byte cannot change.
    pub(crate) fn ioctl_set_info(&mut self, handle: u16, info: u16) -> DosResult<()> {
        let entry = self.entry_of(handle)?;
        let [wanted_low, wanted_high] = info.to_le_bytes();
        if wanted_high & !REPORT_DISK_FULL != 0 {
            return Err(DosError::InvalidData.into());
        }
        let flags = self.get(entry.flags());
        let [old_low, old_high] = flags.bits().to_le_bytes();
        let low = if flags.contains(SftFlags::DEVICE) { wanted_low } else { old_low };
        let new = SftFlags::from_bits_retain(u16::from_le_bytes([low, old_high | wanted_high]));
        self.set(entry.flags(), new | flags & SftFlags::DEVICE);
        if self.machine.leaves_what_dos_does() {
            self.regs.set_al(old_low);
        }
        Ok(())
    }

    /// The device behind a handle, if its header promises `ability`.
    fn able_device(
        &mut self,
        handle: u16,
        ability: DeviceAttributes,
    ) -> Result<DeviceHeader, DosError> {
        let OpenTarget::Device(device) = self.target(self.entry_of(handle)?)? else {
            return Err(DosError::InvalidFunction);
        };
        self.note_locus(Locus::Serial);
        // Our CON shows the bare driver's attributes, yet does the work of ANSI.SYS.
        let does_more = ability != DeviceAttributes::CONTROL_CHANNEL
            && self.built_in(device).is_some_and(|own| !own.generic_functions().1.is_empty());
        let is_able = does_more || self.get(device.attributes()).contains(ability);
        if is_able { Ok(device) } else { Err(DosError::InvalidFunction) }
    }

    fn control(&mut self, handle: u16, request: Request) -> DosResult<u16> {
        let device = self.able_device(handle, DeviceAttributes::CONTROL_CHANNEL)?;
        let reply = self.request(device, request)?;
        reply.error.map_or(Ok(reply.count), |error| Err(error.into()))
    }

    /// 4402h. The control channel carries what the driver likes, apart from the device's data.
    pub(crate) fn ioctl_read(&mut self, handle: u16, buffer: FarPtr, count: u16) -> DosResult<u16> {
        self.control(handle, Request::transfer(Command::ReadControl, buffer, count))
    }

    /// 4403h.
    pub(crate) fn ioctl_write(&mut self, handle: u16, data: FarPtr, count: u16) -> DosResult<u16> {
        self.control(handle, Request::transfer(Command::WriteControl, data, count))
    }

    /// 4406h. It never waits. DOS finds out by reading ahead, and leaves that byte in AH; a file
    /// that cannot be read is at its end.
    pub(crate) fn ioctl_input_status(&mut self, handle: u16) -> DosResult<(u8, u8)> {
        let entry = self.entry_of(handle)?;
        let input = Input::Entry(entry);
        let is_file = matches!(self.target(entry)?, OpenTarget::File(..));
        let readiness = match is_file {
            true if self.cannot_read(entry) => Readiness::End,
            true => attempt(self.peek_byte(input))?.unwrap_or(Readiness::End),
            false => self.poll(input)?,
        };
        Ok(match readiness {
            Readiness::Ready(byte) => (READY, byte),
            Readiness::Pending => (NOT_READY, 0),
            Readiness::End => (NOT_READY, CTRL_Z),
        })
    }

    /// 4407h. A file is always ready, even on a full disk.
    pub(crate) fn ioctl_output_status(&mut self, handle: u16) -> DosResult<u8> {
        let OpenTarget::Device(device) = self.target(self.entry_of(handle)?)? else {
            return Ok(READY);
        };
        Ok(if self.request_or_fail(device, Command::OutputStatus.into())?.busy {
            NOT_READY
        } else {
            READY
        })
    }

    /// 440Ah. Meant to tell whether a file is remote, it gives all the flags.
    pub(crate) fn ioctl_handle_info(&mut self, handle: u16) -> DosResult<u16> {
        Ok(self.get(self.entry_of(handle)?.flags()).bits())
    }

    /// 440Bh. DOS stores the delay before it checks the count.
    pub(crate) fn ioctl_set_retries(&mut self, delay: u16, retries: u16) -> DosResult<()> {
        self.set(ListOfLists::THE.sharing_retry_delay(), delay);
        if retries == 0 {
            return Err(DosError::InvalidFunction.into());
        }
        self.set(ListOfLists::THE.sharing_retries(), retries);
        Ok(())
    }

    /// 440Ch. SI and DI go to the driver, and come back as it left them.
    pub(crate) fn ioctl_generic(&mut self, handle: u16, code: u16, block: FarPtr) -> DosResult<()> {
        self.note_locus(Locus::Serial);
        let device = self.able_device(handle, DeviceAttributes::GENERIC_IOCTL)?;
        let reply = self.request(device, generic(Command::Generic, code, block))?;
        if let Some((si, di)) = reply.indexes {
            self.regs.set_si(si);
            self.regs.set_di(di);
        }
        reply.error.map_or(Ok(()), |error| Err(error.into()))
    }

    /// 4410h. Whether 440Ch would take this request.
    pub(crate) fn ioctl_query(&mut self, handle: u16, code: u16) -> DosResult<u16> {
        let device = self.able_device(handle, DeviceAttributes::QUERY_IOCTL)?;
        let reply = self.request(device, generic(Command::Query, code, self.regs.ds_dx()))?;
        reply.error.map_or(Ok(0), |_| Err(DosError::InvalidFunction.into()))
    }
}

/// `code` is CX: the kind of device in CH, and the function in CL.
fn generic(command: Command, code: u16, block: FarPtr) -> Request {
    let [category, function] = code.to_be_bytes();
    Request { category, function, ..Request::transfer(command, block, 0) }
}
