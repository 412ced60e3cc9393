//! The run loop: decides between blocks whether to stop, and which engine goes on.

use crate::cache::Cache;
use crate::memory::Overwrite;
use crate::{Bus, Cpu, DebugControl, Flag, Stop, interpreter};

/// Everything derived from guest code. It is made on first use and never cloned.
#[derive(Default)]
pub struct Engines(Option<Box<Code>>);

impl Clone for Engines {
    fn clone(&self) -> Self {
        Self(None)
    }
}

struct Code {
    cache: Cache,
    /// The settings under which the cached code was decoded.
    debug: DebugControl,
}

impl Code {
    fn new(cpu: &mut Cpu) -> Box<Self> {
        cpu.debug_changed = true;
        Box::new(Self { cache: Cache::new(), debug: DebugControl::default() })
    }

    fn clear(&mut self) {
        self.cache.clear();
    }

    #[cold]
    fn apply_debug_settings(&mut self, cpu: &mut Cpu) {
        cpu.debug_changed = false;
        if cpu.debug.stop_on_transfers != self.debug.stop_on_transfers {
            self.clear();
        }
        for &address in &cpu.debug.breakpoints {
            if !self.debug.breakpoints.contains(&address) {
                let range = address..address.saturating_add(1);
                cpu.memory.overwrites.push(Overwrite { range, patch: false });
            }
        }
        cpu.memory.set_watchpoints(&cpu.debug.watchpoints);
        self.debug.clone_from(&cpu.debug);
    }

    #[cold]
    fn forget_overwritten(&mut self, cpu: &mut Cpu) {
        for overwrite in cpu.memory.overwrites.drain(..) {
            self.cache.overwrite(overwrite, |_| {});
        }
    }

    #[inline]
    fn run(&mut self, cpu: &mut Cpu, bus: &mut dyn Bus, until: u64) -> Stop {
        loop {
            if let Some(stop) = cpu.stop.take().or_else(|| cpu.take_debug_stop()) {
                return stop;
            }
            if cpu.instructions >= until {
                return Stop::Budget;
            }
            if cpu.window_requested && cpu.accepts_interrupts() {
                return Stop::InterruptWindow;
            }
            if !cpu.memory.overwrites.is_empty() {
                self.forget_overwritten(cpu);
            }
            self.advance(cpu, bus, until);
        }
    }

    /// Runs at least one instruction, unless it finds a breakpoint.
    #[inline]
    fn advance(&mut self, cpu: &mut Cpu, bus: &mut dyn Bus, until: u64) {
        let at = cpu.regs.cs_ip();
        let stepping = cpu.must_step();
        let budget = if stepping { 1 } else { until - cpu.instructions };
        if let Some((cs, op)) = cpu.unfinished.take()
            && (cs, op.ip) == (at.segment, at.offset)
        {
            cpu.step(bus, &op, budget);
            return;
        }
        let Some(block) = self.cache.blocks.find(at).or_else(|| self.load(cpu)) else {
            return self.run_uncached(cpu, bus, budget);
        };
        let head = self.cache.blocks.slot(block);
        if stepping {
            cpu.step(bus, &head.op, 1);
            return;
        }
        head.cold.set(u16::MAX);
        interpreter::run(cpu, bus, &self.cache.blocks, block, until);
    }

    #[inline(never)]
    fn load(&mut self, cpu: &mut Cpu) -> Option<u32> {
        if self.cache.is_full() {
            self.clear();
        }
        self.cache.load(cpu)
    }

    #[inline(never)]
    fn run_uncached(&mut self, cpu: &mut Cpu, bus: &mut dyn Bus, budget: u64) {
        let linear = cpu.regs.cs_ip().linear();
        if cpu.debug.breakpoints.contains(&linear)
            && cpu.passing != Some((cpu.instructions, linear))
        {
            cpu.pass_breakpoint();
            cpu.stop = Some(Stop::Breakpoint);
        } else {
            let op = self.cache.decode_once(cpu);
            cpu.step(bus, &op, budget);
        }
    }
}

impl Cpu {
    /// Runs until the instruction count is exactly `until`, or something needs the machine.
    /// How a caller slices a run, and which engine it uses, makes no difference to the guest.
    pub fn run(&mut self, bus: &mut dyn Bus, until: u64) -> Stop {
        let adopted = std::mem::replace(&mut self.memory.adopted, true);
        let mut code = self.engines.0.take().filter(|_| adopted).unwrap_or_else(|| Code::new(self));
        if self.debug_changed {
            code.apply_debug_settings(self);
        }
        self.load_flags(self.regs.flags);
        let stop = code.run(self, bus, until);
        self.regs.flags = self.flags_word();
        self.engines.0 = Some(code);
        stop
    }

    /// Whether the run loop has to look at the state after each instruction.
    #[inline]
    fn must_step(&self) -> bool {
        self.regs.flag(Flag::Trap) || self.window_requested && self.regs.flag(Flag::Interrupt)
    }

    /// Whether a block must not go on without a turn of the run loop.
    #[inline]
    pub(crate) fn needs_attention(&self) -> bool {
        self.must_step()
            || self.stop.is_some()
            || self.unfinished.is_some()
            || self.memory.watch_hit.is_some()
            || !self.memory.overwrites.is_empty()
            || !self.unreported.is_empty()
    }
}
