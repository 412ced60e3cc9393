//! STACKS=9,256: hardware interrupts run on stacks of DOS's own.
//!
//! DOS comes between the vector and the BIOS. So what the BIOS calls in turn, such as a hook on
//! INT 1Ch, cannot overflow the stack of whichever program was interrupted.

use rundos_cpu::FarPtr;
use rundos_roms::dos::Stub;

use crate::layout;
use crate::runtime::Dos;
use crate::tables::Field;

const STACKS: u16 = 9;
const STACK_SIZE: u16 = 256;
/// The interrupts whose BIOS handler calls a program's code.
const SWITCHED: [(u8, Stub); 4] = [
    (0x08, Stub::TimerStack),
    (0x09, Stub::KeyboardStack),
    (0x70, Stub::ClockStack),
    (0x74, Stub::MouseStack),
];
/// A reserved word, the count of stacks, the size of their table and that of each. Only MEM reads it.
const HEADER: [u16; 4] = [0, STACKS, STACKS * POINTER_SIZE, STACK_SIZE];
const HEADER_SIZE: u16 = size_of_val(&HEADER) as u16;
const POINTER_SIZE: u16 = 4;
/// What an interrupt pushes: IP, CS and the flags.
const FRAME_SIZE: u16 = 6;
const UNUSED: FarPtr = FarPtr::new(0, 0);

/// The stacks, and above them a table, where an overflow does not reach.
#[derive(Clone, Copy)]
struct Pool(u16);

const POOL: Pool = Pool(layout::INTERRUPT_STACKS);

impl Pool {
    fn top(self, stack: u16) -> FarPtr {
        FarPtr::new(self.0, HEADER_SIZE + (stack + 1) * STACK_SIZE)
    }

    /// The SS:SP to go back to, while `stack` is in use.
    fn interrupted(self, stack: u16) -> Field<FarPtr> {
        Field::at(self.top(STACKS - 1).plus(stack * POINTER_SIZE))
    }

    fn bios_handler(self, index: u16) -> Field<FarPtr> {
        self.interrupted(STACKS + index)
    }
}

impl Dos<'_> {
    pub(super) fn install_interrupt_stacks(&mut self) {
        self.write_words(FarPtr::new(POOL.0, 0), &HEADER);
        for (index, (vector, stub)) in (0..).zip(SWITCHED) {
            self.set(POOL.bios_handler(index), self.get(Field::vector(vector)));
            self.set(Field::vector(vector), layout::stub(stub));
        }
    }

    /// DOS halts when its stacks run out. We stay on the interrupted one.
    pub(crate) fn enter_interrupt_stack(&mut self, stub: Stub) {
        let index = SWITCHED.iter().position(|&(_, own)| own == stub);
        let Some(index) = index else { return };
        self.regs.set_cs_ip(self.get(POOL.bios_handler(index as u16)));
        if let Some(stack) = (0..STACKS).rfind(|&stack| self.get(POOL.interrupted(stack)) == UNUSED)
        {
            self.set(POOL.interrupted(stack), self.regs.ss_sp());
            let (frame, back) =
                (POOL.top(stack).plus(FRAME_SIZE.wrapping_neg()), layout::stub(Stub::LeaveStack));
            self.write_words(frame, &[back.offset, back.segment, self.regs.flags()]);
            self.regs.set_ss_sp(frame);
        }
    }

    pub(crate) fn leave_interrupt_stack(&mut self) {
        if let Some(stack) = (0..STACKS).find(|&stack| POOL.top(stack) == self.regs.ss_sp()) {
            self.regs.set_ss_sp(self.get(POOL.interrupted(stack)));
            self.set(POOL.interrupted(stack), UNUSED);
        }
    }
}
