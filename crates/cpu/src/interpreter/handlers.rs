//! Chooses for each op a handler that is specialised for its form.

use super::{Exit, Handler, branch, enter, follow, give_up, stop_after};
use crate::Cpu;
use crate::cache::{Blocks, Cursor};
use crate::execute::{Exec, Fast, Outcome};
use crate::op::Place::{Immediate, Memory, Patched, Register};
use crate::op::Width::{Byte, Dword, Word};
use crate::op::{
    Addressing, Alu, Condition, FlagChange, Form, Kind, Loop, Op, Place, Reg, Segment, Shift, Text,
    Unary, Width,
};

/// A handler for an op that runs on into the next.
macro_rules! in_line {
    (|$exec:ident, $op:pat_param| $body:expr) => {
        in_line!(may_stop = false, |$exec, $op| $body)
    };
    (may_stop = $may_stop:expr, |$exec:ident, $op:pat_param| $body:expr) => {{
        fn handler<'a, const WIDE: bool>(
            cpu: &mut Cpu,
            at: Cursor<'a>,
            fuel: u64,
            blocks: &'a Blocks,
        ) -> Exit<'a> {
            let ($exec, $op) = (&mut Exec { cpu, path: Fast::<WIDE> }, &at.slot().op);
            let outcome: Outcome = $body;
            if outcome.is_err() {
                return give_up(cpu, at, fuel, blocks);
            }
            if $may_stop && cpu.stop.is_some() {
                return stop_after(cpu, at, fuel);
            }
            // SAFETY: this macro is used for no op that transfers.
            let next = unsafe { at.next() };
            (next.slot().handler)(cpu, next, fuel, blocks)
        }
        handler::<WIDE> as Handler
    }};
}

pub(super) use in_line;

/// A handler for an op that gives the next IP, which is always the same if it is `direct`.
macro_rules! transfer {
    ($direct:expr, |$exec:ident, $op:ident| $body:expr) => {{
        fn handler<'a, const WIDE: bool>(
            cpu: &mut Cpu,
            at: Cursor<'a>,
            fuel: u64,
            blocks: &'a Blocks,
        ) -> Exit<'a> {
            let ($exec, $op) = (&mut Exec { cpu, path: Fast::<WIDE> }, &at.slot().op);
            let outcome: Outcome<u32> = $body;
            match outcome {
                Ok(ip) if $direct => follow(cpu, &at.slot().successors[1], ip, fuel, blocks),
                Ok(ip) => enter(cpu, ip, fuel, blocks),
                Err(_) => give_up(cpu, at, fuel, blocks),
            }
        }
        handler::<WIDE> as Handler
    }};
}

/// A handler for an op that says whether its branch is taken.
macro_rules! branch {
    (|$exec:ident| $body:expr) => {{
        fn handler<'a, const WIDE: bool>(
            cpu: &mut Cpu,
            at: Cursor<'a>,
            fuel: u64,
            blocks: &'a Blocks,
        ) -> Exit<'a> {
            let $exec = &mut Exec { cpu, path: Fast::<WIDE> };
            let taken = $body;
            branch(cpu, at.slot(), taken, fuel, blocks)
        }
        handler::<WIDE> as Handler
    }};
}

/// Expands `body` once for each listed value, with the constant `name` bound to it.
macro_rules! each {
    ($name:ident: $type:ty = $value:expr, [$($case:expr),*], $body:expr) => {
        match $value {
            $(value if value == $case => {
                const $name: $type = $case;
                $body
            })*
            _ => give_up as Handler,
        }
    };
}

/// Expands `body` for each listed width, destination and source, with `FORM` bound to them.
macro_rules! forms {
    ($op:ident, $widths:tt, $dsts:tt, $srcs:tt, $body:expr) => {
        each!(W: Width = $op.width, $widths, each!(D: Place = $op.dst, $dsts,
            each!(S: Place = $op.src, $srcs, {
                const FORM: Form = Form { width: W, dst: D, src: S };
                $body
            })))
    };
    ($op:ident, $widths:tt, $places:tt, $body:expr) => {
        each!(W: Width = $op.width, $widths, each!(P: Place = $op.src, $places, {
            const FORM: Form = Form { width: W, dst: P, src: P };
            $body
        }))
    };
}

/// The forms of MOV and the two-operand arithmetic.
macro_rules! two_operands {
    ($op:ident, $body:expr) => {
        match $op.src {
            Memory => forms!($op, [Word, Byte, Dword], [Register], [Memory], $body),
            Patched => forms!($op, [Word, Byte], [Register], [Patched], $body),
            _ => forms!($op, [Word, Byte, Dword], [Register, Memory], [Register, Immediate], $body),
        }
    };
}

