//! Which faults are errors, and what is shown when the emulator stops a program that has gone wrong.

use std::fmt::Write;

use rundos_cpu::vector::{
    BOUND, DIVIDE, INVALID_OPCODE, PAGE_FAULT, SEGMENT_OVERRUN, STACK_OVERRUN,
};
use rundos_cpu::{FarPtr, Registers, TransferKind};

use crate::Debuggee;
use crate::Ending;
use crate::call_stack;
use crate::pointer::Pointer;
use crate::run::{Events, Run};
use crate::symbols::dos_path;
use crate::watcher::HostAct;
use crate::{listing, registers, trace};

const SHOWN_TRANSFERS: usize = 8;

/// DJGPP raises a signal by cutting the data segment down to this limit.
const SIGNAL_LIMIT: u32 = 0xFFF;

/// The fault that the last instruction has raised. The traps of debuggers are none.
pub(crate) fn raised(events: &Events) -> Option<u8> {
    let of_real_mode = call_stack::transfers(&events.stops).find_map(|made| match made.kind {
        TransferKind::Exception(vector) => Some(vector),
        _ => None,
    });
    let vector = match events.host_act {
        Some(HostAct::Exception(vector)) => Some(vector),
        _ => of_real_mode,
    };
    vector.filter(|vector| !matches!(vector, 1..=4))
}

/// Whether the fault just raised means that the program has gone wrong. Extenders load segments
/// and emulate the x87 by faults, and programs find out by them what the processor is.
pub(crate) fn is_error(run: &Run, vector: u8) -> bool {
    let cpu = run.machine.cpu();
    let Some((_, at)) = cpu.last_exception32() else { return false };
    let is_signal = || {
        let [code, data] = [at.segment, cpu.regs.ds()].map(|selector| cpu.descriptor(selector));
        code.zip(data).is_some_and(|(code, data)| {
            code.base() == data.base()
                && data.limit() == SIGNAL_LIMIT
                && code.limit() > SIGNAL_LIMIT
        })
    };
    let has_line = || {
        let site = run.symbols().locate(Pointer::loaded(cpu, at.segment, at.offset).linear());
        site.is_some_and(|site| site.line().is_some())
    };
    match vector {
        DIVIDE | BOUND | PAGE_FAULT => true,
        INVALID_OPCODE => cpu.model_with_instruction(at).is_none() || has_line(),
        STACK_OVERRUN | SEGMENT_OVERRUN => !(cpu.is_protected() && is_signal()),
        _ => false,
    }
}

pub(crate) fn report(run: &Run, ending: &Ending) -> String {
    let mut registers = run.machine.cpu().regs;
    if let Some((_, at)) = ending.exception() {
        undo_exception(&mut registers, &run.machine, at);
    }
    let (mut text, cpu) = (String::new(), run.machine.cpu());
    let instruction = listing::instruction(cpu, run.symbols(), Pointer::code(cpu, &registers)).0;
    for (heading, body) in [
        ("registers:", format!("{}\n{instruction}", registers::summary(&registers, cpu))),
        ("segments:", if cpu.is_protected() { registers::segments(cpu) } else { String::new() }),
        ("last transfers of control, oldest first:", transfers(run)),
        ("last DOS calls, oldest first:", calls(run)),
    ] {
        if !body.is_empty() {
            writeln!(text, "{heading}").ok();
        }
        body.lines().for_each(|line| text.extend(["  ", line, "\n"]));
    }
    text
}

/// The machine has stopped in the ROM's handler, but the program's own state is what matters.
fn undo_exception(registers: &mut Registers, machine: &dyn Debuggee, at: FarPtr) {
    let stack = registers.ss_sp();
    if registers.cs_ip() != at && machine.memory().read16(stack.plus(2).linear()) == at.segment {
        registers.set_flags(machine.memory().read16(stack.plus(4).linear()));
        registers.set_ss_sp(stack.plus(6));
        registers.set_cs_ip(at);
    }
}

pub(crate) fn transfer_name(kind: TransferKind) -> String {
    match kind {
        TransferKind::Jump => "jump".to_owned(),
        TransferKind::NearCall => "call".to_owned(),
        TransferKind::FarCall => "far call".to_owned(),
        TransferKind::NearReturn => "return".to_owned(),
        TransferKind::FarReturn => "far return".to_owned(),
        TransferKind::Interrupt(vector) => format!("int {vector:02X}h"),
        TransferKind::Exception(vector) => format!("exception {vector:X}"),
        TransferKind::InterruptReturn => "iret".to_owned(),
    }
}

pub(crate) fn transfers(run: &Run) -> String {
    let all = run.machine.cpu().recent_transfers();
    let lines = all[all.len().saturating_sub(SHOWN_TRANSFERS)..].iter().map(|transfer| {
        let [from, to] =
            Pointer::ends(run.machine.cpu(), *transfer).map(|at| run.symbols().describe(at));
        format!("{:<11} {from} -> {to}\n", transfer_name(transfer.kind))
    });
    lines.collect()
}

pub(crate) fn calls(run: &Run) -> String {
    let lines = run.watcher.recollection.calls.iter().map(|call| {
        let path = call.location.as_ref().map(|at| dos_path(at, run.machine.code_page()));
        let line = trace::dos::remembered(&run.machine, run.symbols(), call, path);
        let times = (call.times > 1).then(|| format!("  (last of {})", call.times));
        format!("{line}{}\n", times.unwrap_or_default())
    });
    lines.collect()
}
