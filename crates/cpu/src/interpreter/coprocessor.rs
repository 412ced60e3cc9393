//! Handlers for coprocessor instructions. Each common one has its own.

use super::handlers::in_line;
use super::{Exit, Handler, give_up, stop_after};
use crate::cache::{Blocks, Cursor};
use crate::execute::{Exec, Fast, Outcome};
use crate::op::Op;
use crate::{Cpu, x87};

/// Expands to a handler for each listed shape, and one for the rest.
macro_rules! shapes {
    ($op:ident, $($shape:literal)*) => {
        match x87::shape($op.immediate as u16) {
            $($shape => in_line!(may_stop = true, |exec, op| exec.quick_escape::<$shape>(op)),)*
            _ => in_line!(may_stop = true, |exec, op| Exec::<Fast<WIDE>>::plain_escape(exec.cpu, op)),
        }
    };
}

pub fn handler<const WIDE: bool>(op: &Op) -> Handler {
    shapes!(op,
        // Arithmetic and comparisons with a single, and with a double.
        0x000 0x008 0x010 0x018 0x020 0x028 0x030 0x038
        0x400 0x408 0x410 0x418 0x420 0x428 0x430 0x438
        // With a register: into the top, into that register, and with a pop.
        0x0C0 0x0C8 0x0D0 0x0D8 0x0E0 0x0E8 0x0F0 0x0F8
        0x4C0 0x4C8 0x4E0 0x4E8 0x4F0 0x4F8
        0x6C0 0x6C8 0x6E0 0x6E8 0x6F0 0x6F8
        // FLD, FST and FSTP of a single, a double and a register, and FXCH.
        0x100 0x110 0x118 0x500 0x510 0x518 0x1C0 0x5D0 0x5D8 0x1C8
    )
}
