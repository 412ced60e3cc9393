//! The guest's own breakpoints: DR0 to DR7, in real mode. While one is enabled, the processor
//! takes one instruction at a time.

use std::ops::Range;

use super::system::FIRST_DEBUG;
use super::{Careful, Exception, Exec, Outcome};
use crate::Cpu;
use crate::log::Change;
use crate::op::{Op, vector};

const STATUS: usize = FIRST_DEBUG + 6;
const CONTROL: usize = FIRST_DEBUG + 7;
// The bits of each that always read as set.
const STATUS_ONES: u32 = 0xFFFF_0FF0;
const CONTROL_ONES: u32 = 0x400;
const SINGLE_STEPPED: u32 = 0x4000;

/// INT 1 before the instruction. A single step has the same vector, and comes after it.
pub const BREAKPOINT_FAULT: Exception = Exception { vector: vector::SINGLE_STEP, error_code: 1 };

// What a breakpoint waits for.
const EXECUTION: u32 = 0;
const WRITE: u32 = 1;
const READ_OR_WRITE: u32 = 3;

impl Cpu {
    /// Until this is called, the debug registers only hold what is written to them.
    pub fn connect_debug_registers(&mut self) {
        self.logged(Change::DebugRegisters, |cpu| {
            cpu.system.has_breakpoints = true;
            cpu.follow_debug_registers();
        });
    }

    /// Each enabled breakpoint: its bit in DR6, what it waits for, and its linear addresses.
    fn breakpoints(&self) -> impl Iterator<Item = (u32, u32, Range<u32>)> {
        let (special, is_on) =
            (&self.system.special, self.system.has_breakpoints && !self.protected);
        let control = if is_on { special[CONTROL] } else { 0 };
        (0..4).filter(move |number| control >> (2 * number) & 3 != 0).map(move |number| {
            let settings = control >> (16 + 4 * number);
            let length = (settings >> 2 & 3) + 1;
            let start = special[FIRST_DEBUG + number] & !(length - 1);
            (1 << number, settings & 3, start..start.saturating_add(length))
        })
    }

    pub(crate) fn follow_debug_registers(&mut self) {
        if self.system.has_breakpoints {
            self.system.special[STATUS] |= STATUS_ONES;
            self.system.special[CONTROL] |= CONTROL_ONES;
            let enabled: Vec<_> = self.breakpoints().map(|(_, _, range)| range).collect();
            self.is_armed = !enabled.is_empty();
            self.memory.set_observed(enabled);
        }
    }

    /// Notes in DR6 the breakpoints of these kinds that an address lies in.
    fn report(&mut self, kinds: &[u32], address: u32) -> bool {
        let met = self.breakpoints().filter(|it| kinds.contains(&it.1) && it.2.contains(&address));
        let bits = met.fold(0, |bits, (bit, ..)| bits | bit);
        self.system.special[STATUS] |= bits;
        bits != 0
    }

    pub(super) fn report_single_step(&mut self) {
        if self.system.has_breakpoints && !self.protected {
            self.system.special[STATUS] |= SINGLE_STEPPED;
        }
    }
}

impl Exec<'_, Careful<'_>> {
    /// Runs one element of an op. Gives whether a data breakpoint traps after it.
    #[cold]
    pub(super) fn execute_armed(&mut self, op: &Op) -> Outcome<bool> {
        if self.cpu.report(&[EXECUTION], self.cpu.code_address(op.ip).linear) {
            return Err(BREAKPOINT_FAULT);
        }
        self.cpu.memory.observations.clear();
        self.execute(op, 1)?;
        let mut traps = false;
        while let Some((address, is_write)) = self.cpu.memory.observations.pop() {
            let kinds = if is_write { &[WRITE, READ_OR_WRITE][..] } else { &[READ_OR_WRITE] };
            traps |= self.cpu.report(kinds, address);
        }
        Ok(traps)
    }
}
