//! The outer frames of a run that is too long to follow, as the chain of BP has them.

use rundos_cpu::TransferKind;
use rundos_symbols::Frame as Layout;

use crate::Debuggee;
use crate::call_stack::Frame;
use crate::frames::StackFrame;
use crate::run::Run;

const MAX_DEPTH: usize = 0x4000;

/// The caller of a function whose symbols say that it has a frame, and how it is called.
fn caller(run: &Run, own: &StackFrame) -> Option<StackFrame> {
    let cpu = run.machine.cpu();
    let function = own.site.as_ref()?.function().filter(|it| it.frame == Layout::Linked)?;
    if own.is_unlinked(cpu) {
        return None;
    }
    let (base, size) = (own.base(cpu), own.pc.word_size());
    let word = |index| cpu.memory.read32(base.plus(index * size).linear());
    let (kind, segment) = match function.is_far {
        true => (TransferKind::FarCall, word(2) as u16),
        false => (TransferKind::NearCall, own.pc.segment),
    };
    let returns_to = own.pc.beside(cpu, segment, word(1));
    let (from, mut registers) = (returns_to.plus(u32::MAX), own.registers);
    registers.set_ebp(base.with_offset(word(0)).offset);
    let call = Frame {
        kind,
        from,
        to: own.pc,
        overlay: None,
        slot: base.plus(size),
        returns_to,
        entered: 0,
        managed: None,
        registers,
    };
    let site = run.symbols().locate(from.linear());
    Some(StackFrame { pc: from, site, registers, call: Some(call), slot: None })
}

pub(super) fn extend(run: &Run, frames: &mut Vec<StackFrame>) {
    while let Some(next) = frames.last().and_then(|last| caller(run, last))
        && frames.len() < MAX_DEPTH
    {
        frames.push(next);
    }
}
