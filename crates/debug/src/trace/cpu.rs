//! The trace of instructions.

use rundos_cpu::{DebugControl, Registers, Stop, TransferKind};

use super::line::{Field, Line, Names, Status};
use super::{Category, Tracer};
use crate::Debuggee;
use crate::listing;
use crate::pointer::Pointer;
use crate::registers::Register;
use crate::symbols::Symbols;

/// Code outside the ranges need not be stepped through if each byte of them can have a breakpoint.
const MAX_GUARDED_RANGE: usize = 0x1_0000;

/// An instruction that is about to run.
pub(crate) struct Upcoming {
    registers: Registers,
    instruction: u64,
    process: String,
    at: Pointer,
    names: Names,
    text: String,
}

impl Tracer {
    /// Has the processor stop wherever there is an instruction to trace.
    pub fn add_stops(&mut self, symbols: &Symbols, control: &mut DebugControl) {
        // An interrupt has to end a step, or its first instruction would be taken for the traced one.
        control.stop_on_transfers |= self.shows(Category::Cpu);
        self.ranges.clear();
        for (range, has_resolved) in self.options.ranges.iter().zip(&mut self.resolved) {
            let found = range.resolve(symbols);
            *has_resolved |= found.is_some();
            self.ranges.extend(found);
        }
        self.looks_at_all = self.ranges.iter().any(|range| range.len() > MAX_GUARDED_RANGE);
        if !self.looks_at_all {
            control.breakpoints.extend(self.ranges.iter().cloned().flatten());
        }
    }

    /// What is wrong with the ranges, now that the run is over.
    pub fn unresolved(&self) -> impl Iterator<Item = String> {
        let unresolved = self.options.ranges.iter().zip(&self.resolved).filter(|(_, it)| !**it);
        unresolved
            .map(|(range, _)| format!("--trace-range {range}: no such code was ever in memory"))
    }

    /// `Some` if the next instruction has to run alone.
    #[inline]
    pub fn upcoming(&self, machine: &dyn Debuggee, symbols: &Symbols) -> Option<Option<Upcoming>> {
        self.shows(Category::Cpu).then_some(())?;
        let (cpu, at) = (machine.cpu(), Pointer::pc(machine.cpu()));
        let is_in_range = self.ranges.iter().any(|range| range.contains(&at.linear()));
        if !is_in_range && !self.options.ranges.is_empty() {
            return self.looks_at_all.then_some(None);
        }
        let (code, target) = at.disassemble(cpu);
        let operand = listing::operand_name(cpu, symbols, at, &code.text, target);
        let mut names = Names::at(symbols, at);
        names.operand = operand;
        Some(Some(Upcoming {
            registers: cpu.regs,
            instruction: cpu.instructions(),
            process: symbols.process_name(machine, machine.current_psp()),
            at,
            names,
            text: code.text,
        }))
    }

    /// The instruction has run, unless an interrupt came first or nothing has happened yet.
    pub fn stepped(&mut self, machine: &dyn Debuggee, before: Upcoming, stop: Option<Stop>) {
        let cpu = machine.cpu();
        let name = match stop {
            _ if cpu.instructions() > before.instruction => before.text,
            Some(Stop::Transfer(transfer)) => match transfer.kind {
                TransferKind::Interrupt(vector) => format!("<interrupt {vector:02X}h>"),
                TransferKind::Exception(vector) => format!("<exception {vector:02X}h>"),
                _ => return,
            },
            _ => return,
        };
        let changes =
            Register::changes(&before.registers, &cpu.regs, before.at.is_wide).map(|register| {
                let value = register.get(&cpu.regs);
                Field::named(register.name, format!("{value:00$X}", register.size * 2), value)
            });
        self.emit(&Line {
            category: Category::Cpu,
            instruction: before.instruction + 1,
            process: before.process,
            at: before.at,
            names: before.names,
            name,
            arguments: Vec::new(),
            status: Status::Returned(changes.collect()),
            places: Vec::new(),
        });
    }
}
