//! PRN and LPT1 to LPT3. They share the ports of INT 17h.

use rundos_cpu::FarPtr;
use rundos_roms::CodePage;

use super::Device;
use super::page_switching::{END_PREPARING, LIST, Pages, QUERY, SELECT, START_PREPARING};
use crate::runtime::Dos;
use crate::tables::Field;
use crate::{DosError, DosResult};

/// Function 440Ch's category for a printer, in CH, and its own two functions, in CL.
const CATEGORY: u8 = 5;
const SET_RETRIES: u8 = 0x45;
const GET_RETRIES: u8 = 0x65;

#[derive(Clone, Copy)]
pub struct State {
    retries: u16,
    pages: Pages,
}

impl Default for State {
    fn default() -> Self {
        Self { retries: 80, pages: Pages::new(CodePage::Us437) }
    }
}

pub struct Printer(pub u8);

impl Device for Printer {
    fn write(&self, dos: &mut Dos, data: &[u8]) -> DosResult<usize> {
        let written = dos.machine.pc.printer_write(self.0, data, dos.world.host());
        Ok(written.or(Err(DosError::NotReady))?)
    }

    fn generic_functions(&self) -> (u8, &'static [u8]) {
        (CATEGORY, &[SET_RETRIES, GET_RETRIES, SELECT, START_PREPARING, END_PREPARING, QUERY, LIST])
    }

    fn generic(&self, dos: &mut Dos, function: u8, block: FarPtr) -> DosResult<()> {
        let state = &mut dos.machine.kernel.devices.printers[usize::from(self.0)];
        let memory = &mut dos.machine.pc.cpu.memory;
        match function {
            SET_RETRIES => state.retries = Field::at(block).get(memory),
            GET_RETRIES => Field::at(block).set(memory, state.retries),
            _ => state.pages.serve(memory, function, block)?,
        }
        Ok(())
    }
}
