//! The processor's state, and what the machine can do to it between runs.

use std::collections::VecDeque;
use std::ops::Range;

use crate::debug::History;
use crate::execute::{Careful, Exec, SystemRegisters};
use crate::flow::Keeper;
use crate::log::Change;
use crate::op::Op;
use crate::run::Engines;
use crate::sanitizer::Sanitizing;
use crate::segments::Loaded;
use crate::status::{STATUS_BITS, Status};
use crate::translator::Frame;
use crate::x87::Fpu;
use crate::{
    CpuConfig, DebugControl, EmptyBus, Engine, FarPtr, FarPtr32, Flag, Memory, Model, Registers,
    Stop, Supervisor, Tables, Transfer, TransferKind, Tuning,
};

/// FLAGS with IOPL 3.
const ALL_PORTS: u16 = 0x3000;
// Bits of the high half of EFLAGS, by which programs know a 486 and a 586.
const ALIGNMENT_CHECK: u16 = 0x0004;
const IDENTIFICATION: u16 = 0x0020;

/// An x86 processor with its memory. A clone starts with empty code caches.
#[derive(Clone)]
#[repr(C)]
pub struct Cpu {
    /// First come the parts that translated code uses, so that it needs only short displacements.
    pub regs: Registers,
    pub(crate) frame: Frame,
    /// The number of the code space at CS.
    pub(crate) space: u32,
    pub(crate) segments: [Loaded; 6],
    pub(crate) protected: bool,
    pub(crate) has_been_protected: bool,
    pub(crate) virtual_8086: bool,
    pub(crate) tables: Tables,
    /// The bits of FLAGS that a program can change, and those that are always set.
    pub(crate) flag_bits: [u16; 2],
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
    /// Whether DR7 enables a breakpoint.
    pub(crate) is_armed: bool,
    /// A REP, with its CS, that a run ended in. Like the real thing it is not fetched again
    /// unless an interrupt comes between, so it may overwrite itself.
    pub(crate) unfinished: Option<(u16, Op)>,
    pub(crate) stop: Option<Stop>,
    /// For an instruction that has two reasons to end the run.
    pub(crate) next_stop: Option<Stop>,
    pub(crate) fpu: Option<Fpu>,
    pub(crate) system: SystemRegisters,
    pub(crate) last_exception: Option<(u8, FarPtr32)>,
    pub(crate) history: History,
    pub(crate) debug: DebugControl,
    pub(crate) debug_changed: bool,
    /// The count and linear address at which a breakpoint does not stop the run.
    pub(crate) passing: Option<(u64, u32)>,
    pub(crate) markers: Vec<u32>,
    /// Markers stop nothing before this instruction count.
    pub(crate) markers_from: u64,
    /// The count at which a marker last stopped a run.
    pub(crate) marker_met: Option<u64>,
    pub(crate) unreported: VecDeque<Transfer>,
    pub(crate) sanitizing: Sanitizing,
    pub(crate) trail: Keeper,
    pub(crate) engines: Engines,
}

