//! Making program segment prefixes, and the registers that a process leaves with DOS.

use rundos_cpu::{FarPtr, Registers};

use crate::DosResult;
use crate::runtime::Dos;
use crate::tables::{END_OF_CHAIN, Field, Psp, SftFlags, SwapArea};

type Handles = [u8; Psp::HANDLES as usize];

const INT: u8 = 0xCD;
const CALL_FAR: u8 = 0x9A;
const RETF: u8 = 0xCB;

/// AX, BX, CX, DX, SI, DI, BP, DS and ES, as DOS pushes them on entry.
pub const SAVED_BYTES: u16 = 18;

impl Dos<'_> {
    /// Saves the caller's registers below its stack, where INT 24h and a child's end find them.
    pub(crate) fn save_caller(&mut self) {
        let stack = self.push_registers();
        self.set(self.psp().stack(), stack);
        self.set(SwapArea::THE.call(), self.regs.ax());
        self.set(SwapArea::THE.calling_process(), self.psp().0);
        self.set(SwapArea::THE.caller_stack(), stack);
    }

    pub(super) fn push_registers(&mut self) -> FarPtr {
        let r = &self.regs;
        let words = [r.ax(), r.bx(), r.cx(), r.dx(), r.si(), r.di(), r.bp(), r.ds(), r.es()];
        let stack = r.ss_sp().plus(SAVED_BYTES.wrapping_neg());
        let bytes = words.map(u16::to_le_bytes);
        let before_wrap = stack.offset.wrapping_neg();
        if before_wrap >= SAVED_BYTES {
            self.memory_mut().write_short(stack.linear(), bytes.as_flattened());
        } else {
            let (low, wrapped) = bytes.as_flattened().split_at(before_wrap.into());
            self.memory_mut().write(stack.linear(), low);
            self.memory_mut().write(stack.plus(before_wrap).linear(), wrapped);
        }
        stack
    }

    /// The registers of the last call that `psp` made, with the stack at its IRET frame.
    pub(super) fn saved_registers(&self, psp: Psp) -> Registers {
        use Registers as R;
        let setters = [
            R::set_ax,
            R::set_bx,
            R::set_cx,
            R::set_dx,
            R::set_si,
            R::set_di,
            R::set_bp,
            R::set_ds,
            R::set_es,
        ];
        let stack = self.get(psp.stack());
        let mut regs = self.regs;
        for (at, set) in (0..).step_by(2).zip(setters) {
            set(&mut regs, self.get(Field::at(stack.plus(at))));
        }
        regs.set_ss_sp(stack.plus(SAVED_BYTES));
        regs
    }

    /// 26h, from DOS 1. It copies the PSP at the caller's CS, and opens nothing anew.
    pub(crate) fn copy_psp(&mut self, segment: u16) -> DosResult<()> {
        let source = Psp(self.caller().segment);
        let handles = self.first_handles(source);
        let bytes = self.read_bytes(source.address(), Psp::SIZE);
        self.write_bytes(Psp(segment).address(), &bytes);
        self.write_psp(Psp(segment), self.get(source.memory_top()), handles);
        Ok(())
    }

    /// 55h. The second half of EXEC, for programs that load others themselves.
    pub(crate) fn create_child_psp(&mut self, segment: u16, memory_top: u16) -> DosResult<()> {
        let handles = self.inherit_handles()?;
        let bytes = self.read_bytes(self.psp().address(), Psp::SIZE);
        self.write_bytes(Psp(segment).address(), &bytes);
        self.write_child_psp(Psp(segment), memory_top, handles);
        Ok(())
    }

    /// 50h. A resident program switches to its own PSP, to use its own handles.
    pub(crate) fn set_psp(&mut self, segment: u16) -> DosResult<()> {
        self.set(SwapArea::THE.psp(), segment);
        Ok(())
    }

    /// 51h and 62h.
    pub(crate) fn get_psp(&mut self) -> DosResult<u16> {
        Ok(self.psp().0)
    }

    fn first_handles(&self, psp: Psp) -> Handles {
        std::array::from_fn(|handle| {
            let slot = psp.handle(self.memory(), handle as u16);
            slot.map_or(Psp::UNUSED_HANDLE, |slot| self.get(slot))
        })
    }

    /// Opens the current process's handles once more, for a child.
    pub(super) fn inherit_handles(&mut self) -> DosResult<Handles> {
        let mut handles = [Psp::UNUSED_HANDLE; Psp::HANDLES as usize];
        for (handle, slot) in (0..).zip(&mut handles) {
            if let Some(entry) = self.machine.handle_entry(self.psp(), handle)
                && !self.get(entry.flags()).contains(SftFlags::NO_INHERIT)
            {
                self.once(|dos| dos.add_reference(entry))?;
                *slot = entry.number;
            }
        }
        Ok(handles)
    }

    /// Makes `psp` a child of the current process, and current.
    pub(crate) fn write_child_psp(&mut self, psp: Psp, memory_top: u16, handles: Handles) {
        self.write_psp(psp, memory_top, handles);
        self.set(psp.parent(), self.psp().0);
        self.set(SwapArea::THE.psp(), psp.0);
    }

    fn write_psp(&mut self, psp: Psp, memory_top: u16, handles: Handles) {
        const CPM_ENTRY_SEGMENT: u16 = 0x0C;
        const MAX_CPM_PARAGRAPHS: u16 = 0xFFF;
        self.set(psp.exit_code(), [INT, 0x20]);
        self.set(psp.memory_top(), memory_top);
        // The offset of this far call doubles as CP/M's size of memory, so the segment must make
        // it wrap round to 0000:00C0.
        let paragraphs =
            memory_top.wrapping_sub(psp.0).min(MAX_CPM_PARAGRAPHS).wrapping_sub(Psp::PARAGRAPHS);
        self.set(psp.cpm_opcode(), CALL_FAR);
        let entry = FarPtr::new(CPM_ENTRY_SEGMENT.wrapping_sub(paragraphs), paragraphs << 4);
        self.set(psp.cpm_entry(), entry);
        self.set(
            psp.saved_vectors(),
            self.get(Field::at(Field::vector(super::TERMINATE_VECTOR).address())),
        );
        self.set(psp.own_handles(), handles);
        self.set(psp.handle_count(), Psp::HANDLES);
        self.set(psp.handles(), psp.own_handles().address());
        self.set(psp.previous(), END_OF_CHAIN);
        let version = self.config().version;
        self.set(psp.version(), [version.major, version.minor]);
        self.set(psp.dos_call(), [INT, 0x21, RETF]);
    }
}
