//! The calls in progress, as followed from outside. DOS-era code keeps no reliable frame chain.

use rundos_cpu::{Cpu, FarPtr32, Memory, Registers, Stop, Transfer, TransferKind};

use crate::pointer::Pointer;
use crate::symbols::{Site, Symbols};

/// More than a 64 KiB stack holds of far calls.
const MAX_DEPTH: usize = 0x8000;
/// No stack probe is longer.
const PROBE_SIZE: u32 = 0x20;
const LONGEST_INSTRUCTION: u32 = 15;
/// A routine that parks its return address in memory, to build something on the stack, may be.
const BUILDER_SIZE: u32 = 0x400;
/// Overlays are called by this interrupt. LINK puts it in place of the call, with the overlay's
/// number and the offset after it; the others put it in a stub that is called.
const OVERLAY_INTERRUPT: TransferKind = TransferKind::Interrupt(0x3F);
const OVERLAY_OPERANDS: u32 = 3;

/// An overlay manager takes the return address off the stack, or changes it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Managed {
    /// The segment of the manager's code.
    pub manager: u16,
    /// The caller's SP.
    stack: u32,
    /// The routine has returned to the manager.
    is_over: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub kind: TransferKind,
    /// The instruction that made the call, or that a hardware interrupt came before.
    pub from: Pointer,
    pub to: Pointer,
    /// Set if `from` was in an overlay, which may have moved or gone since.
    pub overlay: Option<Site>,
    /// Where the return address is.
    pub slot: Pointer,
    pub returns_to: Pointer,
    /// The instruction count just after the call.
    pub entered: u64,
    /// Just after the call, so all but CS:IP, SP and the flags are the caller's.
    pub registers: Registers,
    pub managed: Option<Managed>,
}

impl Frame {
    /// Whether it came between two instructions, and was made by neither.
    pub fn is_hardware_interrupt(&self) -> bool {
        matches!(self.kind, TransferKind::Interrupt(_)) && self.from == self.returns_to
    }

    /// The highest SP with which the call is in progress.
    fn limit(&self) -> u32 {
        self.managed.map_or(self.slot.offset, |managed| managed.stack)
    }

    fn stored_offset(&self, cpu: &Cpu) -> u32 {
        self.from.with_offset(cpu.memory.read32(self.slot.linear())).offset
    }

    /// Whether the DPMI host has gone to a stack of its own for it.
    pub fn has_switched_stacks(&self) -> bool {
        self.registers.ss() != self.slot.segment
    }

    /// Whether the stack still has the return address.
    pub fn is_intact(&self, cpu: &Cpu) -> bool {
        let segment = cpu.memory.read16(self.slot.plus(self.from.word_size()).linear());
        self.managed.is_some()
            || self.has_switched_stacks()
            || self.to.is_in_rom() && self.from.is_protected
            || self.stored_offset(cpu) == self.returns_to.offset
                && (self.kind == TransferKind::NearCall || segment == self.returns_to.segment)
    }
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

/// Whether the bytes before `at` may be a call.
pub(crate) fn follows_call(memory: &Memory, at: Pointer) -> bool {
    let bytes =
        |distance: u32| memory.read16(at.plus(distance.wrapping_neg()).linear()).to_le_bytes();
    let is_indirect =
        |distance| matches!(bytes(distance), [0xFF, operand] if operand & 0x30 == 0x10);
    matches!(bytes(5), [0x9A, _] | [0xCD, 0x3F])
        || bytes(3)[0] == 0xE8
        || bytes(2)[0] == 0xCD
        || (2..=4).any(is_indirect)
}

/// If the DPMI host has just entered an exception's handler, the stack that the fault was on.
fn faulted_stack(cpu: &Cpu, from: Pointer) -> Option<FarPtr32> {
    [4, 2].into_iter().find_map(|size: u32| {
        let [ip, cs, _, sp, ss] = [3, 4, 5, 6, 7].map(|index| {
            cpu.memory.read32(Pointer::stack(cpu).plus(index * size).linear())
                & u32::MAX >> (32 - 8 * size)
        });
        ((cs as u16, ip) == (from.segment, from.offset)).then(|| FarPtr32::new(ss as u16, sp))
    })
}

impl CallStack {
    pub fn partial() -> Self {
        Self { is_partial: true, ..Self::default() }
    }

