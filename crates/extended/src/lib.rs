//! Internal to rundos: the memory managers. They are drivers, and plug into the kernel.

mod call;
mod ems;
mod long_tail;
mod pages;
mod xms;

use rundos_cpu::Model;
use rundos_dos::{Config, Dos, DosResult, Extension, ExtensionState};
use rundos_roms::dos::Stub;

use self::call::Call;
pub use self::long_tail::{DjgppStub, LongTail};

pub struct MemoryManagers;

#[derive(Clone, Default)]
struct State {
    xms: xms::Xms,
    ems: ems::Ems,
}

impl ExtensionState for State {
    fn duplicate(&self) -> Box<dyn ExtensionState> {
        Box::new(self.clone())
    }

    fn paged_bytes(&self) -> usize {
        self.xms.paged_bytes() + self.ems.paged_bytes()
    }
}

impl Extension for MemoryManagers {
    fn new_state(&self, _: &Config) -> Box<dyn ExtensionState> {
        Box::<State>::default()
    }

    fn install(&self, dos: &mut Dos) {
        let config = dos.config();
        let (services, model) = (config.services.memory.clone(), config.cpu.model);
        // An 8086 has no address lines for extended memory.
        if services.xms && model >= Model::I286 {
            Call(dos).install_xms();
        }
        if services.ems {
            Call(dos).install_ems();
        }
    }

    fn trap(&self, dos: &mut Dos, trap: u16) -> DosResult<()> {
        match Stub::from_trap(trap) {
            Some(Stub::Ems) => return Call(dos).ems_call(),
            Some(Stub::Xms) => Call(dos).xms_call(),
            _ => log::warn!("trap {trap:04X} belongs to no service"),
        }
        Ok(())
    }

    fn multiplex(&self, dos: &mut Dos) -> DosResult<bool> {
        Ok(Call(dos).xms_multiplex())
    }

    fn long_tail(&self, program: &[u8], tail: &[u8], segment: u16) -> Option<(Vec<u8>, Vec<u8>)> {
        let long = LongTail::new(program, tail)?;
        Some((long.block().to_vec(), long.tail(segment)))
    }
}
