//! The printer ports.

use super::{Device, Wires};
use crate::{Host, PcConfig, Stream, StreamError};

pub const PRINTER_BASES: [u16; 3] = [0x378, 0x278, 0x3BC];

#[derive(Clone, Default)]
pub struct Printer {
    data: u8,
    control: u8,
    /// Whether the last write did not get through.
    pub failed: bool,
    has_hinted: bool,
}

impl Printer {
    pub fn write(
        &mut self,
        port: u8,
        data: &[u8],
        host: &mut dyn Host,
    ) -> Result<usize, StreamError> {
        let result = host.write(Stream::Printer(port), data);
        self.failed = result != Ok(data.len());
        if result == Err(StreamError::Unattached) && !std::mem::replace(&mut self.has_hinted, true)
        {
            let name = format!("LPT{}", port + 1);
            host.notice(&format!(
                "{name} has no printer; to print to a file, add --port-out {name}=FILE"
            ));
        }
        result
    }

    /// The status register, whose busy, acknowledge and error lines are active low.
    pub fn status(&self) -> u8 {
        if self.failed { 0xE7 } else { 0xDF }
    }
}

pub type Printers = [Printer; 3];

fn unit(port: u16) -> Option<usize> {
    PRINTER_BASES.iter().position(|&base| (base..base + 3).contains(&port))
}

impl Device for Printers {
    fn power_on(_: &PcConfig) -> Self {
        Self::default()
    }

    fn decodes(port: u16) -> bool {
        unit(port).is_some()
    }

    fn read(&mut self, port: u16, _: &mut Wires) -> u8 {
        let printer = &self[unit(port).unwrap_or_default()];
        [printer.data, printer.status(), printer.control | 0xE0][usize::from(port & 3)]
    }

    fn write(&mut self, port: u16, value: u8, wires: &mut Wires) {
        let unit = unit(port).unwrap_or_default();
        let printer = &mut self[unit];
        match port & 3 {
            0 => printer.data = value,
            2 => {
                let strobes = value & !printer.control & 1 != 0;
                printer.control = value;
                if strobes {
                    // The status register reports a failure.
                    printer.write(unit as u8, &[printer.data], wires.host).ok();
                }
            }
            _ => {}
        }
    }
}