/// An op that a debugger or a sanitizer observes has no fast path.
pub fn handler(op: &Op, is_observed: bool) -> Handler {
    let (offsets, stack) = (op.address_width(), op.mode.stack());
    let mixed = op.uses_stack() && op.has_memory_operand() && offsets != stack;
    if op.addressing == Addressing::Patched || mixed || is_observed {
        return give_up;
    }
    match (op.transfers(), if op.uses_stack() { stack } else { offsets }) {
        (false, Dword) => straight::<true>(op),
        (false, _) => straight::<false>(op),
        (true, Dword) => transfer::<true>(op),
        (true, _) if op.mode.is_protected() => transfer::<false>(op),
        (true, _) => real_transfer(op),
    }
}

fn straight<const WIDE: bool>(op: &Op) -> Handler {
    /// The segment register of an op that names one.
    #[inline(always)]
    fn segment(op: &Op) -> Segment {
        match op.kind {
            Kind::LoadSegment(segment)
            | Kind::StoreSegment(segment)
            | Kind::LoadFar(segment)
            | Kind::PushSegment(segment)
            | Kind::PopSegment(segment) => segment,
            _ => Segment::Ds,
        }
    }

    match op.kind {
        Kind::Move => two_operands!(op, in_line!(|exec, op| exec.move_data(op, FORM))),
        Kind::Alu(kind) => {
            use Alu::{Adc, Add, And, Cmp, Or, Sbb, Sub, Test, Xor};
            each!(KIND: Alu = kind, [Cmp, Add, Sub, Or, And, Xor, Test, Adc, Sbb],
                two_operands!(op, in_line!(|exec, op| exec.binary(op, FORM, KIND))))
        }
        Kind::Unary(kind) => {
            each!(KIND: Unary = kind, [Unary::Inc, Unary::Dec, Unary::Not, Unary::Neg],
                forms!(op, [Word, Byte, Dword], [Register, Memory],
                    in_line!(|exec, op| exec.unary(op, FORM, KIND))))
        }
        Kind::Shift(kind) => {
            use Shift::{Rcl, Rcr, Rol, Ror, Sar, Shl, Shr};
            each!(KIND: Shift = kind, [Shl, Shr, Sar, Rol, Ror, Rcl, Rcr], {
                if op.src == Immediate && op.immediate == 1 {
                    forms!(op, [Word, Byte], [Register, Memory], [Immediate],
                        in_line!(|exec, op| exec.shift_by(op, FORM, KIND, 1)))
                } else {
                    forms!(op, [Word, Byte, Dword], [Register], [Register, Immediate],
                        in_line!(|exec, op| exec.shift(op, FORM, KIND)))
                }
            })
        }
        Kind::Multiply { signed } => each!(SIGNED: bool = signed, [false, true],
            forms!(op, [Word, Byte, Dword], [Register, Memory],
                in_line!(|exec, op| exec.multiply(op, FORM, SIGNED)))),
        Kind::Divide { signed } => each!(SIGNED: bool = signed, [false, true],
            forms!(op, [Word, Byte, Dword], [Register, Memory],
                in_line!(|exec, op| exec.divide(op, FORM, SIGNED)))),
        Kind::MultiplyInto { immediate } => each!(IMMEDIATE: bool = immediate, [false, true],
            forms!(op, [Word, Dword], [Register, Memory],
                in_line!(|exec, op| exec.multiply_into(op, FORM, IMMEDIATE)))),
        Kind::Exchange => forms!(
            op,
            [Word, Byte, Dword],
            [Register, Memory],
            [Register],
            in_line!(|exec, op| exec.exchange(op, FORM))
        ),
        Kind::LoadAddress => forms!(
            op,
            [Word, Dword],
            [Register],
            [Memory],
            in_line!(|exec, op| exec.load_address(op, FORM))
        ),
        Kind::Translate => in_line!(|exec, op| exec.translate(op)),
        Kind::SignExtend(from) => each!(FROM: Width = from, [Byte, Word],
            forms!(op, [Word, Dword], [Register], [Register, Memory],
                in_line!(|exec, op| exec.extend(op, FORM, FROM, true)))),
        Kind::ZeroExtend(from) => each!(FROM: Width = from, [Byte, Word],
            forms!(op, [Word, Dword], [Register], [Register, Memory],
                in_line!(|exec, op| exec.extend(op, FORM, FROM, false)))),
        Kind::SpreadSign => in_line!(|exec, op| exec.spread_sign(op.width)),

        // These cast an interrupt shadow, or depend on the model.
        _ if op.loaded_segment() == Some(Segment::Ss) => give_up,
        Kind::Push if op.src_reg == Reg::Sp => give_up,

        // This may write the accessed bit of a descriptor, over anything.
        _ if op.loaded_segment().is_some() && op.mode.is_protected() => give_up,

        Kind::LoadSegment(_) => forms!(
            op,
            [Word],
            [Register, Memory],
            in_line!(|exec, op| exec.load_segment(op, FORM, segment(op)))
        ),
        Kind::StoreSegment(_) => forms!(
            op,
            [Word],
            [Register, Memory],
            [Register],
            in_line!(|exec, op| exec.store_segment(op, FORM, segment(op)))
        ),
        Kind::LoadFar(_) => forms!(
            op,
            [Word],
            [Register],
            [Memory],
            in_line!(|exec, op| exec.load_far(op, FORM, segment(op)))
        ),
        Kind::Push => forms!(
            op,
            [Word, Dword],
            [Register, Memory, Immediate],
            in_line!(|exec, op| exec.push(op, FORM))
        ),
        Kind::Pop => {
            forms!(op, [Word, Dword], [Register, Memory], in_line!(|exec, op| exec.pop(op, FORM)))
        }
        Kind::PushSegment(_) => each!(W: Width = op.width, [Word, Dword],
            in_line!(|exec, op| exec.push_segment(W, segment(op)))),
        Kind::PopSegment(_) if op.width == Word => {
            in_line!(|exec, op| exec.pop_segment(Word, segment(op)))
        }
        Kind::Leave => each!(W: Width = op.width, [Word, Dword], in_line!(|exec, _| exec.leave(W))),
        Kind::Text(text) if !op.repeats() => {
            each!(TEXT: Text = text, [Text::Load, Text::Store, Text::Move, Text::Scan, Text::Compare],
                each!(W: Width = op.width, [Byte, Word, Dword],
                    in_line!(|exec, op| exec.element(op, W, TEXT))))
        }
        Kind::Flag(change) => {
            use FlagChange as F;
            each!(CHANGE: F = change,
                [F::ClearCarry, F::SetCarry, F::ComplementCarry, F::ClearDirection, F::SetDirection,
                 F::ClearInterrupt],
                in_line!(|exec, _| exec.change_flag(CHANGE)))
        }
        Kind::SetIf(_) => {
            forms!(op, [Byte], [Register, Memory], in_line!(|exec, op| exec.set_if(op, FORM)))
        }
        Kind::AhToFlags => in_line!(|exec, _| exec.ah_to_flags()),
        Kind::Wait => in_line!(|exec, _| exec.wait()),
        Kind::Escape => super::coprocessor::handler::<WIDE>(op),
        Kind::Nop => in_line!(|_exec, _| Ok(())),
        _ => give_up,
    }
}

