//! What the tools can see of a machine, whether it is live or replayed.

use rundos_cpu::{Cpu, Memory, Registers};
use rundos_dos::tables::{Psp, SftEntry, SystemMap};
use rundos_dos::{Location, Machine, OpenTarget};
use rundos_pc::{Screen, Stream};
use rundos_roms::CodePage;

/// What an entry of the system file table leads to, unless it is a device.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum OpenFile {
    File(Location),
    Stream(Stream),
}

pub trait Debuggee {
    fn cpu(&self) -> &Cpu;
    fn screen(&self) -> Screen<'_>;
    fn map(&self) -> SystemMap;
    fn code_page(&self) -> CodePage;
    fn open_file(&self, entry: SftEntry) -> Option<OpenFile>;
    /// The registers of a DPMI client that waits for real mode.
    fn protected_caller(&self) -> Option<Registers>;
    /// Where the extended memory of the DPMI client that ran last ends.
    fn client_end(&self) -> u32;

    fn memory(&self) -> &Memory {
        &self.cpu().memory
    }

    fn current_psp(&self) -> Psp {
        Psp(self.map().swap_area().psp().get(self.memory()))
    }

    fn root_psp(&self) -> Psp {
        self.map().root_psp()
    }

    /// The entry behind a handle of `psp`, if the handle is open.
    fn handle_entry(&self, psp: Psp, handle: u16) -> Option<SftEntry> {
        self.map().open_entry(self.memory(), psp.handle(self.memory(), handle)?.get(self.memory()))
    }
}

impl Debuggee for Machine {
    fn cpu(&self) -> &Cpu {
        &self.pc.cpu
    }

    fn screen(&self) -> Screen<'_> {
        self.pc.screen()
    }

    fn map(&self) -> SystemMap {
        self.system_map()
    }

    fn code_page(&self) -> CodePage {
        self.code_page()
    }

    fn open_file(&self, entry: SftEntry) -> Option<OpenFile> {
        match self.open_target(entry)? {
            OpenTarget::File(location, _) => Some(OpenFile::File(Location::clone(&location))),
            OpenTarget::Stream(stream) => Some(OpenFile::Stream(stream)),
            OpenTarget::Device(_) => None,
        }
    }

    fn protected_caller(&self) -> Option<Registers> {
        rundos_extended::protected_caller(self)
    }

    fn client_end(&self) -> u32 {
        rundos_extended::client_blocks(self).iter().map(|block| block.end).max().unwrap_or(0)
    }
}
