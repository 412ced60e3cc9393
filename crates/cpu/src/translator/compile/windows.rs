//! What a trace knows about memory that it has checked. One check covers all later accesses that it
//! can foresee: those around the stack pointer, those around the frame pointer, and those at fixed
//! offsets in one segment.

use super::pointers::as_operand;
use crate::op::{Addressing, Alu, Kind, Op, Place, Reg, Segment, Width};

/// Displacements from SP or BP up to this size are taken to address a stack frame.
const FRAME: i32 = 0x400;
/// The very end of a real-mode segment is never plain, and must not spoil the check for the rest.
const NARROW_DIRECT: u32 = 0xFFF0;
/// Keeps a mark's displacement within 31 bits.
const WIDE_DIRECT: u32 = 0x3000_0000;

/// Bytes relative to a register or a segment, from `start` up to `end`.
#[derive(Clone, Copy)]
pub struct Window {
    pub start: i32,
    pub end: i32,
}

impl Window {
    pub const fn new(start: i32, length: u32) -> Self {
        Self { start, end: start + length as i32 }
    }

    /// What a push (negative) or pop of `bytes` uses.
    pub fn used(bytes: i32) -> Self {
        Self { start: bytes.min(0), end: bytes.max(0) }
    }

    pub const fn length(self) -> u32 {
        (self.end - self.start) as u32
    }

    pub fn is_in(self, checked: Option<Self>) -> bool {
        checked.is_some_and(|other| other.start <= self.start && self.end <= other.end)
    }

    pub fn join(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }

    pub const fn shifted(self, by: i32) -> Self {
        Self { start: self.start + by, end: self.end + by }
    }
}

/// What the code so far has established.
#[derive(Clone, Copy, Default)]
pub struct Checked {
    /// Plain memory around SS:SP and SS:BP.
    pub stack: Option<Window>,
    pub frame: Option<Window>,
    /// Unmarked memory around SS:SP.
    pub unmarked: Option<Window>,
    /// By segment register: plain memory at fixed offsets.
    pub direct: [Option<Window>; 6],
    /// The direction flag.
    pub backward: Option<bool>,
    /// Of ESP and EBP, on a 16-bit stack.
    pub high_is_zero: [bool; 2],
    pub x87_is_live: bool,
    pub wait_is_harmless: bool,
}

impl Checked {
    /// Follows a move of SP. False if that leaves the window, and so may wrap.
    pub fn move_sp(&mut self, bytes: i32) -> bool {
        let stays = self.stack.is_some_and(|window| (window.start..window.end).contains(&bytes));
        let follow = |window: Option<Window>| window.filter(|_| stays).map(|it| it.shifted(-bytes));
        (self.stack, self.unmarked) = (follow(self.stack), follow(self.unmarked));
        stays
    }

    /// Follows a native op.
    pub fn follow(&mut self, op: &Op) {
        if let Some(bytes) = adjustment(op) {
            self.move_sp(bytes);
        } else if assigns(op, Reg::Sp) {
            (self.stack, self.unmarked) = (self.frame.filter(|_| copies(op, Reg::Bp)), None);
        }
        if assigns(op, Reg::Bp) {
            self.frame = self.stack.filter(|_| copies(op, Reg::Sp));
        }
        if let Some(segment) = op.loaded_segment() {
            self.direct[segment as usize] = None;
        }
    }
}

/// Widens a window around SP or BP by what `ops` use while they stay a known distance from it.
pub fn foresee<'a>(reg: Reg, mut window: Window, ops: impl Iterator<Item = &'a Op>) -> Window {
    let (mut sp, mut bp) = ((reg == Reg::Sp).then_some(0), (reg == Reg::Bp).then_some(0));
    for op in ops.filter(|op| involves_pointers(op)) {
        let pushed = Some(stack_use(op)).filter(|&bytes| bytes != 0).map(Window::used);
        let uses = [sp.zip(pushed), sp.zip(stack_access(op)), bp.zip(frame_access(op))];
        for (distance, access) in uses.into_iter().flatten() {
            window = window.join(access.shifted(distance));
        }
        sp = match adjustment(op) {
            None if assigns(op, Reg::Sp) => bp.filter(|_| copies(op, Reg::Bp)),
            adjustment => sp.map(|sp| sp + adjustment.unwrap_or(stack_use(op))),
        };
        if assigns(op, Reg::Bp) {
            bp = sp.filter(|_| copies(op, Reg::Sp));
        }
        if sp.or(bp).is_none() {
            break;
        }
    }
    window
}