impl Cpu {
    /// All registers and all memory start at zero, but for the fixed bits of FLAGS.
    pub fn new(config: CpuConfig) -> Self {
        let mut cpu = Self {
            frame: Frame::default(),
            regs: Registers::default(),
            space: 0,
            segments: [Loaded::EMPTY; 6],
            protected: false,
            has_been_protected: false,
            virtual_8086: false,
            tables: Tables::default(),
            flag_bits: [0; 2],
            status: Status::default(),
            memory: Memory::new(),
            config,
            tuning: Tuning::default(),
            instructions: 0,
            translated: 0,
            shadow: u64::MAX,
            window_requested: false,
            is_armed: false,
            unfinished: None,
            stop: None,
            next_stop: None,
            fpu: config.fpu.then(|| Fpu::new(config.model)),
            system: SystemRegisters::new(config.model, config.fpu),
            last_exception: None,
            history: History::default(),
            debug: DebugControl::default(),
            debug_changed: false,
            passing: None,
            markers: Vec::new(),
            markers_from: 0,
            marker_met: None,
            unreported: VecDeque::new(),
            sanitizing: Sanitizing::default(),
            trail: Keeper::default(),
            engines: Engines::default(),
        };
        cpu.choose_flag_bits();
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

    /// Enters the handler of `vector` now, whatever IF says. In protected mode that is left to
    /// the supervisor, which the next run calls.
    pub fn interrupt(&mut self, vector: u8) {
        self.logged(Change::Interrupt(vector), |cpu| cpu.enter_interrupt(vector));
    }

    fn enter_interrupt(&mut self, vector: u8) {
        self.load_flags(self.regs.flags);
        self.unfinished = None;
        if self.protected {
            return self.call_supervisor(Supervisor::Hardware(vector));
        }
        self.prepare_memory();
        self.measure_segments();
        let from = self.regs.eip;
        let mut exec = Exec { cpu: self, path: Careful { bus: &mut EmptyBus, patches: false } };
        self.regs.eip = exec.enter_handler(vector, TransferKind::Interrupt(vector), from);
    }

    /// Whether IF is set and no STI, MOV SS or POP SS holds interrupts off.
    #[inline]
    pub fn accepts_interrupts(&self) -> bool {
        self.regs.flag(Flag::Interrupt) && self.shadow != self.instructions && self.stop.is_none()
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
        self.passing = Some((self.instructions, self.linear_ip()));
    }

    /// Takes the place of a copy that has come to the same point, in passing a breakpoint or not,
    /// and with its sanitizer.
    pub fn take_over_from(&mut self, copy: &mut Self) {
        self.passing = copy.passing;
        self.sanitizing.sanitizer = copy.detach();
    }

    /// Sets the few linear addresses before whose instructions a run ends with [`Stop::Marker`].
    /// They are the machine's own breakpoints, and come before the debugger's.
    pub fn set_markers(&mut self, markers: &[u32]) {
        for &address in markers.iter().filter(|address| !self.markers.contains(address)) {
            self.memory.note_overwrite(address..address.saturating_add(1), false);
        }
        self.markers = markers.to_vec();
    }

    /// And tripwires.
    pub fn ignore_markers_until(&mut self, count: u64) {
        self.markers_from = count;
    }

    /// Whether the run loop has to see an instruction that starts in the range.
    #[inline]
    pub(crate) fn may_stop_in(&self, range: Range<u32>) -> bool {
        self.markers.iter().any(|marker| range.contains(marker)) || self.debug.breaks_in(range)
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
        self.last_exception.map(|(vector, at)| (vector, at.narrow()))
    }

    pub fn last_exception32(&self) -> Option<(u8, FarPtr32)> {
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

    /// Programs tell the models apart by the top four bits of FLAGS.
    pub(crate) fn choose_flag_bits(&mut self) {
        let (free, set) = match self.model() {
            Model::I8086 | Model::I186 => (0x0FD5, 0xF002),
            Model::I286 => (0x0FD5, 2),
            Model::I386 | Model::I486 | Model::I586 => (0x7FD5, 2),
        };
        let supervised = self.protected || self.virtual_8086;
        self.flag_bits =
            if supervised { [free & !ALL_PORTS, set | ALL_PORTS] } else { [free, set] };
    }

    /// Sets FLAGS as POPF does.
    #[inline]
    pub(crate) fn load_flags(&mut self, word: u16) {
        self.regs.flags = word & self.flag_bits[0] | self.flag_bits[1];
        self.status = Status::from_bits(word);
    }

    /// Sets the high half of EFLAGS as POPFD does.
    #[inline]
    pub(crate) fn load_high_flags(&mut self, word: u16) {
        self.regs.high_flags = word & self.high_flag_bits();
    }

    #[inline]
    pub(crate) fn high_flag_bits(&self) -> u16 {
        match self.model() {
            Model::I586 => ALIGNMENT_CHECK | IDENTIFICATION,
            Model::I486 => ALIGNMENT_CHECK,
            _ => 0,
        }
    }
}
