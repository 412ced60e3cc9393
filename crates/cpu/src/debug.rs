//! Breakpoints, watchpoints and the trail of calls. None of them changes guest bytes or counts.

use std::ops::Range;

use crate::FarPtr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Read,
    Write,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watchpoint {
    /// Linear addresses.
    pub range: Range<u32>,
    pub access: Access,
}

/// The first watched byte that an instruction touched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WatchHit {
    pub address: u32,
    pub access: Access,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TransferKind {
    /// A far or indirect jump. It appears in the history and never stops a run.
    #[default]
    Jump,
    NearCall,
    FarCall,
    NearReturn,
    FarReturn,
    /// An INT instruction or a hardware interrupt.
    Interrupt(u8),
    /// A fault or trap that the processor raised.
    Exception(u8),
    InterruptReturn,
}

/// A transfer of control.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Transfer {
    pub kind: TransferKind,
    /// The instruction that made it, or that a hardware interrupt came before.
    pub from: FarPtr,
    pub to: FarPtr,
}

/// What a debugger wants the processor to stop for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DebugControl {
    /// Linear addresses of instructions.
    pub breakpoints: Vec<u32>,
    pub watchpoints: Vec<Watchpoint>,
    /// Stop after every call, return and interrupt, those of [`crate::Cpu::interrupt`] included.
    pub stop_on_transfers: bool,
}

const HISTORY: usize = 16;

/// The last transfers of control.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    ring: [Transfer; HISTORY],
    recorded: usize,
}

impl History {
    #[inline(always)]
    pub fn record(&mut self, transfer: Transfer) {
        self.ring[self.recorded % HISTORY] = transfer;
        self.recorded = self.recorded.wrapping_add(1);
    }

    pub fn oldest_first(&self) -> Vec<Transfer> {
        let numbers = self.recorded.saturating_sub(HISTORY)..self.recorded;
        numbers.map(|number| self.ring[number % HISTORY]).collect()
    }
}
