//! The routines in progress as their source sees them, and backtraces.

use rundos_cpu::{Cpu, InstructionKind, Registers};

use crate::Debuggee;
use crate::call_stack::{CallStack, Frame};
use crate::fault::transfer_name;
use crate::pointer::Pointer;
use crate::run::Run;
use crate::symbols::{Site, Symbols};
use crate::trace::dos::waiting_client;
use crate::value::Context;

/// One routine in progress.
#[derive(Clone, Debug)]
pub(crate) struct StackFrame {
    /// The next instruction, or in an outer frame the one that made the call.
    pub pc: Pointer,
    pub site: Option<Site>,
    /// In an outer frame, as they were at the call.
    pub registers: Registers,
    /// The call that this routine is waiting for.
    pub call: Option<Frame>,
    /// Where its own return address is, if that is known.
    pub slot: Option<Pointer>,
}

impl StackFrame {
    /// The innermost frame, as far as the processor alone tells.
    pub fn innermost(cpu: &Cpu, symbols: &Symbols) -> Self {
        let pc = Pointer::pc(cpu);
        Self { pc, site: symbols.locate(pc.linear()), registers: cpu.regs, call: None, slot: None }
    }

    /// Whether BP is the caller's, because the routine has not set it yet or has restored it.
    pub fn is_unlinked(&self, cpu: &Cpu) -> bool {
        let Some((site, function)) = self.site.as_ref().and_then(|it| Some((it, it.function()?)))
        else {
            return false;
        };
        site.address < function.body()
            || self.call.is_none() && self.pc.disassemble(cpu).0.kind == InstructionKind::Return
    }

    /// What the places of arguments and locals count from.
    pub fn base(&self, cpu: &Cpu) -> Pointer {
        match self.slot.filter(|_| self.is_unlinked(cpu)) {
            Some(slot) => slot.plus(self.pc.word_size().wrapping_neg()),
            None => self.pc.beside(cpu, self.registers.ss(), self.registers.ebp()),
        }
    }

    /// `1A2B:0013 <sum+3, a.c:9> in A, call: sum(count = 3)`.
    pub fn describe(&self, run: &Run) -> String {
        let (cpu, symbols) = (run.machine.cpu(), run.symbols());
        let mut text = symbols.describe_site(self.pc, self.site.as_ref());
        let image = self.site.as_ref().and_then(|site| symbols.image_with(&site.info));
        let program = image.and_then(|image| image.program.as_ref());
        if let Some(program) = program.or_else(|| symbols.owner(&run.machine, self.pc)) {
            text += &format!(" in {}", program.name);
        }
        if let Some(call) = &self.call {
            text += &format!(", {}", transfer_name(call.kind));
            // An overlay manager makes the return addresses of overlays its own.
            if !call.is_intact(cpu) && !symbols.has_overlays() {
                text += &format!(" (return address at {} changed)", call.slot);
            }
        }
        let signature = Context::new(run, self).signature();
        text + &signature.map(|signature| format!(": {signature}")).unwrap_or_default()
    }
}

pub(crate) struct Frames {
    /// Innermost first, and never empty.
    pub list: Vec<StackFrame>,
    pub is_partial: bool,
}

impl Frames {
    pub fn new(run: &Run, CallStack { frames: calls, is_partial, .. }: CallStack) -> Self {
        let symbols = run.symbols();
        // The kernel's start of the first program is of no interest.
        let own = calls.into_iter().skip_while(|call| {
            call.from.is_in_rom() || call.from.segment == run.machine.root_psp().0
        });
        let mut list = vec![StackFrame::innermost(run.machine.cpu(), symbols)];
        for call in own.collect::<Vec<_>>().into_iter().rev() {
            if let Some(callee) = list.last_mut() {
                callee.slot = Some(call.slot);
            }
            list.push(StackFrame {
                pc: call.from,
                site: call.overlay.clone().or_else(|| symbols.locate(call.from.linear())),
                registers: call.registers,
                call: Some(call),
                slot: None,
            });
        }
        // The DPMI host goes to real mode with no call.
        if let Some((pc, registers)) = waiting_client(&run.machine) {
            let depth = list.iter().position(|frame| frame.pc.is_protected).unwrap_or(list.len());
            let site = symbols.locate(pc.linear());
            list.insert(depth.max(1), StackFrame { pc, site, registers, call: None, slot: None });
        }
        Self { list, is_partial }
    }

    /// With more than `limit` frames, those in the middle are left out.
    pub fn backtrace(&self, run: &Run, limit: usize) -> String {
        let (count, mut text) = (self.list.len(), String::new());
        let omitted = limit.div_ceil(2)..count.saturating_sub(limit / 2);
        for (depth, frame) in self.list.iter().enumerate() {
            if !omitted.contains(&depth) {
                text += &format!("#{depth:<2} {}\n", frame.describe(run));
            } else if depth == omitted.start {
                text += &format!("... {} more ...\n", omitted.len());
            }
        }
        text + if self.is_partial { "Earlier calls were not followed.\n" } else { "" }
    }
}
