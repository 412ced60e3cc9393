//! The run loop: decides between blocks whether to stop, and which engine goes on.

use std::io;

use crate::cache::{BlockId, Cache};
use crate::memory::Overwrite;
use crate::segments::UNKNOWN_SPACE;
use crate::translator::Translator;
use crate::{Bus, Cpu, DebugControl, Engine, Exception, Flag, Stop, Supervisor, interpreter};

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
    /// Made when the first block gets hot.
    translator: Option<Translator>,
    may_translate: bool,
    /// The settings under which the cached code was decoded.
    debug: DebugControl,
}

impl Code {
    fn new(cpu: &mut Cpu) -> Box<Self> {
        cpu.debug_changed = true;
        cpu.memory.remapped = true;
        cpu.forget_space();
        let may_translate = cpu.config.engine == Engine::Translator;
        Box::new(Self {
            cache: Cache::new(),
            translator: None,
            may_translate,
            debug: DebugControl::default(),
        })
    }

    fn clear(&mut self, cpu: &mut Cpu) {
        cpu.forget_space();
        self.cache.clear();
        if let Some(translator) = &mut self.translator {
            translator.clear();
        }
    }

    #[cold]
    fn apply_debug_settings(&mut self, cpu: &mut Cpu) {
        cpu.debug_changed = false;
        if cpu.debug.stop_on_transfers != self.debug.stop_on_transfers {
            self.clear(cpu);
        }
        cpu.debug.breakpoints.sort_unstable();
        for &address in &cpu.debug.breakpoints {
            if !self.debug.breaks_at(address) {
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
            self.cache.overwrite(overwrite, cpu.instructions);
            if let Some(translator) = &mut self.translator {
                translator.drop_blocks(&self.cache.blocks, &self.cache.dropped);
            }
        }
        if let Some(translator) = &mut self.translator
            && let Err(error) = translator.unlink_dropped(&self.cache.blocks, cpu.tuning.warm_up)
        {
            self.stop_translating(&error);
        }
    }

    #[cold]
    fn follow_remapping(&mut self, cpu: &mut Cpu) {
        cpu.memory.remapped = false;
        cpu.measure_segments();
        if let Some(translator) = &mut self.translator {
            translator.forget_selectors();
        }
    }

    #[inline(never)]
    fn enter_space(&mut self, cpu: &mut Cpu) {
        if self.cache.is_full() {
            self.clear(cpu);
        }
        self.cache.enter_space(cpu);
    }

    #[inline]
    fn run(&mut self, cpu: &mut Cpu, bus: &mut dyn Bus, until: u64) -> Stop {
        loop {
            if let Some(stop) = cpu.stop.take().or_else(|| cpu.take_debug_stop()) {
                return stop;
            }
            if let Some(address) = cpu.memory.tripped.take()
                && cpu.instructions > cpu.markers_from
            {
                return Stop::Tripwire(address);
            }
            if cpu.instructions >= until {
                return Stop::Budget;
            }
            if cpu.window_requested && cpu.accepts_interrupts() {
                return Stop::InterruptWindow;
            }
            if cpu.memory.remapped {
                self.follow_remapping(cpu);
            }
            if cpu.space == UNKNOWN_SPACE {
                self.enter_space(cpu);
            }
            if !cpu.memory.overwrites.is_empty() {
                self.forget_overwritten(cpu);
            }
            if cpu.trail.wants_steps() {
                cpu.step_on_trail(bus);
            } else {
                self.advance(cpu, bus, until);
            }
        }
    }

    /// Runs at least one instruction, unless it finds a breakpoint.
    #[inline]
    fn advance(&mut self, cpu: &mut Cpu, bus: &mut dyn Bus, until: u64) {
        let at = cpu.code_address(cpu.regs.eip);
        let stepping = cpu.must_step();
        let budget = if stepping { 1 } else { until - cpu.instructions };
        if let Some((cs, op)) = cpu.unfinished.take()
            && (cs, op.ip) == (cpu.regs.cs(), at.ip)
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
        let slot = match head.cold.get() {
            0 => self.run_hot(cpu, bus, block, until),
            cold => {
                head.cold.set(cold - 1);
                Some(block)
            }
        };
        if let Some(slot) = slot {
            interpreter::run(cpu, bus, &self.cache.blocks, slot, until);
        }
    }

    /// Gives the slot at which the interpreter has to go on, if it has to.
    #[inline]
    fn run_hot(
        &mut self,
        cpu: &mut Cpu,
        bus: &mut dyn Bus,
        block: BlockId,
        until: u64,
    ) -> Option<u32> {
        if self.may_translate && self.translator.is_none() {
            if cpu.instructions < cpu.tuning.head_start {
                self.cache.blocks.slot(block).cold.set(cpu.tuning.warm_up);
                return Some(block);
            }
            match Translator::new() {
                Ok(translator) => self.translator = Some(translator),
                Err(error) => self.stop_translating(&error),
            }
        }
        let Some(translator) = &mut self.translator else {
            self.cache.blocks.slot(block).cold.set(u16::MAX);
            return Some(block);
        };
        if translator.is_full() {
            self.clear(cpu);
            return None;
        }
        translator.run(cpu, bus, &mut self.cache, block, until).unwrap_or_else(|error| {
            self.stop_translating(&error);
            None
        })
    }

    #[cold]
    fn stop_translating(&mut self, error: &io::Error) {
        ::log::info!("this host cannot run translated code, so interpreting: {error}");
        (self.translator, self.may_translate) = (None, false);
    }

    #[inline(never)]
    fn load(&mut self, cpu: &mut Cpu) -> Option<BlockId> {
        if self.cache.is_full() {
            self.clear(cpu);
            if cpu.protected {
                self.cache.enter_space(cpu);
            }
        }
        self.cache.load(cpu)
    }

    #[inline(never)]
    fn run_uncached(&mut self, cpu: &mut Cpu, bus: &mut dyn Bus, budget: u64) {
        let linear = cpu.code_address(cpu.regs.eip).linear;
        if cpu.instructions >= cpu.markers_from
            && cpu.markers.contains(&linear)
            && cpu.marker_met.replace(cpu.instructions) != Some(cpu.instructions)
        {
            cpu.stop = Some(Stop::Marker);
        } else if cpu.debug.breaks_at(linear) && cpu.passing != Some((cpu.instructions, linear)) {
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
        if self.memory.log.is_some() {
            return self.run_logged(bus, until);
        }
        self.memory.thaw();
        let adopted = std::mem::replace(&mut self.memory.adopted, true);
        let mut code = self.engines.0.take().filter(|_| adopted).unwrap_or_else(|| Code::new(self));
        if self.debug_changed {
            code.apply_debug_settings(self);
        }
        if self.is_sanitized() {
            if std::mem::take(&mut self.sanitizing.is_stale) {
                code.clear(self);
            }
            self.resume_sanitizer();
        }
        self.load_flags(self.regs.flags);
        self.load_high_flags(self.regs.high_flags);
        let stop = match self.adopt_segments() {
            Ok(()) => code.run(self, bus, until),
            Err(exception) => self.fail_to_start(exception, until),
        };
        self.reclaim_fpu();
        self.stop = self.next_stop.take();
        self.regs.flags = self.flags_word();
        self.engines.0 = Some(code);
        stop
    }

    /// CS or SS cannot be loaded. That counts as an instruction, so that a supervisor that tries
    /// again and again still meets the end of its budget.
    #[cold]
    fn fail_to_start(&mut self, exception: Exception, until: u64) -> Stop {
        self.stop.take().unwrap_or_else(|| {
            if self.instructions >= until {
                return Stop::Budget;
            }
            self.instructions += 1;
            self.last_exception = Some((exception.vector, self.regs.cs_eip()));
            Stop::Supervisor(Supervisor::Exception(exception))
        })
    }

    /// For an access to a segment between runs.
    pub(crate) fn prepare_memory(&mut self) {
        self.memory.thaw();
        if self.memory.remapped {
            self.measure_segments();
        }
    }

    fn forget_space(&mut self) {
        if self.protected {
            self.space = UNKNOWN_SPACE;
        }
    }

    /// Whether the run loop has to look at the state after each instruction.
    #[inline]
    fn must_step(&self) -> bool {
        self.regs.flag(Flag::Trap)
            || self.is_armed
            || self.window_requested && self.regs.flag(Flag::Interrupt)
    }

    /// Whether a block must not go on without a turn of the run loop.
    #[inline]
    pub(crate) fn needs_attention(&self) -> bool {
        self.must_step()
            || self.stop.is_some()
            || self.space == UNKNOWN_SPACE
            || self.memory.remapped
            || self.unfinished.is_some()
            || self.memory.watch_hit.is_some()
            || self.memory.tripped.is_some()
            || !self.memory.overwrites.is_empty()
            || !self.unreported.is_empty()
    }
}
