//! The processor as its users see it.

use std::ops::Range;

use crate::{CpuConfig, DebugControl, Flag, Memory, Model, Registers};

#[derive(Clone)]
pub struct Cpu {
    pub regs: Registers,
    pub memory: Memory,
    config: CpuConfig,
    instructions: u64,
    window_requested: bool,
    device_window: Option<Range<u32>>,
    debug: DebugControl,
}

impl Cpu {
    pub fn new(config: CpuConfig) -> Self {
        Self {
            regs: Registers::default(),
            memory: Memory::new(),
            config,
            instructions: 0,
            window_requested: false,
            device_window: None,
            debug: DebugControl::default(),
        }
    }

    pub fn model(&self) -> Model {
        self.config.model
    }

    pub fn instructions(&self) -> u64 {
        self.instructions
    }

    /// Enters the handler of `vector` now.
    pub fn interrupt(&mut self, vector: u8) {
        for word in [self.regs.flags(), self.regs.cs(), self.regs.ip()] {
            self.push16(word);
        }
        self.regs.set_flag(Flag::Interrupt, false);
        self.regs.set_flag(Flag::Trap, false);
        self.regs.set_cs_ip(self.memory.read_far(u32::from(vector) * 4));
    }

    pub fn accepts_interrupts(&self) -> bool {
        self.regs.flag(Flag::Interrupt)
    }

    pub fn request_interrupt_window(&mut self, wanted: bool) {
        self.window_requested = wanted;
    }

    pub fn push16(&mut self, value: u16) {
        self.regs.set_sp(self.regs.sp().wrapping_sub(2));
        self.memory.write16(self.regs.ss_sp().linear(), value);
    }

    pub fn pop16(&mut self) -> u16 {
        let value = self.memory.read16(self.regs.ss_sp().linear());
        self.regs.set_sp(self.regs.sp().wrapping_add(2));
        value
    }

    pub fn set_device_window(&mut self, window: Option<Range<u32>>) {
        self.device_window = window;
    }

    pub fn debug_mut(&mut self) -> &mut DebugControl {
        &mut self.debug
    }
}
