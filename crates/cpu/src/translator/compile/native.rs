//! Which ops have code here. The interpreter is called for the rest.

use crate::op::{Kind, Later, Op, Place, Reg, Repeat, Segment, Shift, Text, Width};
use crate::{Cpu, Model, x87};

/// Whether a translation that starts with `op` would do anything but leave.
pub fn can_start_with(op: &Op, cpu: &Cpu) -> bool {
    !op.transfers() || is_native(op, cpu)
}

pub fn is_native(op: &Op, cpu: &Cpu) -> bool {
    let (constant, real) = (op.src == Place::Immediate, !op.mode.is_protected());
    match op.kind {
        _ if cpu.is_hooked(op) => false,
        Kind::Nop | Kind::Move | Kind::Exchange | Kind::LoadAddress | Kind::SpreadSign => true,
        Kind::ZeroExtend(_) | Kind::SignExtend(_) | Kind::StoreSegment(_) | Kind::SetIf(_) => true,
        Kind::Alu(_) | Kind::Unary(_) | Kind::Multiply { .. } | Kind::MultiplyInto { .. } => true,
        Kind::Flag(_) | Kind::FlagsToAh | Kind::AhToFlags | Kind::Translate | Kind::Wait => true,
        Kind::PushSegment(_) | Kind::PushFlags | Kind::PopFlags | Kind::PushAll | Kind::PopAll => {
            true
        }
        Kind::Bit(_) | Kind::BitScan { .. } | Kind::In | Kind::Out | Kind::Leave => true,
        Kind::Branch(_) | Kind::Loop(_) | Kind::Jump | Kind::JumpFar => true,
        Kind::Continue | Kind::Trap => true,
        Kind::Push => op.src_reg != Reg::Sp || cpu.model() >= Model::I286,
        // The address would have to be computed after the pop.
        Kind::Pop => op.base != Reg::Sp,
        Kind::Enter => op.displacement == 0,
        Kind::LoadSegment(segment) | Kind::LoadFar(segment) | Kind::PopSegment(segment) => {
            !matches!(segment, Segment::Cs | Segment::Ss)
        }
        Kind::Text(text) => !matches!(text, Text::In | Text::Out),
        Kind::Divide { signed } => !signed || op.repeat == Repeat::Once,
        Kind::Shift(Shift::SetAll) => false,
        Kind::Shift(Shift::Rcl | Shift::Rcr) => constant && op.immediate == 1,
        Kind::Shift(_) if constant => (1..32).contains(&op.immediate),
        // Shifting CX would change the count between the two steps.
        Kind::Shift(_) => op.dst_reg != Reg::Cx,
        // Hosts differ over a word that is shifted by more than its width.
        Kind::DoubleShift { .. } if constant => (1..op.width.bits()).contains(&op.immediate),
        Kind::DoubleShift { .. } | Kind::Later(Later::SwapBytes) => op.width == Width::Dword,
        Kind::Escape => x87::is_alike_on_all_chips(op.immediate as u16) && cpu.can_use_host_x87(),
        _ if cpu.debug.stop_on_transfers => false,
        Kind::Interrupt => real && constant,
        Kind::InterruptReturn => real && op.width == Width::Word,
        _ => op.calls_or_returns(),
    }
}