/// A direct target is known to lie in the segment, or the op would not be cached.
fn transfer<const WIDE: bool>(op: &Op) -> Handler {
    match op.kind {
        Kind::Branch(Condition(code)) => {
            each!(CODE: u8 = code, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
                branch!(|exec| exec.cpu.status.holds(Condition(CODE))))
        }
        Kind::Loop(kind) => {
            use Loop::{Always, IfCountZero, WhileNotZero, WhileZero};
            each!(KIND: Loop = kind, [Always, IfCountZero, WhileZero, WhileNotZero],
                branch!(|exec| exec.count_down(Width::of(WIDE), KIND)))
        }
        Kind::Jump => forms!(
            op,
            [Word, Dword],
            [Immediate, Register, Memory],
            transfer!(FORM.src == Immediate, |exec, op| exec.jump(op, FORM))
        ),
        Kind::Call => forms!(
            op,
            [Word, Dword],
            [Immediate, Register, Memory],
            transfer!(FORM.src == Immediate, |exec, op| exec.call(op, FORM))
        ),
        Kind::Return => each!(W: Width = op.width, [Word, Dword],
            transfer!(false, |exec, op| exec.return_near(op, W))),
        Kind::Continue => transfer!(true, |_exec, op| Ok(op.ip)),
        _ => give_up,
    }
}

/// Real mode has the far transfers too.
fn real_transfer(op: &Op) -> Handler {
    const WIDE: bool = false;
    match op.kind {
        _ if op.width != Word => transfer::<WIDE>(op),
        Kind::JumpFar => forms!(
            op,
            [Word],
            [Immediate, Memory],
            transfer!(FORM.src == Immediate, |exec, op| exec.jump_far(op, FORM))
        ),
        Kind::CallFar => forms!(
            op,
            [Word],
            [Immediate, Memory],
            transfer!(FORM.src == Immediate, |exec, op| exec.call_far(op, FORM))
        ),
        Kind::ReturnFar => transfer!(false, |exec, op| exec.return_far(op, Word)),
        Kind::Interrupt if op.src == Immediate => {
            transfer!(false, |exec, op| exec.interrupt(op, op.immediate as u8))
        }
        Kind::InterruptReturn => transfer!(false, |exec, op| exec.return_from_interrupt(op, Word)),
        _ => transfer::<WIDE>(op),
    }
}
