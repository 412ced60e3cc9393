//! The processor's state, and what the machine can do to it between runs.

use std::collections::VecDeque;
use std::ops::Range;

use crate::debug::History;
use crate::execute::{Careful, Exec, SystemRegisters};
use crate::op::Op;
use crate::run::Engines;
use crate::status::{STATUS_BITS, Status};
use crate::translator::Frame;
use crate::x87::Fpu;
use crate::{
    CpuConfig, DebugControl, EmptyBus, Engine, FarPtr, Flag, Memory, Model, Registers, Stop,
    Transfer, TransferKind, Tuning,
};

/// A real-mode x86 processor with its memory. A clone starts with empty code caches.
#[derive(Clone)]
#[repr(C)]
pub struct Cpu {
    /// Next to the registers, so that translated code reaches both with short displacements.
    pub(crate) frame: Frame,
    pub regs: Registers,
    /// During a run this, and not `regs`, has the arithmetic flags.
    pub(crate) status: Status,
    pub memory: Memory,
    pub(crate) config: CpuConfig,
    pub(crate) tuning: Tuning,
    pub(crate) instructions: u64,
    pub(crate) translated: u64,
    /// The instruction count at which interrupts are held off for one instruction.
    pub(crate) shadow: u64,
    pub(crate) window_requested: bool,
    /// A REP, with its CS, that a run ended in. Like the real thing it is not fetched again
    /// unless an interrupt comes between, so it may overwrite itself.
    pub(crate) unfinished: Option<(u16, Op)>,
    pub(crate) stop: Option<Stop>,
    pub(crate) fpu: Option<Fpu>,
    pub(crate) system: SystemRegisters,
    pub(crate) last_exception: Option<(u8, FarPtr)>,
    pub(crate) history: History,
    pub(crate) debug: DebugControl,
    pub(crate) debug_changed: bool,
    /// The count and linear address at which a breakpoint does not stop the run.
    pub(crate) passing: Option<(u64, u32)>,
    pub(crate) unreported: VecDeque<Transfer>,
    pub(crate) engines: Engines,
}

impl Cpu {
    /// All registers and all memory start at zero, but for the fixed bits of FLAGS.
    pub fn new(config: CpuConfig) -> Self {
        let mut cpu = Self {
            frame: Frame::default(),
            regs: Registers::default(),
            status: Status::default(),
            memory: Memory::new(),
            config,
            tuning: Tuning::default(),
            instructions: 0,
            translated: 0,
            shadow: u64::MAX,
            window_requested: false,
            unfinished: None,
            stop: None,
            fpu: config.fpu.then(|| Fpu::new(config.model)),
            system: SystemRegisters::new(config.model, config.fpu),
            last_exception: None,
            history: History::default(),
            debug: DebugControl::default(),
            debug_changed: false,
            passing: None,
            unreported: VecDeque::new(),
            engines: Engines::default(),
        };
        cpu.load_flags(0);
        cpu
    }

    pub fn config(&self) -> CpuConfig {
        self.config
    }

    #[inline(always)]
    pub fn model(&self) -> Model {
        self.config.model
    }

    pub fn set_engine(&mut self, engine: Engine) {
        self.config.engine = engine;
        self.engines = Engines::default();
    }

    pub fn set_tuning(&mut self, tuning: Tuning) {
        self.tuning = tuning;
        self.engines = Engines::default();
    }

    /// Instructions completed. Each element of a REP counts, and so does one that faults.
    #[inline]
    pub fn instructions(&self) -> u64 {
        self.instructions
    }

    /// How many of the instructions ran in translated code.
    pub fn translated_instructions(&self) -> u64 {
        self.translated
    }

    /// Whether the last run ended between two elements of a REP.
    pub fn is_repeating(&self) -> bool {
        self.unfinished.is_some()
    }

