//! The whole computer as a value, and the loop that runs it.

use rundos_cpu::{Cpu, Memory, Stop};
use rundos_pc::{DOS_ROM_OFFSET, Event, Pc, PcConfig};
use rundos_roms::dos::Stub;

use super::extension::EXTENSION_ROM;
use super::state::Kernel;
use super::{Dos, NoObserver, Observer, Plugins, World, traps};
use crate::calls::CallSite;
use crate::tables::{Psp, SwapArea};
use crate::{Config, StopReason, files, layout};

/// How a process ended, numbered as function 4Dh reports it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitKind {
    Normal = 0,
    CtrlC = 1,
    CriticalError = 2,
    Resident = 3,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    pub code: u8,
    pub kind: ExitKind,
}

/// Why [`Machine::run`] returned.
#[derive(Clone, Debug)]
pub enum Outcome {
    /// The instruction count reached `until`.
    Budget,
    /// The observer asked for it.
    Paused,
    /// A breakpoint or watchpoint.
    Debug(Stop),
    Exited(Exit),
    Stopped(StopReason),
}

#[derive(Clone)]
pub struct Machine {
    pub pc: Pc,
    pub(crate) kernel: Kernel,
}

impl Machine {
    pub fn new(config: &Config, plugins: Plugins, world: &mut dyn World) -> Self {
        Self::around(Cpu::new(config.cpu), config, plugins, world)
    }

    /// The same with a new processor that the caller has made.
    pub fn around(cpu: Cpu, config: &Config, plugins: Plugins, world: &mut dyn World) -> Self {
        let volumes: Vec<_> = (0..layout::DRIVES)
            .filter_map(|drive| Some((drive, world.drive(drive)?.volume())))
            .collect();
        let files = files::State::new(&volumes);
        let pc_config = PcConfig {
            extended_mib: config.services.memory.extended_mib,
            cpu: config.cpu,
            memory_kib: config.memory_kib,
            code_page: config.code_page,
            start: config.start,
            counted_clock: config.counted_clock,
            mips: config.mips,
            floppies: files.floppy_count(),
            hard_disks: files.hard_disk_count(),
            has_sound_cards: !config.services.no_sound,
        };
        let (mut rom, stubs) = (rundos_roms::dos::image(), plugins.extension.rom(config));
        if !stubs.is_empty() {
            rom.resize((EXTENSION_ROM.offset - DOS_ROM_OFFSET).into(), 0);
            rom.extend(stubs);
        }
        let mut machine = Self {
            pc: Pc::around(cpu, &pc_config, &rom),
            kernel: Kernel::new(config, plugins, files),
        };
        Dos::new(&mut machine, world, &mut NoObserver).install(&volumes);
        machine
    }

    /// Runs until the instruction count is `until`, or something happens.
    pub fn run(
        &mut self,
        world: &mut dyn World,
        observer: &mut dyn Observer,
        until: u64,
    ) -> Outcome {
        loop {
            if let Some(exit) = self.kernel.exit {
                return Outcome::Exited(exit);
            }
            match self.pc.run(world.host(), until) {
                Event::Budget => return Outcome::Budget,
                Event::Slice => {
                    self.flush_drives(world);
                    observer.time_passed();
                }
                Event::Trap(trap) => {
                    for _ in 0..self.pc.take_disk_changes() {
                        Dos::new(self, world, observer).change_disks();
                    }
                    self.announce(trap, observer);
                    if let Err(reason) = self.serve(trap, world, observer) {
                        return Outcome::Stopped(reason);
                    }
                }
                event => {
                    if let Some(outcome) = self.supervise(event, world, observer) {
                        return outcome;
                    }
                }
            }
            if observer.take_pause(self) {
                return Outcome::Paused;
            }
        }
    }

    /// Offers an event to the extension. `None` if the run goes on.
    fn supervise(
        &mut self,
        event: Event,
        world: &mut dyn World,
        observer: &mut dyn Observer,
    ) -> Option<Outcome> {
        let extension = self.kernel.plugins.extension;
        match (extension.supervise(&mut Dos::new(self, world, observer), &event), event) {
            (Err(reason), _) => Some(Outcome::Stopped(reason)),
            (Ok(false), Event::Cpu(stop)) => Some(Outcome::Debug(stop)),
            (Ok(false), Event::Fault(fault)) => Some(Outcome::Stopped(StopReason::Fault(fault))),
            _ => None,
        }
    }

    /// Puts all that the guest wrote on the host. Call it however the run ended.
    pub fn shut_down(&mut self, world: &mut dyn World) {
        Dos::new(self, world, &mut NoObserver).close_all_files();
        self.flush_drives(world);
    }

    /// A copy that serves the INT 21h call in progress from its start.
    pub(crate) fn fork(&self, registers: rundos_cpu::Registers) -> Self {
        let mut copy = self.clone();
        copy.pc.cpu.regs = registers;
        copy.pc.cpu.regs.set_cs_ip(layout::stub(Stub::Dos));
        copy
    }

    pub fn memory(&self) -> &Memory {
        &self.pc.cpu.memory
    }

    pub fn config(&self) -> &Config {
        &self.kernel.config
    }

    pub fn current_psp(&self) -> Psp {
        Psp(SwapArea::THE.psp().get(self.memory()))
    }

    /// The ancestor of every process. It holds the master environment.
    pub fn root_psp(&self) -> Psp {
        Psp(layout::ROOT_PSP)
    }

    /// This machine's share of the extended and expanded memory that it and its clones hold.
    pub fn paged_bytes(&self) -> usize {
        self.kernel.extension.paged_bytes()
    }

    fn announce(&self, trap: u16, observer: &mut dyn Observer) {
        if Stub::from_trap(trap) == Some(Stub::Dos) {
            observer.call_entered(self, &CallSite::new(self, &self.pc.cpu.regs));
        } else if let Some(vector) = u8::try_from(trap).ok().or_else(|| traps::vector_of(trap)) {
            observer.interrupt_entered(self, vector);
        }
    }

    fn serve(
        &mut self,
        trap: u16,
        world: &mut dyn World,
        observer: &mut dyn Observer,
    ) -> Result<(), StopReason> {
        if let Ok(vector) = u8::try_from(trap) {
            self.pc.bios_trap(trap, world.host()).map_err(StopReason::Fault)?;
            observer.interrupt_finished(self, vector);
        } else {
            Dos::new(self, world, observer).serve(trap)?;
        }
        Ok(())
    }

    fn flush_drives(&self, world: &mut dyn World) {
        for &number in self.mounted_drives() {
            let Some(drive) = world.drive(number) else { continue };
            if let Err(error) = drive.flush() {
                log::warn!("flushing drive {number}: {error}");
            }
            for notice in drive.take_notices() {
                world.host().notice(&notice);
            }
        }
    }
}
