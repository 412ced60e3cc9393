//! Ports, the coprocessor, and the system registers that real mode can reach.

use super::{Careful, Exec, Fault, Outcome};
use crate::op::{Form, Op, Place, System, Width, vector};
use crate::x87::{self, Context, Effect, Operand};
use crate::{Model, Stop};

// Bits of CR0, whose low word is the machine status word.
const PROTECTION: u32 = 1;
const MONITOR: u32 = 2;
const EMULATE: u32 = 4;
const TASK_SWITCHED: u32 = 8;
const HAS_387: u32 = 16;
const PAGING: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, Default)]
struct Table {
    limit: u16,
    base: u32,
}

#[derive(Clone, Debug)]
pub struct SystemRegisters {
    /// CR0 to CR7, DR0 to DR7 and TR0 to TR7. Only CR0 has any effect.
    special: [u32; 24],
    /// The GDT and the IDT.
    tables: [Table; 2],
}

impl SystemRegisters {
    pub fn new(model: Model, fpu: bool) -> Self {
        let mut special = [0; 24];
        special[0] = if model == Model::I286 { 0xFFF0 } else { HAS_387 * u32::from(fpu) };
        Self { special, tables: [Table::default(), Table { limit: 0x3FF, base: 0 }] }
    }

    pub fn vector_address(&self, vector: u8) -> u32 {
        self.tables[1].base.wrapping_add(u32::from(vector) * 4)
    }
}

impl Exec<'_, Careful<'_>> {
    pub fn port_in(&mut self, port: u16, width: Width) -> u32 {
        let mut bytes = [0; 4];
        for (byte, index) in bytes.iter_mut().zip(0..width.bytes() as u16) {
            *byte = self.path.bus.port_in(port.wrapping_add(index), self.cpu.instructions);
        }
        self.ask_bus();
        u32::from_le_bytes(bytes)
    }

    pub fn port_out(&mut self, port: u16, width: Width, value: u32) {
        for (byte, index) in value.to_le_bytes().into_iter().zip(0..width.bytes() as u16) {
            self.path.bus.port_out(port.wrapping_add(index), byte, self.cpu.instructions);
        }
        self.ask_bus();
    }

    fn ask_bus(&mut self) {
        if self.path.bus.take_yield() {
            self.cpu.stop = Some(Stop::Yield);
        }
    }

    pub fn port(&self, op: &Op) -> u16 {
        if op.src == Place::Register { self.cpu.regs.dx() } else { op.immediate as u16 }
    }

    pub fn wait(&self) -> Outcome {
        let both = MONITOR | TASK_SWITCHED;
        let switched = self.cpu.system.special[0] & both == both;
        if switched { Err(Fault(vector::NO_COPROCESSOR)) } else { Ok(()) }
    }

    pub fn escape(&mut self, op: &Op) -> Outcome {
        if self.cpu.system.special[0] & (EMULATE | TASK_SWITCHED) != 0 {
            return Err(Fault(vector::NO_COPROCESSOR));
        }
        let (opcode, wide) = (op.immediate as u16, op.width == Width::Dword);
        let (at, in_memory) = (self.locate(op, 0), op.src == Place::Memory);
        let operand = match self.cpu.fpu {
            Some(_) => x87::operand(opcode, wide),
            None if in_memory => return Careful::check_limit(self.cpu, at, 2),
            None => return Ok(()),
        };
        let mut buffer = [0; x87::MAX_OPERAND];
        let bytes = match operand {
            Operand::None => &mut [][..],
            Operand::Read(length) | Operand::Write(length) => {
                Careful::check_limit(self.cpu, at, length as u32)?;
                &mut buffer[..length]
            }
        };
        if matches!(operand, Operand::Read(_)) {
            self.path.load_bytes(self.cpu, at, bytes);
        }

        let regs = &self.cpu.regs;
        let operand = (u32::from(regs.segment(at.segment)) * 16).wrapping_add(at.offset);
        let context = Context {
            instruction: u32::from(regs.cs()) * 16 + u32::from(op.ip),
            operand: if in_memory { operand } else { 0 },
            wide,
        };
        let Some(fpu) = &mut self.cpu.fpu else { return Ok(()) };
        let was_pending = fpu.exception_pending();
        let effect = fpu.execute(opcode, bytes, context);
        if fpu.exception_pending() && !was_pending {
            self.cpu.stop = Some(Stop::FpuError);
        }
        match effect {
            Effect::None => {}
            Effect::Store => self.path.store_bytes(self.cpu, at, bytes),
            Effect::SetAx(value) => self.cpu.regs.set_ax(value),
        }
        Ok(())
    }

    #[cold]
    pub fn system(&mut self, op: &Op, form: Form, kind: System) -> Outcome {
        let table = usize::from(matches!(kind, System::StoreIdt | System::LoadIdt));
        let word = Form { width: Width::Word, ..form };
        let control = self.cpu.system.special[0];
        match kind {
            System::StoreGdt | System::StoreIdt => {
                let Table { limit, base } = self.cpu.system.tables[table];
                // The FFh in the last byte tells a 286 from a 386.
                let filler = if self.cpu.model() == Model::I286 { 0xFF00_0000 } else { 0 };
                self.store(self.locate(op, 2), Width::Dword, base | filler)?;
                self.write(op, word, limit.into())?;
            }
            System::LoadGdt | System::LoadIdt => {
                let limit = self.source(op, word)? as u16;
                let base = self.load(self.locate(op, 2), Width::Dword)?;
                let base = if form.width == Width::Word { base & 0xFF_FFFF } else { base };
                self.cpu.system.tables[table] = Table { limit, base };
            }
            System::StoreStatusWord => {
                self.write(op, if form.dst == Place::Memory { word } else { form }, control)?;
            }
            System::LoadStatusWord => {
                let value = self.source(op, word)?;
                self.write_special(0, control & !15 | value & 15);
            }
            System::ClearTaskSwitched => self.write_special(0, control & !TASK_SWITCHED),
            System::ReadSpecial => {
                self.set(Width::Dword, op.dst_reg, self.cpu.system.special[op.immediate as usize]);
            }
            System::WriteSpecial => {
                self.write_special(op.immediate as usize, self.get(Width::Dword, op.src_reg));
            }
        }
        Ok(())
    }

    fn write_special(&mut self, number: usize, value: u32) {
        if number == 0 && value & (PROTECTION | PAGING) != 0 {
            self.cpu.stop = Some(Stop::ProtectedMode);
        } else {
            self.cpu.system.special[number] = value;
        }
    }
}
