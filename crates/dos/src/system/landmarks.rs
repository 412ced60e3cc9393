//! Code in the kernel's data segment. MS-DOS has its code and data in one, and programs rely on it.

use rundos_cpu::FarPtr;
use rundos_roms::dos::Stub;

use crate::layout;
use crate::runtime::Dos;
use crate::tables::{Field, SwapArea};

/// The landmarks start with a far jump to each of these.
const ENTRIES: [Stub; 2] = [Stub::CpmCall, Stub::CaseMap];
const JUMP_SIZE: u16 = 5;
const CPM_ENTRY: FarPtr = layout::LANDMARKS;
/// Microsoft's tools call a DOS foreign unless this routine is in its data segment.
pub(crate) const CASE_MAP_ENTRY: FarPtr = layout::LANDMARKS.plus(JUMP_SIZE);
/// Vectors 30h and 31h hold a far jump, where CALL 5 leads.
const CPM_VECTOR: u8 = 0x30;

/// Never run. Before function 5D06h, a pop-up could find the critical error flag only by searching
/// DOS for an instruction that tests it, and each of these two was searched for.
fn flag_tests() -> Vec<u8> {
    let [flag, idle, stack] = [
        SwapArea::THE.in_critical_error().address(),
        SwapArea::THE.may_idle().address(),
        layout::STACK_TOP,
    ]
    .map(|at| at.offset.to_le_bytes());
    let instructions: [&[u8]; 7] = [
        &[0x36, 0xF6, 0x06, flag[0], flag[1], 0xFF], // test byte [ss:flag], 0FFh
        &[0x75, 0x0C],                               // jnz
        &[0x36, 0xFF, 0x36, idle[0], idle[1]],       // push word [ss:idle]
        &[0xCD, 0x28],                               // int 28h
        &[0x80, 0x3E, flag[0], flag[1], 0x00],       // cmp byte [flag], 0
        &[0x75, 0x37],                               // jnz
        &[0xBC, stack[0], stack[1]],                 // mov sp, stack
    ];
    instructions.concat()
}

impl Dos<'_> {
    pub(super) fn install_landmarks(&mut self) {
        let jumps = ENTRIES.map(|stub| layout::far_jump(layout::stub(stub)));
        self.write_bytes(layout::LANDMARKS, &[jumps.as_flattened(), &flag_tests()].concat());
        self.set(SwapArea::THE.may_idle(), 1);
        // Borland's MAKE takes DOS's segment from this jump, to find the first memory block.
        let jump = layout::far_jump(CPM_ENTRY);
        self.write_bytes(Field::vector(CPM_VECTOR).address(), &jump);
    }
}
