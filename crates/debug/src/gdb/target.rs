//! What GDB may ask of a timeline.

use std::convert::Infallible;

use gdbstub::common::Signal;
use gdbstub::target::ext::base::BaseOps;
use gdbstub::target::ext::base::reverse_exec::{
    ReverseCont, ReverseContOps, ReverseStep, ReverseStepOps,
};
use gdbstub::target::ext::base::singlethread::{
    SingleThreadBase, SingleThreadResume, SingleThreadResumeOps, SingleThreadSingleStep,
    SingleThreadSingleStepOps,
};
use gdbstub::target::ext::breakpoints::{
    Breakpoints, BreakpointsOps, HwBreakpoint, HwBreakpointOps, HwWatchpoint, HwWatchpointOps,
    SwBreakpoint, SwBreakpointOps, WatchKind,
};
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps};
use gdbstub::target::{Target, TargetError, TargetResult};
use rundos_dos::Machine;

use super::arch::{RealMode, RegisterFile};
use crate::debugger::Debugger;
use crate::timeline::Trigger;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Motion {
    Continue,
    Step,
    ContinueBack,
    StepBack,
}

pub(super) struct Inferior<'w> {
    pub debugger: Debugger<'w>,
    /// What GDB asked for last.
    pub motion: Motion,
    /// The instruction count at which GDB was told of a fault. Going on from there is the end.
    pub signalled_at: Option<u64>,
}

fn watch(address: u32, length: u32, kind: WatchKind) -> Trigger {
    let range = address..address.saturating_add(length);
    Trigger::Watch { range, reads: kind != WatchKind::Write, writes: kind != WatchKind::Read }
}

impl Inferior<'_> {
    fn machine(&self) -> &Machine {
        &self.debugger.timeline.run.machine
    }

    fn modify(&mut self, change: impl FnOnce(&mut Machine)) -> TargetResult<(), Self> {
        self.debugger.timeline.modify(change).map_err(|reason| {
            self.debugger.timeline.run.boundary.outside.host().notice(reason);
            TargetError::NonFatal
        })
    }

    fn start(&mut self, motion: Motion) -> Result<(), Infallible> {
        self.motion = motion;
        Ok(())
    }

    fn add(&mut self, trigger: Trigger) -> TargetResult<bool, Self> {
        self.debugger.timeline.breakpoints.add_unlisted(trigger);
        Ok(true)
    }

    fn remove(&mut self, trigger: Trigger) -> TargetResult<bool, Self> {
        let list = &mut self.debugger.timeline.breakpoints.list;
        let found = list.iter().position(|own| own.trigger == trigger && !own.is_listed());
        Ok(found.map(|index| list.remove(index)).is_some())
    }
}

impl Target for Inferior<'_> {
    type Arch = RealMode;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, RealMode, Infallible> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadBase for Inferior<'_> {
    fn read_registers(&mut self, registers: &mut RegisterFile) -> TargetResult<(), Self> {
        *registers = RegisterFile::of(&self.machine().pc.cpu);
        Ok(())
    }

    fn write_registers(&mut self, registers: &RegisterFile) -> TargetResult<(), Self> {
        if *registers == RegisterFile::of(&self.machine().pc.cpu) {
            return Ok(());
        }
        self.modify(|machine| registers.apply(&mut machine.pc.cpu))
    }

    fn read_addrs(&mut self, start: u32, buffer: &mut [u8]) -> TargetResult<usize, Self> {
        let memory = self.machine().memory();
        let count = buffer.len().min(memory.bytes().len().saturating_sub(start as usize));
        memory.read(start, &mut buffer[..count]);
        if count == 0 && !buffer.is_empty() { Err(TargetError::NonFatal) } else { Ok(count) }
    }

    fn write_addrs(&mut self, start: u32, data: &[u8]) -> TargetResult<(), Self> {
        let is_there = |this: &Self| this.machine().memory().read_vec(start, data.len()) == data;
        if !is_there(self) {
            self.modify(|machine| machine.pc.cpu.memory.write(start, data))?;
        }
        if is_there(self) { Ok(()) } else { Err(TargetError::NonFatal) }
    }

    fn support_resume(&mut self) -> Option<SingleThreadResumeOps<'_, Self>> {
        Some(self)
    }
}

impl SingleThreadResume for Inferior<'_> {
    fn resume(&mut self, _signal: Option<Signal>) -> Result<(), Infallible> {
        self.start(Motion::Continue)
    }

    fn support_single_step(&mut self) -> Option<SingleThreadSingleStepOps<'_, Self>> {
        Some(self)
    }

    fn support_reverse_step(&mut self) -> Option<ReverseStepOps<'_, (), Self>> {
        Some(self)
    }

    fn support_reverse_cont(&mut self) -> Option<ReverseContOps<'_, (), Self>> {
        Some(self)
    }
}

impl SingleThreadSingleStep for Inferior<'_> {
    fn step(&mut self, _signal: Option<Signal>) -> Result<(), Infallible> {
        self.start(Motion::Step)
    }
}

impl ReverseStep<()> for Inferior<'_> {
    fn reverse_step(&mut self, _thread: ()) -> Result<(), Infallible> {
        self.start(Motion::StepBack)
    }
}

impl ReverseCont<()> for Inferior<'_> {
    fn reverse_cont(&mut self) -> Result<(), Infallible> {
        self.start(Motion::ContinueBack)
    }
}

impl Breakpoints for Inferior<'_> {
    fn support_sw_breakpoint(&mut self) -> Option<SwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_breakpoint(&mut self) -> Option<HwBreakpointOps<'_, Self>> {
        Some(self)
    }

    fn support_hw_watchpoint(&mut self) -> Option<HwWatchpointOps<'_, Self>> {
        Some(self)
    }
}

impl SwBreakpoint for Inferior<'_> {
    fn add_sw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.add(Trigger::Code(address))
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.remove(Trigger::Code(address))
    }
}

impl HwBreakpoint for Inferior<'_> {
    fn add_hw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.add(Trigger::Code(address))
    }

    fn remove_hw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.remove(Trigger::Code(address))
    }
}

impl HwWatchpoint for Inferior<'_> {
    fn add_hw_watchpoint(
        &mut self,
        at: u32,
        size: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.add(watch(at, size, kind))
    }

    fn remove_hw_watchpoint(
        &mut self,
        at: u32,
        size: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.remove(watch(at, size, kind))
    }
}

impl MonitorCmd for Inferior<'_> {
    fn handle_monitor_cmd(
        &mut self,
        line: &[u8],
        mut out: ConsoleOutput<'_>,
    ) -> Result<(), Infallible> {
        let line = String::from_utf8_lossy(line);
        let reply =
            self.debugger.execute(if line.trim().is_empty() { "help" } else { &line }, false);
        for line in reply.unwrap_or_else(|error| error + "\n").split_inclusive('\n') {
            out.write_raw(line.as_bytes());
            out.flush();
        }
        Ok(())
    }
}
