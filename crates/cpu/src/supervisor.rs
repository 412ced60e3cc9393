//! Protected mode as its supervisor sees it. Programs run in ring 3, with IOPL 3 and no paging.
//! Ring 0 is the machine's own code, so what would enter it ends the run instead.

use crate::descriptor::RING;
use crate::execute::{Careful, Exec};
use crate::log::Change;
use crate::op::{Segment, Width};
use crate::{Cpu, Descriptor, EmptyBus, FarPtr32, Stop, Tables, Transfer, TransferKind};

/// What keeps an instruction from completing. It leaves nothing behind that keeps the
/// instruction from starting again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exception {
    pub vector: u8,
    /// Zero for an exception that has none.
    pub error_code: u16,
}

impl Exception {
    pub(crate) const fn new(vector: u8) -> Self {
        Self { vector, error_code: 0 }
    }

    pub(crate) const fn about(vector: u8, selector: u16) -> Self {
        Self { vector, error_code: selector & !RING }
    }
}

/// Why protected mode needs ring 0. Nothing has been pushed, and no flag has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Supervisor {
    /// INT, INT3 or INTO at the offset `from`. EIP is after it.
    Interrupt { vector: u8, from: u32 },
    /// The machine called [`Cpu::interrupt`].
    Hardware(u8),
    /// EIP is at the instruction, or for a single step after it.
    Exception(Exception),
    /// EIP is at an instruction that only ring 0 can run, or at a transfer to an inner ring or a task.
    Privileged,
}

impl Cpu {
    #[inline(always)]
    pub fn is_protected(&self) -> bool {
        self.protected
    }

    pub fn has_been_protected(&self) -> bool {
        self.has_been_protected
    }

    /// Changes the mode. The next run loads the segment registers from their selectors.
    pub fn set_protected(&mut self, protected: bool) {
        self.protected = protected;
        self.has_been_protected |= protected;
        self.unfinished = None;
        self.logged(Change::Protected(protected), Self::reload_segments);
        self.choose_flag_bits();
        self.follow_debug_registers();
        if protected {
            self.memory.mark_rom();
        }
    }

    /// Makes real mode look like virtual-8086 mode: PE reads as set, and IOPL stays 3.
    pub fn set_virtual_8086(&mut self, on: bool) {
        self.logged(Change::Virtual8086(on), |cpu| {
            cpu.virtual_8086 = on;
            cpu.choose_flag_bits();
            cpu.load_flags(cpu.regs.flags);
        });
    }

    pub fn tables(&self) -> Tables {
        self.tables
    }

    pub fn set_tables(&mut self, tables: Tables) {
        if tables != self.tables {
            self.memory.remapped = true;
            self.logged(Change::Tables(tables), |cpu| cpu.tables = tables);
        }
    }

    /// From the tables of protected mode, whatever the mode. None if null or beyond its table.
    pub fn descriptor(&self, selector: u16) -> Option<Descriptor> {
        let mut bytes = [0; 8];
        self.memory.read(self.tables.locate(selector)?, &mut bytes);
        Some(Descriptor(u64::from_le_bytes(bytes)))
    }

    /// By the present mode, and whatever the limit. None if the selector names no segment.
    pub fn linear(&self, at: FarPtr32) -> Option<u32> {
        Some(self.describe(at.segment, Descriptor::DATA)?.base().wrapping_add(at.offset))
    }

    pub fn linear_ip(&self) -> u32 {
        self.segment_descriptor(Segment::Cs).base().wrapping_add(self.regs.eip)
    }

    fn stack_width(&self) -> Width {
        Width::of(self.segment_descriptor(Segment::Ss).is_big())
    }

    /// SP or ESP, whichever the stack uses.
    pub fn stack_pointer(&self) -> u32 {
        self.regs.get(self.stack_width(), crate::op::Reg::Sp)
    }

    pub fn set_stack_pointer(&mut self, value: u32) {
        self.regs.set(self.stack_width(), crate::op::Reg::Sp, value);
    }

    fn on_stack<T>(
        &mut self,
        change: Change,
        access: impl FnOnce(&mut Exec<Careful>) -> Result<T, Exception>,
    ) -> Result<T, Exception> {
        self.prepare_memory();
        self.logged(change, |cpu| {
            cpu.adopt(Segment::Ss)?;
            access(&mut Exec { cpu, path: Careful { bus: &mut EmptyBus, patches: false } })
        })
    }

    /// Pushes a word, or if `wide` a doubleword, as PUSH would.
    pub fn push(&mut self, wide: bool, value: u32) -> Result<(), Exception> {
        self.on_stack(Change::Push(wide, value), |exec| exec.push_values(Width::of(wide), [value]))
    }

    pub fn pop(&mut self, wide: bool) -> Result<u32, Exception> {
        let width = Width::of(wide);
        self.on_stack(Change::Pop(wide), |exec| {
            exec.peek(width, 0).inspect(|_| exec.release(width.bytes()))
        })
    }

    /// Tells the history and the debugger of a transfer that the machine has made.
    pub fn note_transfer(&mut self, mut transfer: Transfer) {
        transfer.protected = self.protected;
        transfer.linear = self.linear(transfer.origin()).unwrap_or_default();
        let change = Change::Transfer(transfer.kind, transfer.origin(), transfer.target());
        self.logged(change, |cpu| cpu.history.record(transfer));
        if self.debug.stop_on_transfers && transfer.kind != TransferKind::Jump {
            self.unreported.push_back(transfer);
        }
    }

    /// Ends the run. If it is ending already, the next one ends at once.
    pub(crate) fn call_supervisor(&mut self, reason: Supervisor) {
        let slot = if self.stop.is_none() { &mut self.stop } else { &mut self.next_stop };
        *slot = Some(Stop::Supervisor(reason));
    }
}