    /// Takes note of a transfer that the processor has just made.
    pub fn follow(&mut self, cpu: &Cpu, symbols: &Symbols, transfer: Transfer) {
        let ([from, to], stack) = (Pointer::ends(cpu, transfer), Pointer::stack(cpu));
        self.drop_frame_left_by_jump(cpu, from);
        self.top_may_jump_back = None;
        if is_return(transfer.kind) {
            // A far stack probe returns with less in SP than it was called with.
            self.frames.pop_if(|top| top.returns_to == to);
            self.drop_frames_below(stack);
            if let Some(managed) = self.frames.last_mut().and_then(|top| top.managed.as_mut()) {
                managed.is_over |=
                    transfer.kind == TransferKind::FarReturn && stack.offset == managed.stack;
            }
            return;
        }
        self.drop_frames_below(stack.plus(2));
        let (mut slot, mut managed) = (stack, None);
        let mut returns_to = from.with_offset(cpu.memory.read32(stack.linear()));
        // The INT that starts one of Borland's stubs is where routines return to, and no call.
        if transfer.kind == OVERLAY_INTERRUPT && !from.is_protected && from.offset != 0 {
            let of = |slot: Pointer| Managed {
                manager: to.segment,
                stack: slot.plus(4).offset,
                is_over: false,
            };
            match self.frames.last_mut().filter(|top| top.to == from) {
                Some(top) => top.managed = Some(of(top.slot)),
                None => {
                    (slot, returns_to) = (stack.plus(2), returns_to.plus(OVERLAY_OPERANDS));
                    managed = Some(of(slot));
                }
            }
        }
        self.top_may_jump_back = match cpu.memory.read16(to.linear()).to_le_bytes() {
            [0x58..=0x5F, _] => Some(PROBE_SIZE),
            [0x8F, _] | [0x2E, 0x8F] => Some(BUILDER_SIZE),
            _ => None,
        };
        let (mut kind, mut registers) = (transfer.kind, cpu.regs);
        if let TransferKind::Interrupt(vector) = kind
            && from.is_protected
            && !from.is_in_rom()
            && returns_to.offset.wrapping_sub(from.offset) > LONGEST_INSTRUCTION
        {
            // The handler returns to the host, and runs on the host's stack.
            let faulted = faulted_stack(cpu, from);
            let caller = self.frames.last().filter(|top| top.from.is_protected).map(|top| top.slot);
            let own = faulted.or(caller.map(|slot| FarPtr32::new(slot.segment, slot.offset)));
            registers.set_ss_esp(own.unwrap_or(registers.ss_esp()));
            kind = if faulted.is_some() { TransferKind::Exception(vector) } else { kind };
            returns_to = from;
        }
        if self.frames.len() == MAX_DEPTH {
            self.frames.drain(..MAX_DEPTH / 2);
        }
        self.frames.push(Frame {
            kind,
            from,
            to,
            overlay: symbols.overlay_site(from.linear()),
            slot,
            returns_to,
            managed,
            entered: cpu.instructions(),
            registers,
        });
    }

    /// Drops the frames that have ended without a return since the last transfer.
    pub fn settle(&mut self, cpu: &Cpu) {
        self.drop_frame_left_by_jump(cpu, Pointer::pc(cpu));
        self.drop_frames_below(Pointer::stack(cpu));
    }

    /// A stack probe pops its return address, lowers SP and jumps back. That it has shows in the
    /// processor being `at` a place outside the probe and near the call.
    pub fn drop_frame_left_by_jump(&mut self, cpu: &Cpu, at: Pointer) {
        let is_back = |top: &mut Frame| match top.managed {
            Some(managed) => managed.is_over && at.segment != managed.manager && !at.is_in_rom(),
            // The call that enters protected mode returns there.
            None => {
                top.kind == TransferKind::FarCall
                    && top.to.is_in_rom()
                    && at.is_protected
                    && !top.from.is_protected
                    && !at.is_in_rom()
            }
        };
        self.frames.pop_if(is_back);
        let Some((top, outer)) = self.frames.split_last().filter(|(top, _)| top.managed.is_none())
        else {
            return;
        };
        if at.segment != top.returns_to.segment {
            return;
        }
        let from_entry = at.linear().wrapping_sub(top.to.linear());
        let has_left = match self.top_may_jump_back {
            Some(size) => {
                at.linear().wrapping_sub(top.returns_to.linear()) < from_entry || from_entry > size
            }
            // A routine may also park its return address later on, and then write over it.
            None => {
                top.stored_offset(cpu) != top.returns_to.offset
                    && top.overlay.is_none()
                    && at.offset.abs_diff(top.returns_to.offset) < from_entry.min(BUILDER_SIZE)
                    && outer.last().is_none_or(|caller| caller.to != top.to)
            }
        };
        if has_left {
            self.frames.pop();
            self.top_may_jump_back = None;
        }
    }

    /// Drops the frames whose return addresses are off the stack, and all that they had called.
    fn drop_frames_below(&mut self, stack: Pointer) {
        // An SP of 0 is the top of a stack that fills its segment.
        let top = stack.plus(u32::MAX).offset;
        let on_this_stack = |(_, frame): &(usize, &Frame)| frame.slot.is_in_segment_of(stack);
        let frames = self.frames.iter().enumerate().rev().filter(on_this_stack);
        if let Some((depth, _)) = frames.take_while(|(_, frame)| frame.limit() <= top).last() {
            self.frames.truncate(depth);
        }
    }
}
