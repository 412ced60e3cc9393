//! Breakpoints, watchpoints and the trail of calls. None of them changes guest bytes or counts.

use std::ops::Range;

use crate::FarPtr32;
use crate::op::{Kind, Op, vector};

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
    from: FarPtr32,
    to: FarPtr32,
    pub(crate) linear: u32,
    pub(crate) protected: bool,
}

impl Transfer {
    #[inline(always)]
    pub const fn new(kind: TransferKind, from: FarPtr32, to: FarPtr32) -> Self {
        Self { kind, from, to, linear: 0, protected: false }
    }

    /// The instruction that made it, or that a hardware interrupt came before.
    pub const fn origin(&self) -> FarPtr32 {
        self.from
    }

    /// The linear address that the origin had then.
    pub const fn origin_linear(&self) -> u32 {
        self.linear
    }

    pub const fn target(&self) -> FarPtr32 {
        self.to
    }

    pub const fn is_protected(&self) -> bool {
        self.protected
    }
}

/// What a debugger wants the processor to stop for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DebugControl {
    /// Linear addresses of instructions.
    pub breakpoints: Vec<u32>,
    pub watchpoints: Vec<Watchpoint>,
    /// Stop after every call, return and interrupt, those of [`crate::Cpu::interrupt`] included.
    pub stop_on_transfers: bool,
    /// Stop after the transfer that a fault makes in real mode, even if not after the others.
    pub stop_on_faults: bool,
}

impl DebugControl {
    #[inline]
    pub(crate) fn reports(&self, op: &Op) -> bool {
        self.stop_on_transfers
            && (op.calls_or_returns() || matches!(op.kind, Kind::Interrupt | Kind::InterruptReturn))
    }

    #[inline]
    pub(crate) fn stops_after(&self, kind: TransferKind) -> bool {
        match kind {
            TransferKind::Jump => false,
            TransferKind::Exception(vector::SINGLE_STEP) => self.stop_on_transfers,
            TransferKind::Exception(_) => self.stop_on_transfers || self.stop_on_faults,
            _ => self.stop_on_transfers,
        }
    }

    /// The breakpoints must be sorted, as they are during a run.
    #[inline]
    pub(crate) fn breaks_in(&self, range: Range<u32>) -> bool {
        let first = self.breakpoints.partition_point(|&address| address < range.start);
        self.breakpoints.get(first).is_some_and(|&address| address < range.end)
    }

    #[inline]
    pub(crate) fn breaks_at(&self, linear: u32) -> bool {
        self.breakpoints.binary_search(&linear).is_ok()
    }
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
