//! The run loop: decides between blocks whether to stop, and which engine goes on.

use std::io;

use crate::cache::{BlockId, Cache};
use crate::memory::Overwrite;
use crate::translator::Translator;
use crate::{Bus, Cpu, DebugControl, Engine, Flag, Stop, interpreter};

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
        let may_translate = cpu.config.engine == Engine::Translator;
        Box::new(Self {
            cache: Cache::new(),
            translator: None,
            may_translate,
            debug: DebugControl::default(),
        })
    }

    fn clear(&mut self) {
        self.cache.clear();
        if let Some(translator) = &mut self.translator {
            translator.clear();
        }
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
            self.cache.overwrite(overwrite, cpu.instructions, |block| {
                if let Some(translator) = &mut self.translator {
                    translator.drop_block(block);
                }
            });
        }
        if let Some(translator) = &mut self.translator
            && let Err(error) = translator.unlink_dropped(&self.cache.blocks, cpu.tuning.warm_up)
        {
            self.stop_translating(&error);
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
            self.clear();
            return None;
        }
        translator.run(cpu, bus, &mut self.cache, block, until).unwrap_or_else(|error| {
            self.stop_translating(&error);
            None
        })
    }

    #[cold]
    fn stop_translating(&mut self, error: &io::Error) {
        log::info!("this host cannot run translated code, so interpreting: {error}");
        (self.translator, self.may_translate) = (None, false);
    }

    #[inline(never)]
    fn load(&mut self, cpu: &mut Cpu) -> Option<BlockId> {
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
