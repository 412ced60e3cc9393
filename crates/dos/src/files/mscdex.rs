//! MSCDEX's functions of INT 2Fh, and the driver of each CD drive. Discs have one data track.

use rundos_cpu::{FarPtr, Flag};
use rundos_fs::{CD_SECTOR_SIZE, FsError};

use super::resolve::{Naming, Purpose};
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, Field, ListOfLists, Mcb, view};
use crate::{DosError, DosResult, Flow};

const VERSION: u16 = 0x0217;
const FIRST_DESCRIPTOR: u32 = 16;
/// In the primary descriptor: the names of the copyright, abstract and bibliography files.
const FILE_NAMES: usize = 702;
const FILE_NAME_LENGTH: usize = 37;
/// The frames before sector 0.
const LEAD_IN: u32 = 150;

/// A character device with IOCTL, open and close.
const ATTRIBUTES: u16 = 0xC800;
/// After the usual header come a reserved word, the drive and the number of units, then our code.
const DRIVE_AT: u16 = 0x14;
const PACKET_AT: u8 = 0x16;
const CODE_AT: u16 = 0x1A;
const PARAGRAPHS: u16 = 4;

/// The commands of a request.
const IOCTL_INPUT: u8 = 3;
const FLUSH: u8 = 7;
const IOCTL_OUTPUT: u8 = 12;
const OPEN: u8 = 13;
const CLOSE: u8 = 14;
const READ_LONG: u8 = 128;
const PREFETCH: u8 = 130;
const SEEK: u8 = 131;
const STOP_AUDIO: u8 = 133;
/// Its status.
const DONE: u16 = 0x0100;
const FAILED: u16 = 0x8000;
const NOT_READY: u16 = 2;
const UNKNOWN_COMMAND: u16 = 3;
const SECTOR_NOT_FOUND: u16 = 8;

view!(Packet {
    0x01 unit: u8,
    0x02 command: u8,
    0x03 status: u16,
    /// Sectors are given as minute, second and frame.
    0x0D is_red_book: u8,
    0x0E buffer: FarPtr,
    0x12 count: u16,
    0x14 first: u32,
    0x18 is_raw: u8,
});

fn red_book(sector: u32) -> [u8; 4] {
    let frames = sector.saturating_add(LEAD_IN);
    [frames % 75, frames / 75 % 60, frames / (75 * 60), 0].map(|part| part as u8)
}

fn sector_at(red_book: u32) -> Option<u32> {
    let [frame, second, minute, _] = red_book.to_le_bytes().map(u32::from);
    ((minute * 60 + second) * 75 + frame).checked_sub(LEAD_IN)
}

/// The strategy entry keeps the request, and the interrupt entry gives it to function 1510h.
fn driver_code(drive: u8) -> (Vec<u8>, u16) {
    // MOV [CS:packet],BX; MOV [CS:packet+2],ES; RETF
    let strategy = [0x2E, 0x89, 0x1E, PACKET_AT, 0, 0x2E, 0x8C, 0x06, PACKET_AT + 2, 0, 0xCB];
    // PUSH AX, CX, BX and ES; LES BX,[CS:packet]; MOV CX,drive
    let enter = [0x50, 0x51, 0x53, 0x06, 0x2E, 0xC4, 0x1E, PACKET_AT, 0, 0xB9, drive, 0];
    // MOV AX,1510h; INT 2Fh; POP all four; RETF
    let call = [0xB8, 0x10, 0x15, 0xCD, 0x2F, 0x07, 0x5B, 0x59, 0x58, 0xCB];
    ([&strategy[..], &enter, &call].concat(), strategy.len() as u16)
}