/// False for most ops, which spares a translation all that is asked about SP and BP.
#[inline]
fn involves_pointers(op: &Op) -> bool {
    let names = [op.dst_reg, op.src_reg, op.base, op.index];
    names.iter().any(|reg| matches!(reg, Reg::Sp | Reg::Bp)) || op.uses_stack()
}

/// Whether an op moves as much of SP or BP as the stack uses, as prologues and epilogues do.
pub fn copies(op: &Op, from: Reg) -> bool {
    (op.kind, op.src, op.src_reg) == (Kind::Move, Place::Register, from)
        && op.width.bytes() >= op.mode.stack().bytes()
}

/// Whether a native op changes SP or BP other than by pushing or popping.
pub fn assigns(op: &Op, reg: Reg) -> bool {
    let named = op.width != Width::Byte && op.dst_reg == reg;
    match op.kind {
        Kind::Enter | Kind::Leave => true,
        Kind::PopAll => reg == Reg::Bp,
        Kind::Push | Kind::Multiply { .. } | Kind::Divide { .. } | Kind::Escape => false,
        Kind::Alu(alu) => named && alu.writes(),
        Kind::Exchange => named || op.width != Width::Byte && op.src_reg == reg,
        _ => named,
    }
}

/// By how much an op moves SP, if it adds or subtracts a small constant.
pub fn adjustment(op: &Op) -> Option<i32> {
    let amount = op.width.sign_extend(op.immediate);
    let adjusts = (op.dst_reg, op.src) == (Reg::Sp, Place::Immediate)
        && op.width.bytes() >= op.mode.stack().bytes()
        && (-FRAME..=FRAME).contains(&amount);
    match op.kind {
        Kind::Alu(Alu::Add) if adjusts => Some(amount),
        Kind::Alu(Alu::Sub) if adjusts => Some(-amount),
        _ => None,
    }
}

/// The bytes that an op pushes (negative) or pops.
pub fn stack_use(op: &Op) -> i32 {
    let items = match op.kind {
        Kind::Push | Kind::PushSegment(_) | Kind::PushFlags | Kind::Call | Kind::Enter => -1,
        Kind::CallFar => -2,
        Kind::Interrupt => return -3 * Width::Word.bytes() as i32,
        Kind::PushAll => -8,
        Kind::Pop | Kind::PopSegment(_) | Kind::PopFlags | Kind::Return => 1,
        Kind::ReturnFar => 2,
        Kind::InterruptReturn => 3,
        Kind::PopAll => 8,
        _ => 0,
    };
    items * op.width.bytes() as i32
}

/// The memory operand, if it lies at a fixed distance from `base`.
fn relative_to(op: &Op, base: Reg) -> Option<Window> {
    let fixed = (op.base, op.index) == (base, Reg::None)
        && op.addressing != Addressing::Patched
        && !matches!((op.kind, op.src), (Kind::Bit(_), Place::Register));
    let accesses =
        op.has_memory_operand() && !matches!(op.kind, Kind::LoadAddress | Kind::Translate);
    let start = if base == Reg::None {
        op.displacement as i32
    } else {
        op.address_width().sign_extend(op.displacement)
    };
    (fixed && accesses && start.unsigned_abs() < WIDE_DIRECT)
        .then(|| Window::new(start, op.operand_length()))
}

fn on_stack(op: &Op, pointer: Reg) -> Option<Window> {
    let whole = op.address_width().bytes() >= op.mode.stack().bytes();
    relative_to(op, pointer)
        .filter(|it| whole && op.segment == Segment::Ss && it.start.abs() <= FRAME)
}

pub fn frame_access(op: &Op) -> Option<Window> {
    on_stack(op, Reg::Bp).filter(|_| op.mode.stack() == Width::Dword || !as_operand(op, Reg::Bp).0)
}

pub fn stack_access(op: &Op) -> Option<Window> {
    on_stack(op, Reg::Sp)
}

pub fn direct_access(op: &Op) -> Option<Window> {
    let beyond = if op.mode.is_protected() { WIDE_DIRECT } else { NARROW_DIRECT };
    relative_to(op, Reg::None).filter(|_| op.displacement < beyond)
}
