//! Driver requests: as values for built-in devices, and as packets for guest code.

use std::ops::ControlFlow;

use rundos_cpu::FarPtr;

use super::Device;
use crate::error::attempt;
use crate::process::Remedy;
use crate::runtime::{Dos, Entry, Stack};
use crate::tables::{DeviceHeader, view};
use crate::{DosError, DosResult};

/// Bits of a packet's status. Its low byte is the error, if there is one.
const FAILED: u16 = 0x8000;
const BUSY: u16 = 0x0200;
const DONE: u16 = 0x0100;
/// More than the longest packet.
const PACKET_ROOM: u16 = 0x20;

/// The commands for character devices, by their codes in a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Init = 0,
    ReadControl = 3,
    Read = 4,
    Peek = 5,
    InputStatus = 6,
    FlushInput = 7,
    Write = 8,
    WriteVerified = 9,
    OutputStatus = 10,
    FlushOutput = 11,
    WriteControl = 12,
    Open = 13,
    Close = 14,
    WriteUntilBusy = 16,
    Generic = 19,
    Query = 25,
}

impl Command {
    fn from_code(code: u8) -> Option<Self> {
        use Command::*;
        let all = [
            ReadControl,
            Read,
            Peek,
            InputStatus,
            FlushInput,
            Write,
            WriteVerified,
            OutputStatus,
            FlushOutput,
            WriteControl,
            Open,
            Close,
            WriteUntilBusy,
            Generic,
            Query,
        ];
        all.into_iter().find(|&command| command as u8 == code)
    }

    fn packet_size(self) -> u8 {
        match self {
            Self::Init => 25,
            Self::Generic | Self::Query => 23,
            Self::Peek => 14,
            _ if self.transfers() => 22,
            _ => 13,
        }
    }

    fn transfers(self) -> bool {
        matches!(self, Self::Read | Self::ReadControl) || self.writes()
    }

    fn writes(self) -> bool {
        matches!(
            self,
            Self::Write | Self::WriteVerified | Self::WriteUntilBusy | Self::WriteControl
        )
    }
}

view!(Packet {
    0x00 size: u8,
    0x02 command: u8,
    0x03 status: u16,
    0x0D byte: u8,
    0x0E buffer: FarPtr,
    0x12 count: u16,
    /// Generic IOCTL.
    0x0D category: u8,
    0x0E function: u8,
    0x0F si: u16,
    0x11 di: u16,
    0x13 block: FarPtr,
    /// INIT.
    0x0E end: FarPtr,
    0x12 arguments: FarPtr,
});

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub command: Command,
    /// The data, the block of a generic request, or the arguments of INIT.
    pub buffer: FarPtr,
    pub count: u16,
    pub category: u8,
    pub function: u8,
}

impl Request {
    pub fn transfer(command: Command, buffer: FarPtr, count: u16) -> Self {
        Self { command, buffer, count, category: 0, function: 0 }
    }
}

