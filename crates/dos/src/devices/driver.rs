//! Loading character device drivers, as CONFIG.SYS would.

use rundos_cpu::FarPtr;

use super::{Command, Request};
use crate::process::Image;
use crate::runtime::Dos;
use crate::tables::{DeviceAttributes, DeviceHeader, END_OF_CHAIN, ListOfLists, Mcb};
use crate::{DosResult, Driver, Flow, StopReason};

const HEADER_PARAGRAPHS: u32 = 2;
/// No real file holds this many drivers, so its headers must form a ring.
const MAX_DRIVERS_IN_FILE: usize = 32;

fn refusal(driver: &Driver, cause: impl ToString) -> Flow {
    StopReason::Driver { name: driver.name.clone(), cause: cause.to_string() }.into()
}

impl Dos<'_> {
    pub(crate) fn load_driver(&mut self, driver: &Driver) -> DosResult<()> {
        let (segment, arguments, headers) = self.once(|dos| dos.place_driver(driver))?;
        let mut end = FarPtr::new(segment, 0).linear();
        for header in headers {
            let reply = self.request(header, Request::transfer(Command::Init, arguments, 0))?;
            // A driver that cannot work says so by keeping none of its memory.
            if reply.error.is_some() || reply.end.linear() <= header.0.linear() {
                return Err(refusal(driver, "it refused to install"));
            }
            end = reply.end.linear();
            self.keep(|dos| dos.link_driver(header))?;
        }
        let paragraphs = u16::try_from(end.div_ceil(16) - u32::from(segment)).unwrap_or(u16::MAX);
        self.resize(segment, paragraphs)
            .or(Err(refusal(driver, "it wants more memory than there is")))?;
        self.set(Mcb::of_block(segment).owner(), Mcb::SYSTEM);
        Ok(())
    }

    /// Gives the file all free memory for INIT, with its arguments at the top.
    fn place_driver(&mut self, driver: &Driver) -> DosResult<(u16, FarPtr, Vec<DeviceHeader>)> {
        let image = Image::new(driver.image.clone()).map_err(|problem| refusal(driver, problem))?;
        if image.paragraphs() < HEADER_PARAGRAPHS {
            return Err(refusal(driver, "the file is too short to be a driver"));
        }
        let line = [&driver.line[..], b"\r\n\0"].concat();
        let line_paragraphs = line.len().div_ceil(16) as u32;
        let size = self.largest_free_block(0)?;
        if image.paragraphs() + line_paragraphs > size.into() {
            return Err(refusal(driver, "it does not fit in memory"));
        }
        let segment = self.allocate_for(Mcb::SYSTEM, size)?;
        image.place(self.memory_mut(), segment, segment);
        let arguments = FarPtr::new(segment + size - line_paragraphs as u16, 0);
        self.write_bytes(arguments, &line);

        let mut headers = Vec::new();
        let mut offset = 0;
        while offset != END_OF_CHAIN.offset {
            let header = DeviceHeader(FarPtr::new(segment, offset));
            let places = [offset, self.get(header.strategy()), self.get(header.interrupt())];
            let outside = places.iter().any(|&at| u32::from(at) / 16 >= image.paragraphs());
            if outside || headers.len() == MAX_DRIVERS_IN_FILE {
                return Err(refusal(driver, "the file does not start with a device header"));
            }
            if !self.get(header.attributes()).contains(DeviceAttributes::CHARACTER) {
                return Err(refusal(
                    driver,
                    "it is a block driver; mount a disk with --drive instead",
                ));
            }
            headers.push(header);
            offset = self.get(header.next()).offset;
        }
        self.set(Mcb::of_block(segment).name(), self.get(headers[0].name()));
        Ok((segment, arguments, headers))
    }

    /// New drivers go in after NUL, so that they hide older ones of the same name.
    fn link_driver(&mut self, header: DeviceHeader) {
        let list = ListOfLists::THE;
        self.set(header.next(), self.get(list.nul().next()));
        self.set(list.nul().next(), header.0);
        let (attributes, name) = (self.get(header.attributes()), self.get(header.name()));
        if attributes.contains(DeviceAttributes::CONSOLE_INPUT) || name == *b"CON     " {
            self.set(list.console(), header.0);
        }
        if attributes.contains(DeviceAttributes::CLOCK) || name == *b"CLOCK$  " {
            self.set(list.clock(), header.0);
        }
    }
}
