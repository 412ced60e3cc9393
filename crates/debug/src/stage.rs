//! The machine that the tools look at: the live one, or a replica that is in its past.

use rundos_cpu::{Cpu, Registers};
use rundos_dos::Machine;
use rundos_dos::tables::{SftEntry, SystemMap};
use rundos_pc::{PortAccess, Screen};
use rundos_roms::CodePage;

use crate::debuggee::{Debuggee, OpenFile};
use crate::recording::Replica;

/// It always has one of the two.
pub struct Stage {
    /// A replay has none. It waits in the present while there is a replica.
    pub(crate) live: Option<Box<Machine>>,
    pub(crate) replica: Option<Box<Replica>>,
}

macro_rules! either {
    ($stage:expr, $live:ident => $of_live:expr, $replica:ident => $of_replica:expr) => {
        match $stage {
            Stage { replica: Some($replica), .. } => $of_replica,
            Stage { live: Some($live), .. } => $of_live,
            _ => unreachable!("a stage is never empty"),
        }
    };
}

impl Stage {
    fn shown(&self) -> &dyn Debuggee {
        either!(self, live => &**live, replica => &**replica)
    }

    pub(crate) fn cpu_mut(&mut self) -> &mut Cpu {
        either!(self, live => &mut live.pc.cpu, replica => &mut replica.cpu)
    }

    /// While this is on, a run stops after each port instruction.
    pub(crate) fn log_ports(&mut self, on: bool) {
        let log = on.then(|| self.take_port_log());
        either!(self, live => live.pc.log_ports(on), replica => replica.screen.port_log = log)
    }

    pub(crate) fn take_port_log(&mut self) -> Vec<PortAccess> {
        either!(self, live => live.pc.take_port_log(), replica => {
            replica.screen.port_log.as_mut().map(std::mem::take).unwrap_or_default()
        })
    }
}

impl Debuggee for Stage {
    #[inline]
    fn cpu(&self) -> &Cpu {
        either!(self, live => &live.pc.cpu, replica => &replica.cpu)
    }

    fn screen(&self) -> Screen<'_> {
        self.shown().screen()
    }

    fn map(&self) -> SystemMap {
        self.shown().map()
    }

    fn code_page(&self) -> CodePage {
        self.shown().code_page()
    }

    fn open_file(&self, entry: SftEntry) -> Option<OpenFile> {
        self.shown().open_file(entry)
    }

    fn protected_caller(&self) -> Option<Registers> {
        self.shown().protected_caller()
    }

    fn client_end(&self) -> u32 {
        self.shown().client_end()
    }
}
