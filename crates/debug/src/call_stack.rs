//! The calls in progress, as followed from outside. DOS-era code keeps no reliable frame chain.

use rundos_cpu::{Cpu, FarPtr, Stop, Transfer, TransferKind};

/// More than a 64 KiB stack holds of far calls.
const MAX_DEPTH: usize = 0x8000;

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
    /// No transfer has been followed since the last call.
    top_is_new: bool,
}

pub(crate) fn transfers(stops: &[Stop]) -> impl Iterator<Item = Transfer> {
    stops.iter().filter_map(|stop| if let Stop::Transfer(made) = stop { Some(*made) } else { None })
}

pub(crate) fn is_return(kind: TransferKind) -> bool {
    use TransferKind::{FarReturn, InterruptReturn, NearReturn};
    matches!(kind, NearReturn | FarReturn | InterruptReturn)
}

impl CallStack {
    /// Takes note of a transfer that the processor has just made.
    pub fn follow(&mut self, cpu: &Cpu, transfer: Transfer) {
        self.drop_frame_left_by_jump(cpu, Some(transfer));
        self.top_is_new = !is_return(transfer.kind);
        let stack = cpu.regs.ss_sp();
        if is_return(transfer.kind) {
            return self.drop_frames_below(stack);
        }
        self.drop_frames_below(stack.plus(2));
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
        self.drop_frame_left_by_jump(cpu, None);
        self.drop_frames_below(cpu.regs.ss_sp());
    }

    /// A stack probe pops its return address, lowers SP and jumps back.
    pub fn drop_frame_left_by_jump(&mut self, cpu: &Cpu, next: Option<Transfer>) {
        let Some(top) = self.frames.last().filter(|_| self.top_is_new) else { return };
        if next.is_some_and(|next| is_return(next.kind) && next.to == top.returns_to) {
            return;
        }
        let history = cpu.recent_transfers();
        let earlier = history.iter().rev().skip(next.iter().len());
        let mut jumps = earlier.take_while(|transfer| transfer.kind == TransferKind::Jump);
        if jumps.any(|jump| jump.to == top.returns_to) {
            self.frames.pop();
            self.top_is_new = false;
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