impl From<Command> for Request {
    fn from(command: Command) -> Self {
        Self::transfer(command, FarPtr::default(), 0)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Reply {
    pub error: Option<DosError>,
    pub busy: bool,
    pub count: u16,
    /// What a peek saw.
    pub byte: u8,
    /// SI and DI as a loaded driver left them in a generic request.
    pub indexes: Option<(u16, u16)>,
    /// Where a driver ends after INIT.
    pub end: FarPtr,
}

impl Dos<'_> {
    /// The one way to a device.
    pub(crate) fn request(&mut self, header: DeviceHeader, request: Request) -> DosResult<Reply> {
        self.once(|dos| match dos.built_in(header) {
            Some(device) => dos.ask(device, request),
            None => dos.call_driver(header, request),
        })
    }

    /// As [`Self::request`], with a failure put to the INT 24h handler.
    pub(crate) fn request_or_fail(
        &mut self,
        header: DeviceHeader,
        request: Request,
    ) -> DosResult<Reply> {
        self.repeat((), |dos, ()| {
            let reply = dos.request(header, request)?;
            let Some(error) = reply.error else { return Ok(ControlFlow::Break(reply)) };
            match dos.critical_device_error(header, error, request.command.writes())? {
                Remedy::Retry => Ok(ControlFlow::Continue(())),
                Remedy::Ignore => {
                    Ok(ControlFlow::Break(Reply { count: request.count, ..Reply::default() }))
                }
                Remedy::Fail => Err(error.into()),
            }
        })
    }

    fn ask(&mut self, device: &dyn Device, request: Request) -> DosResult<Reply> {
        let reply = attempt(self.try_ask(device, request))?;
        Ok(reply.unwrap_or_else(|error| Reply { error: Some(error), ..Reply::default() }))
    }

    fn try_ask(&mut self, device: &dyn Device, request: Request) -> DosResult<Reply> {
        let Request { command, buffer, count, category, function } = request;
        let mut reply = Reply::default();
        match command {
            Command::Read | Command::ReadControl => {
                let bytes = match command {
                    Command::Read => device.read(self, count)?,
                    _ => device.read_control(self, count)?,
                };
                self.write_bytes(buffer, &bytes);
                reply.count = bytes.len() as u16;
            }
            Command::Peek | Command::InputStatus => {
                let next = device.peek(self)?;
                (reply.busy, reply.byte) = (next.is_none(), next.unwrap_or(0));
            }
            Command::Write
            | Command::WriteVerified
            | Command::WriteUntilBusy
            | Command::WriteControl => {
                // Guest code that runs during the write may reuse the buffer.
                let data = self.keep(|dos| dos.read_bytes(buffer, count))?;
                reply.count = match command {
                    Command::WriteControl => device.write_control(self, &data)?,
                    _ => device.write(self, &data)?,
                } as u16;
            }
            Command::FlushInput => device.flush_input(self),
            Command::OutputStatus => reply.busy = !device.can_write(self),
            Command::Generic | Command::Query => {
                let (own_category, functions) = device.generic_functions();
                // Category 0 is "unknown", and suits any device.
                if ![0, own_category].contains(&category) || !functions.contains(&function) {
                    log::warn!("unsupported generic IOCTL {category:02X}{function:02X}");
                    return Err(DosError::BadCommand.into());
                }
                if command == Command::Generic {
                    device.generic(self, function, buffer)?;
                }
            }
            Command::Init | Command::Open | Command::Close | Command::FlushOutput => {}
        }
        Ok(reply)
    }

    /// The packet goes on the stack, so that a driver may call DOS.
    fn call_driver(&mut self, header: DeviceHeader, request: Request) -> DosResult<Reply> {
        let stack = self.keep(|dos| dos.write_packet(request))?;
        let mut regs = self.regs;
        regs.set_es(stack.segment);
        regs.set_bx(stack.offset);
        regs.set_ds(header.0.segment);
        regs.set_si(header.0.offset);
        for entry in [header.strategy(), header.interrupt()] {
            let code = FarPtr::new(header.0.segment, self.get(entry));
            self.call_guest(Entry::Far(code), Stack::Kernel(stack), regs)?;
        }
        let packet = Packet(stack);
        let status = self.get(packet.status());
        let is_generic = request.command == Command::Generic;
        Ok(Reply {
            error: (status & FAILED != 0).then(|| DosError::from_driver(status as u8)),
            busy: status & BUSY != 0,
            count: self.get(packet.count()),
            byte: self.get(packet.byte()),
            indexes: is_generic.then(|| (self.get(packet.si()), self.get(packet.di()))),
            end: self.get(packet.end()),
        })
    }

    fn write_packet(&mut self, request: Request) -> FarPtr {
        let packet = Packet(self.kernel_stack().plus(PACKET_ROOM.wrapping_neg()));
        self.write_bytes(packet.0, &[0; PACKET_ROOM as usize]);
        self.set(packet.size(), request.command.packet_size());
        self.set(packet.command(), request.command as u8);
        match request.command {
            Command::Init => {
                // INIT is told where memory ends, in paragraphs, of which a KiB has 64.
                let memory_top = self.config().memory_kib * 64 - 1;
                self.set(packet.end(), FarPtr::new(memory_top, 0));
                self.set(packet.arguments(), request.buffer);
            }
            Command::Generic | Command::Query => {
                self.set(packet.category(), request.category);
                self.set(packet.function(), request.function);
                self.set(packet.si(), self.regs.si());
                self.set(packet.di(), self.regs.di());
                self.set(packet.block(), request.buffer);
            }
            _ => {
                self.set(packet.buffer(), request.buffer);
                self.set(packet.count(), request.count);
            }
        }
        packet.0
    }

    /// Serves a packet that a program has built itself.
    pub(super) fn answer_packet(&mut self, device: &dyn Device, at: FarPtr) -> DosResult<()> {
        let packet = Packet(at);
        let Some(command) = Command::from_code(self.get(packet.command())) else {
            log::warn!("unsupported driver command {}", self.get(packet.command()));
            self.set(packet.status(), FAILED | DONE | u16::from(DosError::BadCommand.to_driver()));
            return Ok(());
        };
        let buffer = if command.transfers() { packet.buffer() } else { packet.block() };
        let request = Request {
            category: self.get(packet.category()),
            function: self.get(packet.function()),
            ..Request::transfer(command, self.get(buffer), self.get(packet.count()))
        };
        let reply = self.ask(device, request)?;
        let failure = reply.error.map_or(0, |error| FAILED | u16::from(error.to_driver()));
        self.set(packet.status(), DONE | failure | if reply.busy { BUSY } else { 0 });
        if command == Command::Peek {
            self.set(packet.byte(), reply.byte);
        } else if command.transfers() {
            self.set(packet.count(), reply.count);
        }
        Ok(())
    }
}
