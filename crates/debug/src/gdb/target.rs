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
use gdbstub::target::ext::exec_file::ExecFileOps;
use gdbstub::target::ext::host_io::HostIoOps;
use gdbstub::target::ext::monitor_cmd::{ConsoleOutput, MonitorCmd, MonitorCmdOps};
use gdbstub::target::ext::target_description_xml_override::{
    TargetDescriptionXmlOverride, TargetDescriptionXmlOverrideOps,
};
use gdbstub::target::{Target, TargetError, TargetResult};

use super::arch::{RegisterFile, X86, description};
use super::executable::copy_part;
use super::inferior::Inferior;
use super::motion::Motion;
use crate::timeline::Trigger;

impl Target for Inferior<'_> {
    type Arch = X86;
    type Error = Infallible;

    fn base_ops(&mut self) -> BaseOps<'_, X86, Infallible> {
        BaseOps::SingleThread(self)
    }

    fn support_breakpoints(&mut self) -> Option<BreakpointsOps<'_, Self>> {
        Some(self)
    }

    fn support_monitor_cmd(&mut self) -> Option<MonitorCmdOps<'_, Self>> {
        Some(self)
    }

    fn support_exec_file(&mut self) -> Option<ExecFileOps<'_, Self>> {
        Some(self)
    }

    fn support_host_io(&mut self) -> Option<HostIoOps<'_, Self>> {
        Some(self)
    }

    fn support_target_description_xml_override(
        &mut self,
    ) -> Option<TargetDescriptionXmlOverrideOps<'_, Self>> {
        Some(self)
    }
}

impl TargetDescriptionXmlOverride for Inferior<'_> {
    fn target_description_xml(
        &self,
        _name: &[u8],
        offset: u64,
        length: usize,
        buffer: &mut [u8],
    ) -> TargetResult<usize, Self> {
        Ok(copy_part(description(self.executable.is_32_bit).as_bytes(), offset, length, buffer))
    }
}

impl SingleThreadBase for Inferior<'_> {
    fn read_registers(&mut self, registers: &mut RegisterFile) -> TargetResult<(), Self> {
        *registers = RegisterFile::of(self);
        Ok(())
    }

    fn write_registers(&mut self, registers: &RegisterFile) -> TargetResult<(), Self> {
        registers.apply(self).ok_or(TargetError::NonFatal)
    }

    fn read_addrs(&mut self, start: u32, buffer: &mut [u8]) -> TargetResult<usize, Self> {
        let bytes = self.read(start, buffer.len()).filter(|it| !it.is_empty() || buffer.is_empty());
        Ok(copy_part(&bytes.ok_or(TargetError::NonFatal)?, 0, usize::MAX, buffer))
    }

    fn write_addrs(&mut self, start: u32, data: &[u8]) -> TargetResult<(), Self> {
        self.write(start, data).ok_or(TargetError::NonFatal)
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
        self.add(address, self.space.breakpoint(self.run(), address))
    }

    fn remove_sw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.remove(address, None)
    }
}

impl HwBreakpoint for Inferior<'_> {
    fn add_hw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.add(address, self.space.breakpoint(self.run(), address))
    }

    fn remove_hw_breakpoint(&mut self, address: u32, _kind: usize) -> TargetResult<bool, Self> {
        self.remove(address, None)
    }
}

impl HwWatchpoint for Inferior<'_> {
    fn add_hw_watchpoint(
        &mut self,
        at: u32,
        size: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        let (reads, writes) = (kind != WatchKind::Write, kind != WatchKind::Read);
        let range = self
            .extent(at, size as usize)
            .map(|(start, size)| start..start.saturating_add(size as u32));
        self.add(at, range.map(|range| Trigger::Watch { range, reads, writes }))
    }

    fn remove_hw_watchpoint(
        &mut self,
        at: u32,
        _size: u32,
        kind: WatchKind,
    ) -> TargetResult<bool, Self> {
        self.remove(at, Some(kind))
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
        // The command may have followed the calls that the view lacks.
        if self.is_partial {
            self.seen = None;
        }
        self.look(&mut || false);
        Ok(())
    }
}
