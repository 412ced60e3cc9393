//! Ports, and the system registers.

use super::{Careful, Exception, Exec, Outcome, PRIVILEGED};
use crate::op::{Form, Op, Place, System, Width, vector};
use crate::{Cpu, Model, Stop, Table};

// Bits of CR0, whose low word is the machine status word.
const PROTECTION: u32 = 1;
pub const MONITOR: u32 = 2;
pub const EMULATE: u32 = 4;
pub const TASK_SWITCHED: u32 = 8;
const HAS_387: u32 = 16;
const PAGING: u32 = 1 << 31;

/// The number of DR0 among the special registers.
pub const FIRST_DEBUG: usize = 8;

#[derive(Clone, Debug)]
pub struct SystemRegisters {
    /// CR0 to CR7, DR0 to DR7 and TR0 to TR7. CR0 and the debug registers have an effect.
    pub(super) special: [u32; 24],
    pub(super) has_breakpoints: bool,
    /// CR0 of protected mode, without PE.
    pub protected_control: u32,
    /// The GDT and the IDT of real mode.
    tables: [Table; 2],
}

impl SystemRegisters {
    pub fn new(model: Model, fpu: bool) -> Self {
        let mut special = [0; 24];
        special[0] = if model == Model::I286 { 0xFFF0 } else { HAS_387 * u32::from(fpu) };
        Self {
            special,
            has_breakpoints: false,
            protected_control: special[0],
            tables: [Table::default(), Table { limit: 0x3FF, base: 0 }],
        }
    }

    pub fn vector_address(&self, vector: u8) -> u32 {
        self.tables[1].base.wrapping_add(u32::from(vector) * 4)
    }
}

impl Cpu {
    /// CR0.
    #[inline]
    pub(super) fn control(&self) -> u32 {
        if self.protected {
            self.system.protected_control | PROTECTION
        } else {
            self.system.special[0] | (PROTECTION * u32::from(self.virtual_8086))
        }
    }
}

impl Exec<'_, Careful<'_>> {
    // A port may lead to any code of the host, which expects its x87 as it left it.
    #[inline]
    pub fn port_in(&mut self, port: u16, width: Width) -> u32 {
        self.cpu.reclaim_fpu();
        let (value, yields) = self.path.bus.input(port, width.bytes(), self.cpu.instructions);
        self.yield_if(yields);
        value
    }

    #[inline]
    pub fn port_out(&mut self, port: u16, width: Width, value: u32) {
        self.cpu.reclaim_fpu();
        let yields = self.path.bus.output(port, width.bytes(), value, self.cpu.instructions);
        self.yield_if(yields);
    }

    fn yield_if(&mut self, yields: bool) {
        if yields {
            self.cpu.stop = Some(Stop::Yield);
        }
    }

    pub fn port(&self, op: &Op) -> u16 {
        if op.src == Place::Register { self.cpu.regs.dx() } else { op.immediate as u16 }
    }

    /// Writes a word to memory, but all of a register.
    pub fn store_word(&mut self, op: &Op, form: Form, value: u32) -> Outcome {
        let width = if form.dst == Place::Memory { Width::Word } else { form.width };
        self.write(op, Form { width, ..form }, value)
    }

    #[cold]
    pub fn system(&mut self, op: &Op, form: Form, kind: System) -> Outcome {
        let table = usize::from(matches!(kind, System::StoreIdt | System::LoadIdt));
        let word = Form { width: Width::Word, ..form };
        let (control, protected) = (self.cpu.control(), self.cpu.protected);
        match kind {
            System::StoreGdt | System::StoreIdt => {
                let supervisors = [self.cpu.tables.gdt, self.cpu.tables.idt];
                let tables = if protected { supervisors } else { self.cpu.system.tables };
                let Table { limit, base } = tables[table];
                // The FFh in the last byte tells a 286 from a 386.
                let filler = if self.cpu.model() == Model::I286 { 0xFF00_0000 } else { 0 };
                self.store(self.locate(op, 2), Width::Dword, base | filler)?;
                self.write(op, word, limit.into())?;
            }
            System::LoadGdt | System::LoadIdt | System::LoadSelector | System::ModelSpecific
                if protected =>
            {
                return Err(PRIVILEGED);
            }
            System::LoadSelector | System::ModelSpecific => {
                return Err(Exception::new(vector::SEGMENT_OVERRUN));
            }
            System::Invalidate => {}
            System::LoadGdt | System::LoadIdt => {
                let limit = self.source(op, word)? as u16;
                let base = self.load(self.locate(op, 2), Width::Dword)?;
                let base = if form.width == Width::Word { base & 0xFF_FFFF } else { base };
                self.cpu.system.tables[table] = Table { limit, base };
            }
            System::StoreStatusWord => self.store_word(op, form, control)?,
            System::LoadStatusWord => {
                let value = self.source(op, word)?;
                // LMSW cannot clear PE.
                self.write_control(
                    control & !15 | value & 15 | (PROTECTION * u32::from(protected)),
                )?;
            }
            System::ClearTaskSwitched if control & TASK_SWITCHED == 0 => {}
            System::ClearTaskSwitched => self.write_control(control & !TASK_SWITCHED)?,
            System::ReadSpecial => {
                let number = op.immediate as usize;
                let value = match (number, self.cpu.memory.fault_address()) {
                    (0, _) => control,
                    (2, address @ 1..) if protected => address,
                    _ => self.cpu.system.special[number],
                };
                self.set(Width::Dword, op.dst_reg, value);
            }
            System::WriteSpecial => {
                match (op.immediate as usize, self.get(Width::Dword, op.src_reg)) {
                    (0, value) => self.write_control(value)?,
                    (..FIRST_DEBUG, _) if protected => return Err(PRIVILEGED),
                    (number, value) => {
                        self.cpu.system.special[number] = value;
                        self.cpu.follow_debug_registers();
                    }
                }
            }
        }
        Ok(())
    }

    fn write_control(&mut self, value: u32) -> Outcome {
        let cpu = &mut *self.cpu;
        cpu.reclaim_fpu();
        // Where PE reads as set, a program that means only the other bits writes it back. One that
        // means to switch has loaded a GDT.
        let echoes = cpu.virtual_8086 && cpu.system.tables[0].limit == 0;
        match (cpu.protected, value & (PROTECTION | PAGING)) {
            (true, PROTECTION) => cpu.system.protected_control = value & !PROTECTION,
            (true, _) => return Err(PRIVILEGED),
            (false, 0) => cpu.system.special[0] = value,
            (false, PROTECTION) if echoes => cpu.system.special[0] = value & !PROTECTION,
            (false, _) => cpu.stop = Some(Stop::ProtectedMode),
        }
        Ok(())
    }
}
