//! Internal to rundos: XMS, EMS and the DPMI host. They are drivers, and plug into the kernel.

mod call;
mod dpmi;
mod ems;
mod long_tail;
mod needs;
mod pages;
mod pool;
mod xms;

use std::ops::Range;

use rundos_cpu::{Model, Registers};
use rundos_dos::tables::Psp;
use rundos_dos::{
    Config, Dos, DosResult, Exit, Extension, ExtensionState, Flow, Machine, StopReason,
};
use rundos_pc::{Event, Fault, frame_buffer_range};
use rundos_roms::dos::Stub;

use self::call::Call;
pub use self::dpmi::dpmi_notice_names;
pub use self::long_tail::{DjgppStub, LongTail};
use self::pool::Pool;

const KIB: u32 = 1024;

pub struct MemoryManagers;

#[derive(Clone)]
struct State {
    pool: Pool,
    xms: xms::Xms,
    ems: ems::Ems,
    dpmi: dpmi::Dpmi,
    refusal: Option<needs::Refusal>,
    has_told_of_starvation: bool,
}

impl ExtensionState for State {
    fn duplicate(&self) -> Box<dyn ExtensionState> {
        Box::new(self.clone())
    }

    fn paged_bytes(&self) -> usize {
        self.ems.paged_bytes()
    }
}

/// An 8086 has no address lines for extended memory.
fn has_xms(config: &Config) -> bool {
    config.services.memory.xms && config.cpu.model >= Model::I286
}

fn has_dpmi(config: &Config) -> bool {
    config.services.memory.dpmi && config.cpu.model >= Model::I386
}

/// The registers of the current process in protected mode, while real mode works for it.
pub fn protected_caller(machine: &Machine) -> Option<Registers> {
    machine.extension::<State>()?.dpmi.protected_caller(machine.current_psp().0)
}

/// The extended memory of the client that ran last, in order of allocation.
pub fn client_blocks(machine: &Machine) -> Vec<Range<u32>> {
    machine.extension().map_or(Vec::new(), |State { dpmi, pool, .. }| dpmi.client_blocks(pool))
}

/// The part of extended memory that is not given out in blocks. Under EMM386 the high memory area
/// and upper memory come out of it, and MEM reckons so.
const WITHHELD_KIB: u32 = 192;

impl Extension for MemoryManagers {
    fn new_state(&self, config: &Config) -> Box<dyn ExtensionState> {
        let kib = u32::from(config.services.memory.extended_mib) * KIB;
        let kib = kib.saturating_sub(WITHHELD_KIB);
        Box::new(State {
            pool: Pool::of_size(
                kib.saturating_mul(KIB),
                frame_buffer_range(config.services.memory.extended_mib),
            ),
            xms: xms::Xms::default(),
            ems: ems::Ems::default(),
            dpmi: dpmi::Dpmi::default(),
            refusal: None,
            has_told_of_starvation: false,
        })
    }

    fn rom(&self, config: &Config) -> Vec<u8> {
        if has_dpmi(config) { dpmi::rom() } else { Vec::new() }
    }

    fn install(&self, dos: &mut Dos) {
        let config = dos.config();
        let (xms, ems, dpmi) = (has_xms(config), config.services.memory.ems, has_dpmi(config));
        if xms {
            Call(dos).install_xms();
        }
        if ems {
            Call(dos).install_ems();
        }
        // Extenders that find true real mode switch modes themselves, host or no host.
        dos.machine.pc.cpu.set_virtual_8086(dpmi);
        if !xms && !dpmi && dos.config().cpu.model >= Model::I286 {
            dos.machine.pc.offer_extended_memory();
        }
    }

    fn trap(&self, dos: &mut Dos, trap: u16) -> DosResult<()> {
        match (Stub::from_trap(trap), dpmi::Stub::from_trap(trap)) {
            (Some(Stub::Ems), _) => return Call(dos).ems_call(),
            (Some(Stub::Xms), _) => {
                Call(dos).xms_call();
                Call(dos).explain_starvation();
            }
            (_, Some(stub)) if has_dpmi(dos.config()) => {
                Call(dos).as_host(|host| host.serve(stub))?;
                return Err(Flow::Leave);
            }
            _ => log::warn!("trap {trap:04X} belongs to no service"),
        }
        Ok(())
    }

    fn multiplex(&self, dos: &mut Dos) -> DosResult<bool> {
        let (has_host, cpu) = (has_dpmi(dos.config()), &dos.machine.pc.cpu);
        Ok(match dos.regs.ax() {
            dpmi::INSTALLATION_CHECK if has_host => {
                dpmi::describe_host(&mut dos.regs, cpu.model());
                true
            }
            dpmi::INSTALLATION_CHECK => {
                Call(dos).note_refusal(needs::Need::Dpmi);
                false
            }
            dpmi::VENDOR_CHECK => has_host && dpmi::describe_extension(&mut dos.regs, &cpu.memory),
            _ => Call(dos).xms_multiplex(),
        })
    }

    fn process_ended(&self, dos: &mut Dos, psp: Psp, exit: Exit) {
        Call(dos).explain_failure(psp, exit);
        Call(dos).as_host(|host| host.process_ended(psp, exit));
    }

    fn supervise(&self, dos: &mut Dos, event: &Event) -> Result<bool, StopReason> {
        match event {
            Event::Fault(Fault::ProtectedMode) => Call(dos).refuse_mode_switch(),
            _ => Call(dos).as_host(|host| host.supervise(event)),
        }
    }

    fn long_tail(&self, program: &[u8], tail: &[u8], segment: u16) -> Option<(Vec<u8>, Vec<u8>)> {
        let long = LongTail::new(program, tail)?;
        Some((long.block().to_vec(), long.tail(segment)))
    }
}
