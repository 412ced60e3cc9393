//! The calls in progress, as followed from outside. DOS-era code keeps no reliable frame chain.

use rundos_cpu::{Cpu, FarPtr, Stop, Transfer, TransferKind};

/// More than a 64 KiB stack holds of far calls.
const MAX_DEPTH: usize = 0x8000;
/// No stack probe is longer.
const PROBE_SIZE: u32 = 0x20;
/// A routine that parks its return address in memory, to build something on the stack, may be.
const BUILDER_SIZE: u32 = 0x400;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    pub call: Transfer,
    /// Where the return address is.
    pub slot: FarPtr,
    pub returns_to: FarPtr,
    /// The instruction count just after the call.
    pub entered: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CallStack {
    /// Outermost first.
    pub frames: Vec<Frame>,
    /// Calls were not followed from the start, so outer frames may be missing.
    pub is_partial: bool,
    /// If the last transfer was a call of a routine that starts by popping its return address,
    /// how long that routine may be.
    top_may_jump_back: Option<u32>,
}

pub(crate) fn transfers(stops: &[Stop]) -> impl Iterator<Item = Transfer> {
    stops.iter().filter_map(|stop| if let Stop::Transfer(made) = stop { Some(*made) } else { None })
}

pub(crate) fn is_return(kind: TransferKind) -> bool {
    use TransferKind::{FarReturn, InterruptReturn, NearReturn};
    matches!(kind, NearReturn | FarReturn | InterruptReturn)
}

impl CallStack {
    pub fn partial() -> Self {
        Self { is_partial: true, ..Self::default() }
    }

    /// Takes note of a transfer that the processor has just made.
    pub fn follow(&mut self, cpu: &Cpu, transfer: Transfer) {
        self.drop_frame_left_by_jump(transfer.from);
        self.top_may_jump_back = None;
        let stack = cpu.regs.ss_sp();
        if is_return(transfer.kind) {
            // A far stack probe returns with less in SP than it was called with.
            self.frames.pop_if(|top| top.returns_to == transfer.to);
            return self.drop_frames_below(stack);
        }
        self.drop_frames_below(stack.plus(2));
        self.top_may_jump_back = match cpu.memory.read16(transfer.to.linear()).to_le_bytes() {
            [0x58..=0x5F, _] => Some(PROBE_SIZE),
            [0x8F, _] | [0x2E, 0x8F] => Some(BUILDER_SIZE),
            _ => None,
        };
        let mut returns_to = cpu.memory.read_far(stack.linear());
        if transfer.kind == TransferKind::NearCall {
            returns_to.segment = transfer.from.segment;
        }
        if self.frames.len() == MAX_DEPTH {
            self.frames.drain(..MAX_DEPTH / 2);
        }
        self.frames.push(Frame {
            call: transfer,
            slot: stack,
            returns_to,
            entered: cpu.instructions(),
        });
    }

    /// Drops the frames that have ended without a return since the last transfer.
    pub fn settle(&mut self, cpu: &Cpu) {
        self.drop_frame_left_by_jump(cpu.regs.cs_ip());
        self.drop_frames_below(cpu.regs.ss_sp());
    }

    /// A stack probe pops its return address, lowers SP and jumps back. That it has shows in the
    /// processor being `at` a place outside the probe and after the call.
    pub fn drop_frame_left_by_jump(&mut self, at: FarPtr) {
        let Some((top, size)) = self.frames.last().zip(self.top_may_jump_back) else { return };
        let distance = |from: FarPtr| at.linear().wrapping_sub(from.linear());
        let (from_call, from_entry) = (distance(top.returns_to), distance(top.call.to));
        if at.segment == top.returns_to.segment && (from_call < from_entry || from_entry > size) {
            self.frames.pop();
            self.top_may_jump_back = None;
        }
    }

    /// Drops the frames whose return addresses are off the stack, and all that they had called.
    fn drop_frames_below(&mut self, stack: FarPtr) {
        // An SP of 0 is the top of a stack that fills its segment.
        let top = stack.offset.wrapping_sub(1);
        let on_this_stack = |(_, frame): &(usize, &Frame)| frame.slot.segment == stack.segment;
        let frames = self.frames.iter().enumerate().rev().filter(on_this_stack);
        if let Some((depth, _)) = frames.take_while(|(_, frame)| frame.slot.offset <= top).last() {
            self.frames.truncate(depth);
        }
    }
}