impl Dos<'_> {
    /// Only a run that has a CD gives memory to its driver.
    pub(crate) fn install_cd_drivers(&mut self) -> DosResult<()> {
        for index in 0..self.kernel().files.cd_drives.len() {
            let segment = self.allocate_for(Mcb::SYSTEM, PARAGRAPHS)?;
            let (header, nul) = (DeviceHeader(FarPtr::new(segment, 0)), ListOfLists::THE.nul());
            let (drive, driver) = &mut self.kernel_mut().files.cd_drives[index];
            *driver = header.0;
            let (letter, (code, interrupt)) = (*drive + 1, driver_code(*drive));
            let name = format!("MSCD{:03} ", index + 1).into_bytes();
            self.set(header.attributes(), DeviceAttributes::from_bits_retain(ATTRIBUTES));
            self.set(header.strategy(), CODE_AT);
            self.set(header.interrupt(), CODE_AT + interrupt);
            self.set(header.name(), std::array::from_fn(|at| name[at]));
            self.write_bytes(header.0.plus(DRIVE_AT - 2), &[0, 0, letter, 1]);
            self.write_bytes(header.0.plus(CODE_AT), &code);
            self.set(header.next(), self.get(nul.next()));
            self.set(nul.next(), header.0);
        }
        Ok(())
    }

    pub(crate) fn has_mscdex(&self) -> bool {
        !self.kernel().files.cd_drives.is_empty()
    }

    pub(crate) fn cd_driver(&self, drive: u16) -> Option<FarPtr> {
        let mut drives = self.kernel().files.cd_drives.iter();
        drives.find(|(own, _)| u16::from(*own) == drive).map(|&(_, driver)| driver)
    }

    /// 1100h. MSCDEX answers a word on the caller's stack.
    pub(crate) fn mscdex_is_installed(&mut self) {
        const INTERRUPT_FRAME: u16 = 6;
        let word =
            Field::<u16>::at(FarPtr::new(self.regs.ss(), self.regs.sp()).plus(INTERRUPT_FRAME));
        if self.get(word) == 0xDADA {
            self.set(word, 0xADAD);
        }
        self.regs.set_al(0xFF);
    }

    /// 15xxh.
    pub(crate) fn mscdex(&mut self) -> DosResult<()> {
        let (drives, buffer) = (self.kernel().files.cd_drives.clone(), self.regs.es_bx());
        match self.regs.al() {
            0x00 => {
                self.regs.set_bx(drives.len() as u16);
                self.regs.set_cx(drives[0].0.into());
            }
            0x01 => {
                let unit = |(_, at): &(u8, FarPtr)| [&[0], &at.to_u32().to_le_bytes()[..]].concat();
                self.write_bytes(buffer, &drives.iter().flat_map(unit).collect::<Vec<_>>());
            }
            0x0B => {
                self.regs.set_ax(self.cd_driver(self.regs.cx()).map_or(0, |_| 0x5AD8));
                self.regs.set_bx(0xADAD);
            }
            0x0C => self.regs.set_bx(VERSION),
            0x0D => self.write_bytes(buffer, &drives.iter().map(|it| it.0).collect::<Vec<_>>()),
            function => {
                let error = match self.disc_function(function, buffer) {
                    Err(Flow::Error(error)) => Some(error),
                    Err(Flow::Critical(failure)) => Some(failure.error),
                    other => other.map(|()| None)?,
                };
                error.inspect(|error| self.regs.set_ax(error.code()));
                self.return_flag(Flag::Carry, error.is_some());
            }
        }
        Ok(())
    }

    fn descriptor(&mut self, drive: u8, index: u16) -> DosResult<Vec<u8>> {
        let (sector, mut bytes) =
            (FIRST_DESCRIPTOR + u32::from(index), vec![0; CD_SECTOR_SIZE.into()]);
        let read = self.on_drive(drive, false, |disc| Ok(disc.read_sectors(sector, &mut bytes)))?;
        Ok(read.map(|()| bytes).or(Err(DosError::NotReady))?)
    }

    fn disc_function(&mut self, function: u8, buffer: FarPtr) -> DosResult<()> {
        // Function 0Fh has its options in CH.
        let number = if function == 0x0F { self.regs.cl().into() } else { self.regs.cx() };
        let (driver, drive) = (self.cd_driver(number).ok_or(DosError::InvalidDrive)?, number as u8);
        match function {
            0x02..=0x04 => {
                let at = FILE_NAMES + usize::from(function - 2) * FILE_NAME_LENGTH;
                let descriptor = self.descriptor(drive, 0)?;
                self.write_text(buffer, descriptor[at..][..FILE_NAME_LENGTH].trim_ascii_end());
            }
            0x05 => {
                let descriptor = self.descriptor(drive, self.regs.dx())?;
                self.write_bytes(buffer, &descriptor);
                let kind = descriptor[if descriptor[1..6] == *b"CD001" { 0 } else { 8 }];
                self.regs.set_ax(if matches!(kind, 1 | 0xFF) { kind.into() } else { 0 });
            }
            0x08 => {
                let first = u32::from(self.regs.si()) << 16 | u32::from(self.regs.di());
                let read = self.move_sectors(drive, false, first, self.regs.dx(), buffer);
                read.or(Err(DosError::NotReady))?;
            }
            // The primary descriptor is the one in use.
            0x0E if self.regs.bx() == 0 => self.regs.set_dx(0x0100),
            0x0E if self.regs.bx() == 1 && self.regs.dx() == 0x0100 => {}
            0x0F if self.regs.ch() & 1 == 0 => {
                let given = self.read_path(buffer);
                let path = [&[b'A' + drive, b':'], super::split_drive(&given).1].concat();
                let names = self.resolve(&path, Naming::Short, Purpose::Use)?.location.names;
                let record = self.on_drive(drive, false, |disc| disc.cd_record(&names))?;
                self.write_bytes(FarPtr::new(self.regs.si(), self.regs.di()), &record);
                let is_iso = self.descriptor(drive, 0)?[1..6] == *b"CD001";
                self.regs.set_ax(is_iso.into());
            }
            0x10 => {
                let packet = Packet(buffer);
                let failure = self.cd_request(drive, driver, packet).err();
                self.set(packet.unit(), 0);
                self.set(packet.status(), DONE | failure.map_or(0, |code| FAILED | code));
            }
            _ => {
                log::warn!("unsupported MSCDEX function {function:02X}");
                return Err(DosError::InvalidFunction.into());
            }
        }
        Ok(())
    }

    fn cd_request(&mut self, drive: u8, driver: FarPtr, packet: Packet) -> Result<(), u16> {
        let buffer = self.get(packet.buffer());
        match self.get(packet.command()) {
            IOCTL_INPUT => {
                let answer = self.cd_inquiry(drive, driver, self.get(Field::at(buffer)))?;
                self.write_bytes(buffer.plus(1), &answer);
            }
            // Eject, lock, reset, set the volume and close the tray have nothing to move.
            IOCTL_OUTPUT if matches!(self.get(Field::<u8>::at(buffer)), 0..=3 | 5) => {}
            FLUSH | OPEN | CLOSE | PREFETCH | SEEK | STOP_AUDIO => {}
            READ_LONG if self.get(packet.is_raw()) == 0 => {
                let first = match (self.get(packet.first()), self.get(packet.is_red_book())) {
                    (sector, 0) => sector,
                    (time, _) => sector_at(time).ok_or(SECTOR_NOT_FOUND)?,
                };
                let read = self.move_sectors(drive, false, first, self.get(packet.count()), buffer);
                read.map_err(|error| match error {
                    FsError::SectorNotFound => SECTOR_NOT_FOUND,
                    _ => NOT_READY,
                })?;
            }
            command => {
                log::warn!("unsupported CD request {command}");
                return Err(UNKNOWN_COMMAND);
            }
        }
        Ok(())
    }

    /// What follows the code in the block of an IOCTL input request.
    fn cd_inquiry(&mut self, drive: u8, driver: FarPtr, code: u8) -> Result<Vec<u8>, u16> {
        /// The door is closed and unlocked, and Red Book addresses are taken.
        const STATUS: u32 = 0x0202;
        const DATA_TRACK: u8 = 0x40;
        let disc = self.world.drive(drive).ok_or(NOT_READY)?;
        let sectors = disc.volume().cd_sectors;
        Ok(match code {
            0 => driver.to_u32().to_le_bytes().into(),
            6 => STATUS.to_le_bytes().into(),
            7 => [&[0], &CD_SECTOR_SIZE.to_le_bytes()[..]].concat(),
            8 => sectors.to_le_bytes().into(),
            9 => vec![if disc.take_change_line() { 0xFF } else { 1 }],
            10 => [&[1, 1], &red_book(sectors)[..]].concat(),
            11 => [&[1], &red_book(0)[..], &[DATA_TRACK]].concat(),
            _ => {
                log::warn!("unsupported CD IOCTL input {code}");
                return Err(UNKNOWN_COMMAND);
            }
        })
    }
}