    /// Enters the handler of `vector` now, whatever IF says.
    pub fn interrupt(&mut self, vector: u8) {
        self.load_flags(self.regs.flags);
        self.unfinished = None;
        let from = self.regs.ip;
        let mut exec = Exec { cpu: self, path: Careful { bus: &mut EmptyBus, patches: false } };
        self.regs.ip = exec.enter_handler(vector, TransferKind::Interrupt(vector), from);
    }

    /// Whether IF is set and no STI, MOV SS or POP SS holds interrupts off.
    #[inline]
    pub fn accepts_interrupts(&self) -> bool {
        self.regs.flag(Flag::Interrupt) && self.shadow != self.instructions
    }

    /// While `wanted`, runs end with [`Stop::InterruptWindow`] as soon as interrupts are accepted.
    pub fn request_interrupt_window(&mut self, wanted: bool) {
        self.window_requested = wanted;
    }

    pub fn push16(&mut self, value: u16) {
        self.regs.set_sp(self.regs.sp().wrapping_sub(2));
        for (byte, index) in value.to_le_bytes().into_iter().zip(0..) {
            self.memory.write8(self.regs.ss_sp().plus(index).linear(), byte);
        }
    }

    pub fn pop16(&mut self) -> u16 {
        let top = self.regs.ss_sp();
        self.regs.set_sp(top.plus(2).offset);
        u16::from_le_bytes([0, 1].map(|index| self.memory.read8(top.plus(index).linear())))
    }

    pub fn fpu(&self) -> Option<&Fpu> {
        self.fpu.as_ref()
    }

    pub fn fpu_mut(&mut self) -> Option<&mut Fpu> {
        self.fpu.as_mut()
    }

    /// Sends the data accesses of instructions within these physical addresses to the bus.
    pub fn set_device_window(&mut self, window: Option<Range<u32>>) {
        self.memory.set_device_window(window.unwrap_or_default());
    }

    pub fn debug(&self) -> &DebugControl {
        &self.debug
    }

    /// Changes take effect at the start of the next run.
    pub fn debug_mut(&mut self) -> &mut DebugControl {
        self.debug_changed = true;
        &mut self.debug
    }

    /// Lets the next run start with the instruction at CS:IP even if it has a breakpoint.
    pub fn pass_breakpoint(&mut self) {
        self.passing = Some((self.instructions, self.regs.cs_ip().linear()));
    }

    /// A watchpoint or transfer that the next run would otherwise report before it starts.
    #[inline]
    pub fn take_debug_stop(&mut self) -> Option<Stop> {
        let transfer = self.unreported.pop_front().map(Stop::Transfer);
        transfer.or_else(|| self.memory.watch_hit.take().map(Stop::Watchpoint))
    }

    /// The last calls, returns, interrupts and far or indirect jumps, oldest first.
    /// Those from one piece of translated code to another leave no trace.
    pub fn recent_transfers(&self) -> Vec<Transfer> {
        self.history.oldest_first()
    }

    /// The last exception that the processor raised, and the instruction that caused it.
    pub fn last_exception(&self) -> Option<(u8, FarPtr)> {
        self.last_exception
    }

    /// Holds interrupts off after the instruction in progress.
    #[inline]
    pub(crate) fn cast_shadow(&mut self) {
        self.shadow = self.instructions + 1;
    }

    /// FLAGS, during a run.
    #[inline]
    pub(crate) fn flags_word(&self) -> u16 {
        self.regs.flags & !STATUS_BITS | self.status.bits()
    }

    /// Sets FLAGS as POPF does. Programs tell the models apart by the top four bits.
    #[inline]
    pub(crate) fn load_flags(&mut self, word: u16) {
        self.regs.flags = match self.model() {
            Model::I8086 | Model::I186 => word & 0x0FD5 | 0xF002,
            Model::I286 => word & 0x0FD5 | 2,
            Model::I386 | Model::I486 | Model::I586 => word & 0x7FD5 | 2,
        };
        self.status = Status::from_bits(word);
    }
}
