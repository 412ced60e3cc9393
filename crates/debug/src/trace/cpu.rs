//! The trace of instructions.

use rundos_cpu::flow::{Cell, Step};
use rundos_cpu::{Cpu, DebugControl, Registers, Stop, TransferKind};
use serde_json::json;

use super::line::{Field, Line, Names, Status};
use super::{Category, Format, Tracer};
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
    /// The address of each memory operand, and what it holds.
    operands: Vec<(u32, Vec<u8>)>,
}

/// `[1A2B0]=0001`, with `>0002` if the instruction has changed it.
fn operands(cpu: &Cpu, before: &[(u32, Vec<u8>)]) -> Option<Field> {
    let hex =
        |bytes: &[u8]| bytes.iter().rev().map(|byte| format!("{byte:02X}")).collect::<String>();
    let describe = |(address, bytes): &(u32, Vec<u8>)| {
        let (old, new) = (hex(bytes), hex(&cpu.memory.read_vec(*address, bytes.len())));
        let change = if old == new { String::new() } else { format!(">{new}") };
        (
            format!("[{address:05X}]={old}{change}"),
            json!({"address": address, "before": old, "after": new}),
        )
    };
    let (texts, objects): (Vec<_>, Vec<_>) = before.iter().map(describe).unzip();
    (!texts.is_empty()).then(|| Field::clear("memory", texts.join(" "), objects))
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
        (self.shows(Category::Cpu) && self.shows_current_process(machine, symbols)).then_some(())?;
        let (cpu, at) = (machine.cpu(), Pointer::pc(machine.cpu()));
        let is_in_range = self.ranges.iter().any(|range| range.contains(&at.linear()));
        if !is_in_range && !self.options.ranges.is_empty() {
            return self.looks_at_all.then_some(None);
        }
        let (code, target) = at.disassemble(cpu);
        let operand = listing::operand_name(cpu, symbols, at, &code.text, target);
        let mut names = Names::at(symbols, at);
        names.operand = operand;
        let is_verbose = self.options.is_verbose || self.options.format == Format::Json;
        let step = is_verbose.then(|| Step::upcoming(cpu));
        let operands = step.iter().flat_map(Step::operands).filter_map(|cells| match cells.first {
            Cell::Memory(address) => {
                Some((address, cpu.memory.read_vec(address, cells.count.into())))
            }
            Cell::Register(_) => None,
        });
        Some(Some(Upcoming {
            operands: operands.collect(),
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
        let has_run = cpu.instructions() > before.instruction;
        let name = match stop {
            _ if has_run => before.text,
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
            details: operands(cpu, &before.operands).filter(|_| has_run).into_iter().collect(),
        });
    }
}
