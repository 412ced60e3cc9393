//! The frames of a stopped machine, as GDB is to see them.

use rundos_cpu::{Cpu, TransferKind};
use rundos_symbols::Function;
use rundos_symbols::elf::{FrameRecord, OUTERMOST};

use super::space::Space;
use crate::Debuggee;
use crate::call_stack::Frame;
use crate::frames::StackFrame;
use crate::run::Run;
use crate::symbols::Site;

#[derive(Clone, Default)]
pub(super) struct View {
    /// Innermost first.
    pub frames: Vec<StackFrame>,
    records: Vec<FrameRecord>,
    pub pc: u32,
    /// GDB looks for a result of 32 bits in EAX, so that is where DX:AX is shown.
    pub has_long_result: bool,
}

fn return_address_size(call: &Frame) -> u32 {
    let words = match call.kind {
        TransferKind::NearCall => 1,
        TransferKind::FarCall => 2,
        _ => 3,
    };
    words * call.from.word_size()
}

fn record(space: &Space, cpu: &Cpu, own: &StackFrame, caller: Option<&StackFrame>) -> FrameRecord {
    let base = space.data(own.base(cpu));
    let Some((caller, call)) = caller.and_then(|caller| Some((caller, caller.call.as_ref()?)))
    else {
        // GDB looks a caller up by the byte before its return address.
        return FrameRecord { base, returns_to: OUTERMOST.start + 1, ..FrameRecord::default() };
    };
    let (r, length) = (&caller.registers, call.returns_to.offset.wrapping_sub(call.from.offset));
    let after = |site: &Site| Site { address: site.address.plus(length), ..site.clone() };
    let esp = match call.has_switched_stacks() {
        true => r.esp(),
        false => call.slot.plus(return_address_size(call)).offset,
    };
    FrameRecord {
        depth: 0,
        base,
        general: [r.eax(), r.ecx(), r.edx(), r.ebx(), esp, r.ebp(), r.esi(), r.edi()],
        segments: [r.es(), call.from.segment, r.ss(), r.ds()],
        returns_to: space.code(call.returns_to, caller.site.as_ref().map(after).as_ref()),
    }
}

impl View {
    pub fn new(space: &Space, run: &Run, frames: Vec<StackFrame>) -> Self {
        let record = |(index, own)| FrameRecord {
            depth: (frames.len() - index) as u32,
            ..record(space, run.machine.cpu(), own, frames.get(index + 1))
        };
        // The last is for the frame in which GDB finds no caller.
        let records =
            frames.iter().enumerate().map(record).chain([FrameRecord::default()]).collect();
        let pc = space.code(frames[0].pc, frames[0].site.as_ref());
        Self { frames, records, pc, has_long_result: false }
    }

    pub fn calls(&self) -> impl Iterator<Item = &Frame> {
        self.frames.iter().filter_map(|frame| frame.call.as_ref())
    }

    /// The function, in progress here, that `later` stands just after the call of.
    pub fn returned_to(&self, later: &Self) -> Option<(&Site, &Function)> {
        let index = self.frames.len().checked_sub(later.frames.len() + 1)?;
        let site = self.frames[index].site.as_ref()?;
        Some((site, site.function()?)).filter(|_| self.records[index].returns_to == later.pc)
    }

    /// The table that the frame rules read, from `offset` on.
    pub fn table(&self, offset: usize) -> impl Iterator<Item = u8> {
        let records = self.records.iter().enumerate().skip(offset / FrameRecord::SIZE);
        records.flat_map(|(index, record)| record.to_bytes(index)).skip(offset % FrameRecord::SIZE)
    }
}
